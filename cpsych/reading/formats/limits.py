"""How much cpsych agrees to read. Sizes are checked before anything is unpacked."""

from cpsych.support.errors import InputError

MAX_BYTES = 2_000_000_000
MAX_CELLS = 250_000_000
MAX_TRIALS = 100_000


def check_bytes(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {MAX_BYTES / 1e9:g} GB a file, unpacked size included. "
            "Split it into several files, or leave out the columns that are not needed."
        )


def check_cells(name: str, n_cells: int) -> None:
    if n_cells > MAX_CELLS:
        raise InputError(
            f"{name} is larger than the limit of {MAX_CELLS:,} cells a table. "
            "Split it into several files, or leave out the columns that are not needed."
        )
