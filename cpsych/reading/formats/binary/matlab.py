"""Which variables of a MATLAB file are tables."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from cpsych.reading.findings import Findings
from cpsych.reading.formats.binary.isolation import isolated
from cpsych.reading.formats.binary.matlab_values import Opaque, is_hdf5, load_variables, unpacked_size
from cpsych.reading.formats.cells import Cell, clean, is_number
from cpsych.reading.formats.files import File
from cpsych.reading.formats.format import Format, Frames
from cpsych.reading.formats.limits import check_bytes, check_cells
from cpsych.reading.formats.table import HEADER_SEARCH_ROWS, IsName, NoTrials, known_names, numbered
from cpsych.support.errors import InputError
from cpsych.support.wording import quoted, some

_HDF5_MARK = b"\x89HDF"


def _read(file: File, is_name: IsName, findings: Findings) -> Frames:
    if is_hdf5(file) and _HDF5_MARK not in file.content[:1024]:
        raise InputError(f"{file.name} is a damaged MATLAB file of format 7.3. Save it again, with the option -v7.")
    check_bytes(file.name, size := unpacked_size(file))
    variables = isolated(load_variables, file, "MATLAB file", size)
    search = _Search(file, size, is_name, findings)
    frames = search.frames({"variables": variables, **variables})
    if not any(map(search.is_named, frames.values())):
        frames |= dict(search.nested(variables))
    named = [name for name, frame in frames.items() if search.is_named(frame)]
    paths = list(_objects(variables))
    if objects := some(map(quoted, paths)):
        if not named and not any(_is_matrix(value) for value in variables.values()):
            raise NoTrials(
                f"{file.name} holds a MATLAB table or another object ({objects}), which only MATLAB can open. "
                "Save it as CSV with writetable, or as a struct with table2struct."
            )
        if needed := [path for path in paths if is_name(path.rpartition(".")[2])]:
            raise InputError(
                f"{file.name}: {quoted(needed[0])} is a string or another object, which only MATLAB can open. "
                "Save it as numbers, or as text with char or cellstr."
            )
        findings.warnings.add(
            f"left out {objects}, as only MATLAB can open tables, strings and other objects.", file.name
        )
    # A variable's name is no person's id if only that one holds trials.
    if len(named) == 1 and (isinstance(frames[named[0]], np.ndarray) or named[0] not in variables):
        frames = {"" if name == named[0] else name: frame for name, frame in frames.items()}
    return frames


class _Search:
    def __init__(self, file: File, size: int, is_name: IsName, findings: Findings) -> None:
        self._name, self._size, self._is_name, self._findings = file.name, size, is_name, findings

    def frames(self, variables: dict[str, Any]) -> Frames:
        """Vectors are the columns of one table, and so are a struct's fields. A matrix is a table without header."""
        frames: Frames = {}
        for name, value in variables.items():
            if isinstance(value, dict) and any(map(_is_vector, value.values())):
                frames[name] = pd.DataFrame(self._columns(value))
            elif isinstance(value, list) and value and all(isinstance(record, dict) for record in value):
                frames[name] = self._stacked(value)
            elif _is_matrix(value):
                check_cells(self._name, value.size)
                cells = _cells(value)
                is_grid = value.dtype == object and self._has_header(cells)
                frames[name] = cells if is_grid else pd.DataFrame(cells, columns=numbered(value.shape[1]))
        return frames

    def nested(self, struct: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, pd.DataFrame | np.ndarray]]:
        """The tables with known columns among the fields of structs, with the single values beside them."""
        for outer, fields in struct.items():
            if isinstance(fields, dict):
                singles = {name: value for name, value in fields.items() if np.isscalar(value)}
                for name, frame in self.frames(fields).items():
                    if self.is_named(frame):
                        yield f"{prefix}{outer}.{name}", self._with_singles(frame, singles)
                yield from self.nested(fields, f"{prefix}{outer}.")

    def is_named(self, frame: pd.DataFrame | np.ndarray) -> bool:
        rows = frame[:HEADER_SEARCH_ROWS] if isinstance(frame, np.ndarray) else [frame.columns]
        return any(known_names(list(row), self._is_name) >= 2 for row in rows)

    def _with_singles(self, frame: pd.DataFrame | np.ndarray, singles: dict[str, Any]) -> pd.DataFrame | np.ndarray:
        check_cells(self._name, len(frame) * len(singles), self._size)
        if isinstance(frame, pd.DataFrame):
            return frame.assign(**{name: value for name, value in singles.items() if name not in frame})
        header = int(np.argmax([known_names(row, self._is_name) for row in frame[:HEADER_SEARCH_ROWS]]))
        is_row = (frame != "").any(axis=1) & (np.arange(len(frame)) > header)
        for name in (name for name in singles if name not in list(frame[header])):
            column = np.full(len(frame), "", dtype=object)
            column[is_row], column[header] = singles[name], name
            frame = np.column_stack([frame, column])
        return frame

    def _has_header(self, cells: np.ndarray) -> bool:
        """Rows of mostly text are common in a cell array, and the first must not be lost as a header."""
        n_numbers = [sum(map(is_number, row)) for row in cells[:2]]
        return self.is_named(cells) or (len(cells) > 1 and n_numbers[0] == 0 < n_numbers[1])

    def _columns(self, fields: dict[str, Any]) -> dict[str, Any]:
        """The vectors that are as long as those with known names, and the single values."""
        lengths = {name: len(value) for name, value in fields.items() if _is_vector(value)}
        known = {name: length for name, length in lengths.items() if self._is_name(name)}
        if len(set(known.values())) > 1:
            sizes = some(f"{quoted(name)} has {length:,}" for name, length in known.items())
            raise InputError(f"{self._name}: the vectors differ in length: {sizes}. Give each one value a trial.")
        length = Counter((known or lengths).values()).most_common(1)[0][0]
        if others := [name for name in lengths if lengths[name] != length]:
            self._findings.notes.add(f"vectors of another length left out: {some(map(quoted, others))}.", self._name)
        check_cells(self._name, length * len(fields), None if len(lengths) > len(fields) / 100 else self._size)
        return {
            name: _cells(value) if name in lengths else value
            for name, value in fields.items()
            if lengths.get(name) == length or np.isscalar(value)
        }

    def _stacked(self, structs: list[dict[str, Any]]) -> pd.DataFrame:
        """An array of structs, each a trial or a person's vectors."""
        n_names = len({name for one in structs for name in one})
        if not any(_is_vector(value) and self._is_name(name) for one in structs for name, value in one.items()) and (
            known_names(list(structs[0]), self._is_name) >= 3 or not any(map(_is_vector, structs[0].values()))
        ):
            check_cells(self._name, len(structs) * n_names, self._size)
            return pd.DataFrame([{name: _cell(value) for name, value in one.items()} for one in structs], dtype=object)
        frames = [
            pd.DataFrame(
                self._columns(one)
                if any(map(_is_vector, one.values()))
                else [dict(zip(one, map(_cell, one.values()), strict=True))]
            )
            for one in structs
        ]
        check_cells(self._name, sum(map(len, frames)) * n_names, self._size)
        return pd.concat(frames, ignore_index=True)


def _is_vector(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 1 and len(value) > 1


def _is_matrix(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 2 and value.size > 0


def _cells(array: np.ndarray) -> np.ndarray:
    return np.frompyfunc(_cell, 1, 1)(array) if array.dtype == object else array


def _cell(value: Any) -> Cell:
    """What a cell or field holds. ``[]`` is empty, and what is no single value gets a text that is no number."""
    if np.isscalar(value):
        return clean(value)
    if isinstance(value, np.ndarray):
        return "" if value.size == 0 else f"<array of {value.size}>"
    return "" if isinstance(value, Opaque) else "<object>"


def _objects(value: Any, name: str = "") -> Iterator[str]:
    """The names of the variables and fields that are objects, or hold some."""
    if isinstance(value, Opaque):
        yield name if name != "None" else "a variable"  # SciPy may lose an object's name
    elif isinstance(value, dict):
        for field, inner in value.items():
            yield from _objects(inner, f"{name}.{field}" if name else field)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for inner in value if isinstance(value, list) else value.flat:
            yield from _objects(inner, name)


FORMAT = Format("a MATLAB file", rb"MATLAB \d\.\d MAT-file", _read)
