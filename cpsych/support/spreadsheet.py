"""CSV that is safe to open in a spreadsheet, and that reads back unchanged.

A spreadsheet runs a cell that starts with ``=``, ``+``, ``-`` or ``@``. Such text is written with a leading
apostrophe, as is text that would be mistaken for already protected, so that `restore` undoes `protect` exactly.
"""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO, TextIO

import pandas as pd

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
# Before 3.1, pandas' default parser could be wrong in the last digit.
_EXACT_FLOATS = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}


def protect(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def restore(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_table(table: pd.DataFrame, destination: Path | TextIO | BinaryIO, float_format: str | None = None) -> None:
    """Write a table without its index. By default numbers keep every digit.

    Bytes that are not all ASCII start with a byte-order mark, without which Excel on Windows misreads them.
    """
    safe = table.copy(deep=False)
    is_ascii = all(str(name).isascii() for name in table.columns)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        texts = [cell for cell in table[name].unique() if isinstance(cell, str)]
        is_ascii = is_ascii and all(map(str.isascii, texts))
        if risky := {cell: protect(cell) for cell in texts if _FORMULA.match(cell)}:
            safe[name] = [risky.get(cell, cell) for cell in table[name]]
    safe.columns = [protect(str(name)) for name in table.columns]
    encoding = "utf-8" if is_ascii else "utf-8-sig"
    safe.to_csv(destination, index=False, lineterminator="\n", float_format=float_format, encoding=encoding)


def read_table(path: Path, text: Iterable[str] = ()) -> pd.DataFrame:
    """Read what `write_table` wrote. Columns named in `text` stay text, so ``007`` and ``NA`` survive."""
    header = {restore(name): name for name in pd.read_csv(path, nrows=0, encoding="utf-8-sig").columns}
    text_columns = {header[name] for name in text if name in header}
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(text_columns, str),
        keep_default_na=False,
        na_values={name: [""] for name in header.values() if name not in text_columns},
        encoding="utf-8-sig",
        **_EXACT_FLOATS,
    )
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(lambda cell: restore(cell) if isinstance(cell, str) else cell)
    return table.rename(columns=restore)
