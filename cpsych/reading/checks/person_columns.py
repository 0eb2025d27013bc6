"""What is known about each person beside their trials."""

import re
from dataclasses import replace
from pathlib import PurePath
from statistics import median

import numpy as np
import pandas as pd

from cpsych.reading.findings import Findings
from cpsych.reading.formats.cells import as_number, as_text, clean, each, is_missing
from cpsych.reading.layouts.extraction import Extract
from cpsych.support.wording import quoted, some

_ALWAYS_TEXT = ("study", "group")
_TAKEN_NAMES = ("subject", "visit", "trial", "choice", "win", "loss")
_WORD_BREAK = re.compile(r"([\W_]+)")


def with_groups(extracts: list[Extract], findings: Findings) -> list[Extract]:
    """Name a group after each file that holds several people, or else after each folder."""
    if len(extracts) < 2 or any("group" in extract.others for extract in extracts):
        return extracts
    holds_several = median(extract.trials["subject"].nunique() for extract in extracts) > 1
    paths = [PurePath(extract.name) for extract in extracts]
    stems = [path.stem for path in paths]
    if not holds_several:
        groups = _differing_parts([str(path.parent) for path in paths])
    else:
        groups = _differing_parts(stems if len(set(stems)) == len(stems) else [str(path) for path in paths])
    if not 1 < len(set(groups)) <= (len(groups) if holds_several else len(groups) / 2):
        return extracts
    findings.notes.add(f"Groups are named after the {'files' if holds_several else 'folders'}: {some(groups)}.")
    return [replace(one, others=one.others.assign(group=group)) for one, group in zip(extracts, groups, strict=True)]


def _differing_parts(names: list[str]) -> list[str]:
    """The names without the whole words that all start or end with."""
    words = [_WORD_BREAK.split(name) for name in names]
    for end in (0, -1):
        while all(len(name) > 1 and name[end] == words[0][end] for name in words):
            words = [name[1:] if end == 0 else name[:-1] for name in words]
    return ["".join(name) for name in words]


def person_columns(
    others: pd.DataFrame, rows: np.ndarray, n_trials: np.ndarray, taken: list[str], findings: Findings
) -> dict[str, pd.Series]:
    """The columns that are constant within each person. `rows` lists everyone's rows, person after person."""
    starts = np.cumsum(n_trials) - n_trials
    kept, unused = {}, []
    for name, column in others.items():
        cells = column.to_numpy(dtype=object, na_value="")[rows]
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
