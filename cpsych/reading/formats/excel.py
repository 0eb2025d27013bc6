"""Excel workbooks."""

import io
import re
from typing import Any

import pandas as pd

from cpsych.reading.formats.cells import Cell, clean
from cpsych.reading.formats.files import File, Format, Frames
from cpsych.reading.formats.limits import check_cells
from cpsych.reading.formats.table import numbered


def _read(file: File) -> Frames:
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


FORMAT = Format("an Excel workbook", rb"PK\x03\x04", _read, is_grid=True)
