"""From records, each with names of its own, to a table."""

from collections.abc import Mapping, Sequence

import numpy as np

from cpsych.reading.formats.cells import Cell
from cpsych.reading.formats.files import File
from cpsych.reading.formats.limits import check_cells
from cpsych.reading.formats.table import Table

Record = Mapping[str, Cell]


class Tabulator:
    """Makes the tables of one file, which count towards its limit together."""

    def __init__(self, file: File) -> None:
        self._file = file
        self._n_cells = 0

    def reserve(self, n_cells: int) -> None:
        self._n_cells += n_cells
        check_cells(self._file.name, self._n_cells, len(self._file.content))

    def cells(self, records: Sequence[Record]) -> dict[str, np.ndarray]:
        """A column for each name, which is empty where a record lacks it."""
        names = dict.fromkeys(name for record in records for name in record)
        self.reserve(len(names) * len(records))
        return {name: np.array([record.get(name, "") for record in records], dtype=object) for name in names}

    def table(self, part: str, stem: str, columns: Mapping[str, np.ndarray], rows: Sequence[int]) -> Table:
        """`part` is empty for a table that is named as its file is."""
        cells = np.column_stack(list(columns.values()))
        name = f"{self._file.name}/{part}" if part else self._file.name
        return Table(name, stem, tuple(columns), cells, np.array(rows)).keeping((cells != "").any(axis=1))
