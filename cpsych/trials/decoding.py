"""The one step from a file's bytes to tables. The format is told from the content, never from the name."""

import io
import re
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from cpsych.trials.cells import Cell, clean
from cpsych.trials.delimited import read_delimited
from cpsych.trials.files import File, is_archive, opening
from cpsych.trials.findings import Findings
from cpsych.trials.limits import check_bytes, check_cells
from cpsych.trials.matlab import read_matlab
from cpsych.trials.table import NoTrials, Table, numbered, under_header

Frames = dict[str, pd.DataFrame]

_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"


def decode(file: File, columns: Mapping[str, str], findings: Findings) -> list[Table]:
    """The tables of a file: one, or one for each sheet or variable. `columns` helps to find their headers."""
    if is_archive(file):
        raise NoTrials(f"{file.name} is an archive inside a folder or archive. Give it as a source of its own.")
    if file.content.startswith(_OLD_OR_LOCKED_WORKBOOK) or b"opendocument.spreadsheet" in file.content[:100]:
        raise NoTrials(f"{file.name} is an .xls, .ods or password-protected workbook. Save it as .xlsx or CSV.")
    for mark, (kind, read_frames) in _BINARY_FORMATS.items():
        if re.match(mark, file.content):
            with opening(file.name, kind), warnings.catch_warnings(action="ignore"):
                frames = read_frames(file)
                tables = [Table.from_frame(*_names(file, part, len(frames)), frames[part]) for part in frames]
            if not tables:
                raise NoTrials(f"{file.name} holds no table with named columns. Save the trials as CSV.")
            return [under_header(sheet, columns, findings) for sheet in tables] if read_frames is _excel else tables
    return [read_delimited(file, _names(file)[1], columns, findings)]


def _names(file: File, part: str = "", n_parts: int = 1) -> tuple[str, str]:
    """A table's name and stem."""
    if n_parts > 1:
        return f"{file.name}/{part}", part
    return file.name, PurePosixPath(re.sub(r"\.(gz|bz2|xz)$", "", file.name.replace("\\", "/"))).stem


def _excel(file: File) -> Frames:
    import openpyxl

    sheets = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # some programs state a smaller sheet than they wrote
        rows, width = [], 0
        for row in sheet.iter_rows():
            rows.append([_as_shown(cell) for cell in row])
            width = max(width, len(row))
            check_cells(file.name, len(rows) * max(width, 1))
        if any(cell != "" for row in rows for cell in row):
            sheets[sheet.title] = pd.DataFrame(rows, columns=numbered(width), dtype=object)
    return sheets


def _as_shown(cell: Any) -> Cell:
    """A workbook's cell. The number 7 in the format ``000`` is the id 007 to whoever typed it."""
    if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))
    return clean(cell.value)


def _parquet(file: File) -> Frames:
    import pyarrow.parquet

    stored = pyarrow.parquet.ParquetFile(io.BytesIO(file.content))
    sizes = stored.metadata
    check_cells(file.name, sizes.num_rows * sizes.num_columns)
    check_bytes(file.name, sum(sizes.row_group(group).total_byte_size for group in range(sizes.num_row_groups)))
    return {"": stored.read().to_pandas(integer_object_nulls=True)}


def _spss(file: File) -> Frames:
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trials.sav")
        path.write_bytes(file.content)
        _, sizes = pyreadstat.read_sav(str(path), metadataonly=True)
        check_cells(file.name, (sizes.number_rows or 0) * (sizes.number_columns or 0))
        return {"": pyreadstat.read_sav(str(path))[0]}


def _r(file: File) -> Frames:
    """Data frames and matrices. The parser is plain Python, and evaluates nothing."""
    import rdata

    stored = rdata.conversion.convert(rdata.parser.parse_data(file.content))
    frames = {}
    for name, value in (stored if isinstance(stored, dict) else {"": stored}).items():
        if isinstance(value, pd.DataFrame):
            frames[str(name)] = value
        elif getattr(value, "ndim", 0) == 2 and hasattr(value, "to_pandas"):
            frames[str(name)] = value.to_pandas().rename_axis("subject")
        elif getattr(value, "ndim", 0) == 2:
            frames[str(name)] = pd.DataFrame(value, columns=numbered(value.shape[1]))
        elif name.startswith("index_"):  # a matrix of text, which rdata flattens column by column
            frames[str(name)] = pd.DataFrame(np.reshape(value, (2, -1)).T, columns=["subject", "study"])
    return frames


_BINARY_FORMATS: dict[bytes, tuple[str, Callable[[File], Frames]]] = {
    rb"PK\x03\x04": ("an Excel workbook", _excel),
    rb"PAR1": ("a Parquet file", _parquet),
    rb"\$FL[23]": ("an SPSS file", _spss),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", read_matlab),
    rb"RD[AX][23]\n|X\n\0\0\0": ("an R data file", _r),
}
