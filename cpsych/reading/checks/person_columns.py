"""What is known about each person beside their trials."""

import re

import numpy as np
import pandas as pd

from cpsych.reading.findings import Findings
from cpsych.reading.formats.cells import as_number, as_text, clean, each, is_missing
from cpsych.reading.layouts.extraction import FOR_CHECKS
from cpsych.support.wording import quoted, some

_ALWAYS_TEXT = ("study", "group")
_TAKEN_NAMES = ("subject", "visit", "trial", "choice", "win", "loss")


def person_columns(
    others: pd.DataFrame, rows: np.ndarray, n_trials: np.ndarray, taken: list[str], findings: Findings
) -> dict[str, pd.Series]:
    """The columns that are constant within each person. `rows` lists everyone's rows, person after person."""
    starts = np.cumsum(n_trials) - n_trials
    kept, unused = {}, []
    for name, column in others.items():
        if str(name).startswith(FOR_CHECKS):
            continue
        cells = column.to_numpy(dtype=object)[rows]
        is_constant = (cells == np.repeat(cells[starts], n_trials)).all()
        if is_constant and name not in (*_TAKEN_NAMES, *taken) and (cells[starts] != "").any():
            kept[name] = typed_column(name, cells[starts])
        elif name in _ALWAYS_TEXT and not is_constant:
            findings.warnings.add(f"Column {quoted(name)} changes within a person, so it was left out.")
        else:
            unused.append(name)
            findings.unused_columns += [str(name)] * (not is_constant)
    for kind, names in (("Kept for each person", kept), ("Columns not used", unused)):
        if names:
            findings.notes.add(f"{kind}: {some(map(quoted, names), 12)}.")
    return kept


def typed_column(name: str, cells: np.ndarray) -> pd.Series:
    """Numbers if every cell is one, and otherwise text. A code such as 007 is text."""
    text = each(lambda cell: as_text(clean(cell)), cells)
    given = [cell for cell in set(text) if not is_missing(cell)]
    if name not in _ALWAYS_TEXT and given and not any(re.match(r"0\d|\d{16}", cell) for cell in given):
        for decimal in ".,":
            # A comma before three digits could separate thousands, so such a column stays text.
            if not any(np.isnan(as_number(cell, decimal)) or re.search(r",\d{3}\b", cell) for cell in given):
                numbers = pd.Series([as_number(cell, decimal) for cell in text])
                return numbers.astype(np.int64) if ((numbers % 1 == 0) & (numbers.abs() < 2**53)).all() else numbers
    return pd.Series(text).where(text != "")
