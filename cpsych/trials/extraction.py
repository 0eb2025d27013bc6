"""From a recognised table to its trials as written, with every cell checked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpsych.errors import InputError
from cpsych.trials.amounts import DECIMALS, read_amounts
from cpsych.trials.cells import Cell, as_any_number, as_text, deck_symbol, each, is_missing
from cpsych.trials.columns import name_key
from cpsych.trials.findings import Findings, quoted
from cpsych.trials.layouts import Layout, Roles, recognise
from cpsych.trials.table import NoTrials, Table

_LARGEST_TRIAL_NUMBER = 2**31 - 2
_PRACTICE = re.compile("(practice|practise|training)[ _]?(block|trials?)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Extract:
    """One table's trials, in the order of its rows.

    Attributes
    ----------
    trials
        ``row, subject, trial, deck, win, loss``, and ``visit, net, total`` where the table has them. ``deck`` is a
        letter or digit, and empty for a missed response. Losses have the table's own sign.
    others
        The cells of the columns that have no role.
    n_other_rows
        How many rows were not trials.
    """

    name: str
    trials: pd.DataFrame
    others: pd.DataFrame
    n_other_rows: int


def extract(table: Table, columns: Mapping[str, str], findings: Findings, layout_name: str = "") -> Extract:
    table, layout, roles = recognise(table, columns, findings)
    n_rows = len(table.rows)
    table, answered = _trial_rows(table, layout, roles)
    subject = _subjects(table, roles, findings)
    visit = {"visit": each(as_text, table.cells[:, roles["visit"]])} if "visit" in roles else {}
    trials = {
        "row": table.rows,
        "subject": subject,
        **visit,
        "trial": _trial_numbers(table, roles, [subject, *visit.values()], findings),
        "deck": _decks(table, roles, answered),
    }
    for role, amounts in _outcomes(table.keeping(answered), roles, findings).items():
        trials[role] = np.full(len(answered), np.nan)
        trials[role][answered] = amounts
    taken = ", ".join(f"{role} from {quoted(table.header[place])}" for role, place in roles.items())
    findings.notes.add(f"{layout_name}." if layout_name else f"{layout.name}, with {taken}.", table.name)
    return Extract(table.name, _frame(trials), _others(table, roles, findings), n_rows - len(table.rows))


def _frame(columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """A frame of the arrays as they are; pandas would otherwise copy text into a type of its own."""
    return pd.DataFrame({name: pd.Series(cells, dtype=cells.dtype) for name, cells in columns.items()}, copy=False)


def _trial_rows(table: Table, layout: Layout, roles: Roles) -> tuple[Table, np.ndarray]:
    """The rows that are trials, and in which of them a deck was chosen."""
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
            f"{table.name} has no deck in column {quoted(table.header[roles['choice']])}. "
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
                "an earlier person's rows resume, and were read as further trials. If this is a second visit or a "
                "copy, add a visit column or remove it.",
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


def _decks(table: Table, roles: Roles, answered: np.ndarray) -> np.ndarray:
    cells = table.cells[:, roles["choice"]]
    decks = np.where(answered, each(deck_symbol, cells), "")
    if (at_fault := answered & (decks == "")).any():
        raise InputError(
            f"{table.where(at_fault)}: deck {quoted(cells[at_fault][0])} is none of the task's four, A to D or 1 to 4. "
            "Correct it, leave it empty for a missed response, or name another column with --column choice=NAME."
        )
    return decks


def _outcomes(table: Table, roles: Roles, findings: Findings) -> dict[str, np.ndarray]:
    """Wins and losses, worked out from the net outcome if need be, and the columns to check them against."""
    sources = [role for role in ("win", "loss", "net") if role in roles][:2]
    amounts = dict(zip(sources, read_amounts(table, [roles[role] for role in sources], findings), strict=True))
    amounts = {role: _without_gaps(table, roles[role], values, findings) for role, values in amounts.items()}
    if sources == ["win"] and amounts["win"].min() >= 0:
        raise InputError(f"{table.name} has wins but no column for the loss. Name it with --column loss=NAME.")
    if len(sources) == 1:
        findings.warnings.add(
            "only a net outcome, which was split by its sign into win and loss. The weights of the two streams (w±) "
            "then describe net gains and net losses, and cannot be compared with fits to separate amounts.",
            table.name,
        )
        amounts = {"win": np.maximum(amounts[sources[0]], 0), "loss": np.minimum(amounts[sources[0]], 0)}
    elif sources == ["win", "net"]:
        amounts["loss"] = (amounts["net"] - amounts["win"]).round(DECIMALS)
        if (at_fault := amounts["loss"] > 0).any():
            raise InputError(
                f"{table.where(at_fault)}: the net outcome exceeds the win. Name the losses with --column loss=NAME."
            )
    elif sources == ["loss", "net"]:
        amounts["win"] = (amounts["net"] + np.abs(amounts["loss"])).round(DECIMALS)
    for role in {"net", "total"} & (roles.keys() - sources):
        try:
            [amounts[role]] = read_amounts(table, [roles[role]], Findings())
        except InputError:
            name = quoted(table.header[roles[role]])
            findings.warnings.add(f"column {name} is not all amounts, so it was not used as a check.", table.name)
    return amounts


def _without_gaps(table: Table, place: int, amounts: np.ndarray, findings: Findings) -> np.ndarray:
    """People who type a sheet leave a cell empty for nothing won or lost, but then they never type a 0."""
    gaps, name = np.isnan(amounts), quoted(table.header[place])
    if not gaps.any():
        return amounts
    is_unknown = gaps & ~np.isin(table.cells[:, place], ["", "-", "–"])
    if gaps.all() or (amounts == 0).any() or is_unknown.any():
        raise InputError(
            f"{table.where(is_unknown if is_unknown.any() else gaps)}: a deck was chosen, but column {name} has no "
            "amount. Fill it in (0 for none), or empty the choice to leave the trial out."
        )
    findings.warnings.add(f"empty cells in column {name} were read as 0.", table.name)
    return np.where(gaps, 0.0, amounts)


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
