"""Reading responses to cues."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cpsych.cohort import CUE, MISSED, Cohort
from cpsych.reading.checks.locating import where
from cpsych.reading.checks.option_labels import as_missed, codes_among, number_labels, require_beside_choice
from cpsych.reading.findings import Findings
from cpsych.reading.formats.cells import are_filled, each
from cpsych.reading.formats.table import Table
from cpsych.reading.layouts.recognition import named
from cpsych.reading.layouts.roles import COUNTER, TIDY_ROLES, name_key
from cpsych.reading.reader import Numbered, Reader
from cpsych.reading.remedy import Refusal
from cpsych.support.errors import InputError
from cpsych.support.wording import quoted, some

RESPONSES = ("0", "1")
KINDS = ("go to win", "no-go to win", "go to avoid losing", "no-go to avoid losing")
"""The `kind` of a cue is a place in this list, from 1."""

_MOST_CUES = 64
_TRIALS_TO_PAY_ONCE = 10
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
        "choice": ("choices?|keypressed|ydata|play(ed|orpass|pass)?", *TIDY_ROLES["choice"][1:]),
        "outcome": (f"{TIDY_ROLES['outcome'][0]}|rewlos", *TIDY_ROLES["outcome"][1:]),
        CUE: (f"cue{COUNTER}", f"stim(ulus)?{COUNTER}", f"(offered|presented)?deck{COUNTER}"),
        "kind": ("(cue)?kind|robot",),
    }
    label_columns = (CUE, "kind")
    own_columns = (CUE,)

    def suits(self, labels: Mapping[str, np.ndarray]) -> bool:
        others = set(labels["choice"]) - set(codes_among(set(labels["choice"])))
        return np.isin(labels["choice"], [label for label in others if _goes(label) is None]).mean() < 0.1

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
        return table.with_columns(**{choice: np.where(are_filled(table.column(key)), table.column(choice), "")})

    def option_names(self, count: int) -> tuple[str, ...]:
        return RESPONSES

    def number(self, trials: pd.DataFrame, n_options: int | None, findings: Findings) -> Numbered:
        choice = _responses(trials, findings)
        require_beside_choice(trials, CUE)
        columns = {CUE: number_labels(trials, [CUE], CUE, _MOST_CUES, findings)[0]}
        if "kind" in trials:
            require_beside_choice(trials, "kind", is_optional=True)
            columns["kind"] = _kinds(trials)
        findings.notes.add(f"Each cue is learnt apart, and there are {len(set(columns[CUE]) - {0})}.")
        return Numbered(RESPONSES, choice, columns)

    def for_hbayesdm(self, cohort: Cohort) -> pd.DataFrame:
        cue, outcome = cohort.columns[CUE], cohort.win + cohort.loss
        if cue.max() > len(KINDS) or not np.isin(np.nan_to_num(outcome), [-1, 0, 1]).all():
            raise InputError(
                "hBayesDM takes cues 1 to 4 and outcomes of −1, 0 and 1, and these data have others. Use --to csv."
            )
        table = super().for_hbayesdm(cohort).drop(columns=["choice", "gain", "loss"], errors="ignore")
        return table.assign(keyPressed=cohort.choice, outcome=outcome)


def _goes(label: str) -> bool | None:
    """Whether a label means going, if it says."""
    word = name_key(label) if any(map(str.isalpha, label)) else label
    return word in _GO if word in _GO | _NO_GO else None


def _responses(trials: pd.DataFrame, findings: Findings) -> np.ndarray:
    written = trials["choice"]
    counts = written[written != ""].value_counts()
    labels = sorted(counts.index)
    if codes := [label for label in codes_among(labels) if _goes(label) is None]:
        raise Refusal(
            f"{where(trials, written == codes[0])}: the choice is {quoted(codes[0])}. Write 1 to go or play and 0 not "
            "to, and leave a missed response empty.",
            as_missed(codes),
        )
    if len(labels) == 1 and (written == "").mean() > 0.1:
        raise InputError(
            f"{where(trials, written == '')}: the choice is always {quoted(labels[0])} or empty, and an empty one is a "
            "missed response. Write 1 for going, and 0 for not going."
        )
    go, unclear = [*filter(_goes, labels)], [label for label in labels if _goes(label) is None]
    paying = list(written[(trials["win"].abs() > 0) | (trials["loss"].abs() > 0)].unique())
    if unclear:
        # Codes such as 1 and 2 are used both ways round, but a pass never pays.
        if len(labels) != 2 or len(paying) != 1 or _goes(paying[0]) is False:
            raise InputError(
                f"{where(trials, written == unclear[-1])}: the choices are {some(map(quoted, labels))}, and do not say "
                "which is going. Write 1 to go or play and 0 not to, leave a missed response empty, or name another "
                "column with --column choice=NAME."
            )
        go = paying
        findings.notes.add(f"A choice of {quoted(go[0])} is playing, since the other never wins or loses.")
    elif paying and not set(paying) & set(go) and counts[go].sum() >= _TRIALS_TO_PAY_ONCE:
        raise InputError(
            f"{where(trials, written.isin(go))}: a choice of {quoted(go[0])} never wins or loses, though "
            f"{quoted(paying[0])} does, so they seem the wrong way round. Write 1 to go or play and 0 not to."
        )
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
