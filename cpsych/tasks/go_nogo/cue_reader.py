"""Reading responses to cues."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cpsych.cohort import CUE, MISSED, Cohort
from cpsych.reading.checks.option_labels import number_labels
from cpsych.reading.checks.signs import where
from cpsych.reading.findings import Findings
from cpsych.reading.formats.cells import each, is_missing
from cpsych.reading.formats.table import Table
from cpsych.reading.layouts.recognition import named
from cpsych.reading.layouts.roles import COUNTER, TIDY_ROLES, name_key
from cpsych.reading.reader import Numbered, Reader
from cpsych.support.errors import InputError
from cpsych.support.wording import quoted, some

RESPONSES = ("0", "1")
KINDS = ("go to win", "no-go to win", "go to avoid losing", "no-go to avoid losing")
"""The `kind` of a cue is a place in this list, from 1."""

_MOST_CUES = 64
_GO = {"1", "go", "play", "played", "yes", "true", "press", "accept"}
_NO_GO = {"0", "nogo", "pass", "passed", "no", "false", "withhold", "reject"}
_KIND_NAMES = (
    ("1", "gw", "gotowin", "go2win", "gowin"),
    ("2", "ngw", "nogotowin", "nogo2win", "nogowin"),
    ("3", "gal", "ga", "gotoavoid", "gotoavoidlosing", "go2avoid", "goavoid"),
    ("4", "ngal", "nga", "nogotoavoid", "nogotoavoidlosing", "nogo2avoid", "nogoavoid"),
)


class CueReader(Reader):
    option = "response"
    option_counts = range(2, 3)
    columns_in_words = (
        "cue, of up to 64; choice, 1 to go or play and 0 not to; outcome; optionally block, and the cue's kind"
    )
    roles: Mapping[str, tuple[str, ...]] = TIDY_ROLES | {
        "choice": ("choices?|keypressed|ydata|go|play(ed|orpass|pass)?", *TIDY_ROLES["choice"][1:]),
        "outcome": (f"{TIDY_ROLES['outcome'][0]}|rewlos", *TIDY_ROLES["outcome"][1:]),
        CUE: (f"cue{COUNTER}", f"stim(ulus)?{COUNTER}", f"(offered)?deck{COUNTER}"),
        "kind": ("(cue)?kind|robot",),
    }
    label_columns = (CUE, "kind")
    own_columns = (CUE,)

    def prepare(self, table: Table, columns: Mapping[str, str], findings: Findings) -> Table:
        """E-Prime's play-or-pass task writes a pass where no key was pressed."""
        table = super().prepare(table, columns, findings)
        choice, key = named(table, "ydata"), named(table, "cardresp")
        if choice is None or key is None or "choice" in columns:
            return table
        findings.notes.add(
            f"a trial without a {quoted(key)} is a missed response. To count it as a pass, "
            f"give --column choice={choice}.",
            table.name,
        )
        return table.with_columns(
            **{choice: np.where(each(is_missing, table.column(key), bool), "", table.column(choice))}
        )

    def number(self, trials: pd.DataFrame, n_options: int | None, findings: Findings) -> Numbered:
        choice, columns = _responses(trials, findings), {CUE: number_labels(trials, CUE, _MOST_CUES, findings)}
        if "kind" in trials:
            columns["kind"] = _kinds(trials)
        for role, numbers in columns.items():
            if (at_fault := (numbers == 0) & (choice != MISSED)).any():
                raise InputError(
                    f"{where(trials, at_fault)}: there is a choice, but no {role}. Fill it in, or name another column "
                    f"with --column {role}=NAME."
                )
        findings.notes.add(f"There are {len(np.unique(columns[CUE][columns[CUE] > 0]))} cues, each learnt apart.")
        return Numbered(RESPONSES, choice, columns)

    def for_hbayesdm(self, cohort: Cohort) -> pd.DataFrame:
        cue, outcome = cohort.columns[CUE], cohort.win + cohort.loss
        if cue.max() > len(KINDS) or not np.isin(np.nan_to_num(outcome), [-1, 0, 1]).all():
            raise InputError(
                "hBayesDM takes 4 cues and outcomes of −1, 0 and 1, and these data have others. Use --to csv."
            )
        return pd.DataFrame({CUE: cue, "keyPressed": cohort.choice, "outcome": outcome})


def _responses(trials: pd.DataFrame, findings: Findings) -> np.ndarray:
    written = trials["choice"]
    labels = sorted(set(written) - {""})
    if len(labels) == 1 and (written == "").mean() > 0.1:
        raise InputError(
            f"{where(trials, written == '')}: the choice is always {quoted(labels[0])} or empty, and an empty one is a "
            "missed response. Write 1 for going, and 0 for not going."
        )
    go = [label for label in labels if name_key(label) in _GO and not label.startswith("-")]
    if len(go) + sum(name_key(label) in _NO_GO for label in labels) < len(labels):
        # Codes such as 1 and 2 are used both ways round, but a pass never pays.
        pays = (trials["win"] != 0) | (trials["loss"] != 0)
        go = [label for label in labels if (pays & trials["win"].notna())[written == label].any()]
        if len(labels) != 2 or len(go) != 1:
            raise InputError(
                f"{trials['file'].iloc[0]}: the choices are {some(map(quoted, labels))}, and do not say which "
                "is going. Write 1 to go or play and 0 not to, or name another column with --column choice=NAME."
            )
        findings.notes.add(f"A choice of {quoted(go[0])} is playing, since the other never wins or loses.")
    return np.where(written == "", MISSED, written.isin(go)).astype(np.int8)


def _kinds(trials: pd.DataFrame) -> np.ndarray:
    numbers = {"": 0} | {name: number for number, names in enumerate(_KIND_NAMES, start=1) for name in names}
    kinds = each(lambda label: numbers.get(name_key(label), -1), trials["kind"].fillna("").to_numpy(), np.int64)
    if (at_fault := kinds < 0).any():
        known = ", ".join(f"{number} for {kind}" for number, kind in enumerate(KINDS, start=1))
        raise InputError(
            f"{where(trials, at_fault)}: {quoted(trials['kind'][at_fault].iloc[0])} is no kind of cue. Write {known}; "
            "or ignore the column with --column kind=none."
        )
    return kinds
