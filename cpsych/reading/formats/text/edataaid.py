"""What E-Prime's E-DataAid adds to a table that it exports."""

from dataclasses import replace

import numpy as np

from cpsych.reading.findings import Findings
from cpsych.reading.formats.cells import is_number
from cpsych.reading.formats.table import Table
from cpsych.support.wording import counted

_TYPES = {"STRING", "INTEGER", "LONG", "SINGLE", "DOUBLE", "FLOAT", "REAL", "DATE", "TIME"}
_MOST_ROWS_ABOVE = 8


def without_extras(grid: Table, findings: Findings) -> Table:
    """An export without the rows that describe its columns, and with ``NULL`` empty. Any other grid stays as it is."""
    top = [[cell for cell in row if cell] for row in grid.cells[:_MOST_ROWS_ABOVE]]
    place, has_types = 0, False
    while place < len(top) and (len(top[place]) <= 1 or _describes_columns(top[place], has_types)):
        has_types |= len(top[place]) > 1
        place += 1
    if place == len(top):
        return grid
    if not any(name == "ExperimentName" or name.endswith(("[Block]", "[Trial]")) for name in top[place]) and not (
        has_types and "Subject" in top[place]
    ):
        return grid
    if place:
        findings.notes.add(f"{counted(sum(map(bool, top[:place])), 'row')} above the header left out.", grid.name)
    cells = grid.cells[place:]
    return replace(grid, cells=np.where(cells == "NULL", "", cells), rows=grid.rows[place:])


def _describes_columns(row: list[str], is_below_types: bool) -> bool:
    """The columns' types come first, and then their kinds in capitals and their levels as numbers."""
    if not is_below_types:
        return {cell.upper() for cell in row} <= _TYPES
    return all(cell.isupper() or is_number(cell) for cell in row)
