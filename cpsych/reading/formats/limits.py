"""How much cpsych agrees to read. Sizes are checked before anything is unpacked."""

from cpsych.support.errors import InputError

MAX_BYTES = 2_000_000_000
MAX_CELLS = 250_000_000
MAX_TRIALS = 100_000
MAX_DEPTH = 32
# A few bytes can declare a vast table. Beyond a size that does no harm, the file must be large enough to fill it.
HARMLESS_CELLS = 10_000_000
MAX_CELLS_A_BYTE = 20


def check_bytes(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {MAX_BYTES / 1e9:g} GB a file, unpacked size included. "
            "Split it into several files, or leave out the columns that are not needed."
        )


def check_cells(name: str, n_cells: int, n_bytes: int | None = None) -> None:
    """`n_bytes` is the size of what the cells are made from, in formats that need not store each."""
    if n_cells > MAX_CELLS:
        raise InputError(
            f"{name} is larger than the limit of {MAX_CELLS:,} cells a table. "
            "Split it into several files, or leave out the columns that are not needed."
        )
    if n_bytes is not None and n_cells > HARMLESS_CELLS + MAX_CELLS_A_BYTE * n_bytes:
        raise InputError(
            f"{name} spreads over {n_cells:,} cells or more, nearly all empty or repeated, which is over the limit "
            "for a file of its size. Keep only the trials, with the same columns in every row."
        )


def check_depth(name: str, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"{name} is nested deeper than the limit of {MAX_DEPTH} levels. Save the trials as CSV.")
