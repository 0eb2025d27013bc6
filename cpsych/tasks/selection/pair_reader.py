"""Reading the choices between two stimuli."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from cpsych.cohort import Cohort
from cpsych.reading.checks.signs import where
from cpsych.reading.findings import Findings
from cpsych.reading.formats.cells import as_any_number, as_text, each, is_missing
from cpsych.reading.formats.table import Table
from cpsych.reading.layouts.recognition import named
from cpsych.reading.layouts.roles import TIDY_ROLES
from cpsych.reading.reader import Numbered, Reader
from cpsych.support.errors import InputError
from cpsych.support.wording import quoted

SIDES = ("left", "right")

_STIMULUS = "(stim|stimulus|option|symbol|image|picture)"


class PairReader(Reader):
    option = "stimulus"
    option_counts = range(2, 33)
    columns_in_words = (
        "left, right and choice, of 2 to 32 stimuli; outcome, empty without feedback; optionally block, and best: the "
        "better of the two"
    )
    roles: Mapping[str, tuple[str, ...]] = TIDY_ROLES | {
        "choice": (f"choices?|chosen{_STIMULUS}?|{_STIMULUS}chosen", *TIDY_ROLES["choice"][1:]),
        "left": (f"left{_STIMULUS}?|{_STIMULUS}left", f"{_STIMULUS}1"),
        "right": (f"right{_STIMULUS}?|{_STIMULUS}right", f"{_STIMULUS}2"),
        "best": (f"best|(best|better|correct){_STIMULUS}",),
    }
    label_columns = (*SIDES, "best")
    offer_columns = own_columns = SIDES
    withholds_feedback = True

    def has_own_column(self, names: list[str]) -> bool:
        return "type" in names or super().has_own_column(names)

    def prepare(self, table: Table, columns: Mapping[str, str], findings: Findings) -> Table:
        table = super().prepare(table, columns, findings)
        pair, choice = named(table, "type"), named(table, "choice")
        if pair is None or choice is None or "left" in columns or self.has_own_column([*set(table.header) - {pair}]):
            return table
        findings.notes.add("hBayesDM's coding: a type is two stimuli, and a choice of 1 is the first.", table.name)
        return _from_hbayesdm(table, pair, choice)

    def number(self, trials: pd.DataFrame, n_options: int | None, findings: Findings) -> Numbered:
        if (is_twice := (trials["left"] == trials["right"]) & (trials["left"] != "")).any():
            raise InputError(
                f"{where(trials, is_twice)}: left and right are the same stimulus. Correct it, or name other columns "
                "with --column left=NAME --column right=NAME."
            )
        if trials["choice"].isin([*SIDES, ""]).all() and not trials["left"].isin(SIDES).any():
            findings.notes.add("The choice is a side, and was read as the stimulus on that side.")
            on_side = np.select([trials["choice"] == side for side in SIDES], [trials[side] for side in SIDES], "")
            trials = trials.assign(choice=on_side)
        return super().number(trials, n_options, findings)

    def for_hbayesdm(self, cohort: Cohort) -> pd.DataFrame:
        if cohort.n_options > 6:
            raise InputError(f"hBayesDM takes 6 stimuli, and these data have {cohort.n_options}. Use --to csv.")
        left, right = (cohort.columns[side] for side in SIDES)
        is_first = 1 * (cohort.choice + 1 == left)
        return pd.DataFrame({"type": 10 * left + right, "choice": is_first, "reward": cohort.win + cohort.loss})


def _from_hbayesdm(table: Table, pair: str, choice: str) -> Table:
    types, is_answered = each(as_any_number, table.column(pair), float), ~each(is_missing, table.column(choice), bool)
    is_first = each(as_any_number, table.column(choice), float)
    for name, is_right, meaning in (
        (
            pair,
            each(lambda code: bool(re.fullmatch("[1-9]{2}", as_text(code))), types, bool),
            "two stimuli, such as 12",
        ),
        (choice, np.isin(is_first, [0, 1]), "1 for the first stimulus of the type, or 0 for the second"),
    ):
        if (at_fault := is_answered & ~is_right).any():
            raise InputError(
                f"{table.where(at_fault)}: {name} is {quoted(table.column(name)[at_fault][0])}, and must be {meaning}. "
                "Correct it, or give the stimuli as the columns left, right and choice."
            )
    left, right = np.divmod(types, 10)
    chosen = np.where(is_answered, np.where(is_first == 1, left, right), np.nan)
    numbers = {"left": left, "right": right, choice: chosen}
    return table.with_columns(**{name: np.where(np.isnan(x), "", x.astype(object)) for name, x in numbers.items()})
