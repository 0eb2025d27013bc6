"""From a recognised table to its trials as written, with every cell checked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cpsych.reading.findings import Findings
from cpsych.reading.formats.cells import Cell, as_any_number, as_text, each, is_missing
from cpsych.reading.formats.table import NoTrials, Table
from cpsych.reading.layouts.recognition import Layout, Roles, listed, recognise
from cpsych.reading.layouts.roles import name_key
from cpsych.support.errors import InputError
from cpsych.support.wording import quoted

if TYPE_CHECKING:
    from cpsych.reading.reader import Reader

_LARGEST_TRIAL_NUMBER = 2**31 - 2
_TABLES_TO_TELL_THE_TASK = 10
_PRACTICE = re.compile("(practice|practise|training)[ _]?(block|trials?)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Extract:
    """One table's trials, in the order of its rows.

    Attributes
    ----------
    trials
        ``row, subject, trial, choice, win, loss``, and other roles where the table has them. ``choice`` is a label,
        and empty for a missed response. Losses have the table's own sign.
    others
        The cells of the columns that have no role.
    n_other_rows
        How many rows were not trials.
    """

    name: str
    trials: pd.DataFrame
    others: pd.DataFrame
    n_other_rows: int


def extract(
    table: Table, reader: "Reader", columns: Mapping[str, str], findings: Findings, layout_name: str = ""
) -> Extract:
    as_given = table
    findings.tables_tried += [as_given] * (len(findings.tables_tried) < _TABLES_TO_TELL_THE_TASK)
    table = reader.prepare(table, columns, findings)
    layout, roles = recognise(table, reader.layouts, reader.roles, columns)
    _require_choices(table, roles, reader.option)
    roles, n_rows = reader.choose_roles(table, roles, columns), len(table.rows)
    table, answered = _trial_rows(table, layout, roles, reader.option)
    subject = _subjects(table, roles, findings)
    parts: dict[str, np.ndarray] = {
        role: each(as_text, table.cells[:, roles[role]]) for role in ("visit", "block") if role in roles
    }
    trials = {
        "row": table.rows,
        "subject": subject,
        **parts,
        "trial": _trial_numbers(table, roles, [subject, *parts.values()], findings),
        "choice": reader.labels(table, roles["choice"], answered),
    }
    for role in filter(roles.__contains__, reader.label_columns):
        trials[role] = reader.labels(table, roles[role], ~each(is_missing, table.cells[:, roles[role]], bool))
    for role, amounts in reader.amounts(table.keeping(answered), roles, findings).items():
        trials[role] = np.full(len(answered), np.nan)
        trials[role][answered] = amounts
    taken = ", ".join(f"{role} from {quoted(table.header[place])}" for role, place in roles.items())
    findings.notes.add(f"{layout_name}." if layout_name else f"{layout.name}, with {taken}.", table.name)
    findings.tables_read += [as_given] * (len(findings.tables_read) < _TABLES_TO_TELL_THE_TASK)
    return Extract(table.name, _frame(trials), _others(table, roles, findings), n_rows - len(table.rows))


def _frame(columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """A frame of the arrays as they are; pandas would otherwise copy text into a type of its own."""
    return pd.DataFrame({name: pd.Series(cells, dtype=cells.dtype) for name, cells in columns.items()}, copy=False)


def _require_choices(table: Table, roles: Roles, option: str) -> None:
    if "choice" not in roles:
        raise NoTrials(
            f"{table.name} has no column for the choice of {option}; its columns are {listed(table)}. "
            "Name it with --column choice=NAME."
        )
    if len(table.rows) == 0:
        raise NoTrials(f"{table.name} has a header but no trials. Give a table with one row a trial.")


def _trial_rows(table: Table, layout: Layout, roles: Roles, option: str) -> tuple[Table, np.ndarray]:
    """The rows that are trials, and in which of them a choice was made."""
    choices = table.cells[:, roles["choice"]]
    answered = ~each(lambda cell: is_missing(cell) or as_text(cell) == layout.no_response, choices, bool)
    if layout.trial_rows:
        is_trial = layout.trial_rows(table, choices)
    elif "trial" in roles:
        is_trial = answered | ~np.isnan(each(as_any_number, table.cells[:, roles["trial"]], float))
    else:
        is_trial = answered | ((table.cells[:, roles["subject"]] != "") if "subject" in roles else True)
    if not (is_trial & answered).any():
        raise NoTrials(
            f"{table.name} has no {option} in column {quoted(table.header[roles['choice']])}. "
            "If another column holds the choice, name it with --column choice=NAME."
        )
    return table.keeping(is_trial), answered[is_trial]


def _subjects(table: Table, roles: Roles, findings: Findings) -> np.ndarray:
    if "subject" not in roles:
        # With neither ids nor trial numbers, nothing else would show that the table holds several people.
        is_doubtful = "trial" not in roles and len(table.header) > len(roles)
        (findings.warnings if is_doubtful else findings.notes).add(
            "no subject column, so read as one person, named after the file (--column subject=NAME names one).",
            table.name,
        )
        return np.full(len(table.rows), table.stem, dtype=object)
    subjects = each(as_text, table.cells[:, roles["subject"]])
    if (nameless := subjects == "").any():
        raise InputError(
            f"{table.where(nameless)}: the subject id is empty. Fill it in on every row, "
            "or take ids from the files' names with --column subject=none."
        )
    return subjects


def _trial_numbers(table: Table, roles: Roles, person: list[np.ndarray], findings: Findings) -> np.ndarray:
    if "trial" not in roles:
        findings.notes.add("no trial column, so trials are in the order of the rows.", table.name)
        by_person = pd.Series(np.arange(len(table.rows))).groupby(person, sort=False)
        if (resumed := (by_person.diff() > 1).to_numpy()).any():
            findings.warnings.add(
                f"an earlier {'block' if 'block' in roles else 'person'}'s rows resume, and were read as further "
                "trials. If this is a second visit or a copy, add a visit column or remove it.",
                table.where(resumed),
            )
        return by_person.cumcount().to_numpy() + 1
    cells = table.cells[:, roles["trial"]]
    numbers = each(_trial_number, cells, float)
    if (at_fault := ~((numbers >= 0) & (numbers <= _LARGEST_TRIAL_NUMBER) & (numbers % 1 == 0))).any():
        raise InputError(
            f"{table.where(at_fault)}: trial {quoted(cells[at_fault][0])} is not a whole number from 0 up. Correct it, "
            "name another column with --column trial=NAME, or go by the order of the rows with --column trial=none."
        )
    if numbers.min() == 0:
        findings.notes.add("trials were counted from 0, and are now counted from 1.", table.name)
        numbers += 1
    return numbers.astype(np.int64)


def _trial_number(cell: Cell) -> float:
    return as_any_number(re.sub(r"^(?:trial|t)[ _]?", "", cell, flags=re.IGNORECASE) if isinstance(cell, str) else cell)


def _others(table: Table, roles: Roles, findings: Findings) -> pd.DataFrame:
    others = {}
    for place, name in enumerate(table.header):
        if name and place not in roles.values() and table.has_header:
            cells = table.cells[:, place]
            others[name_key(name) if name_key(name) in ("study", "group", "scheme") else name] = cells
            if practice := [cell for cell in pd.unique(cells) if isinstance(cell, str) and _PRACTICE.fullmatch(cell)]:
                findings.warnings.add(
                    f"rows with {quoted(practice[0])} in column {quoted(name)} were read as trials. "
                    "Remove them if they are no part of the task.",
                    table.name,
                )
    return _frame(others).reindex(range(len(table.rows)))
