"""The layouts in which programs write the task, and the play-or-pass task that looks like it."""

import re
from dataclasses import replace

import numpy as np

from cpsych.reading.findings import Findings
from cpsych.reading.formats.cells import as_any_number, as_number, as_text, each, is_missing, is_number
from cpsych.reading.formats.table import NoTrials, Table
from cpsych.reading.layouts.recognition import LONG_TABLE, Layout
from cpsych.reading.layouts.roles import COUNTER, NET, TIDY_ROLES, name_key
from cpsych.reading.reader import KnownTask
from cpsych.support.errors import InputError
from cpsych.support.wording import quoted

ROLES = {
    **{role: TIDY_ROLES[role] for role in ("subject", "visit", "trial")},
    "choice": (
        f"choices?|deck{COUNTER}|(chosen|selected)deck|deck(choice|chosen|selected|selection)",
        "response|resp|action|selection|card|cardchoice",
    ),
    **{role: TIDY_ROLES[role] for role in ("win", "loss")},
    "net": (NET, "outcome|payoff"),
    "total": ("(running|current)?total(score|money)?|balance|bank",),
}

_PLAY_OR_PASS = ({"play", "pass"}, {"played", "passed"}, {"accept", "reject"})
_RESPONSE = "|".join([*ROLES["choice"], "play(ed)?|ydata"])
_AMOUNT = "|".join([*ROLES["net"], *ROLES["win"], *ROLES["loss"], "rewlos"])
_ROWS_TO_RECOGNISE = 200
_CONVINCING_PASSES = 10


def _inquisit_trials(table: Table, choices: np.ndarray) -> np.ndarray:
    """Rows in which a deck was clicked, and the others of their trial code, in which none was."""
    clicked = each(lambda cell: "deck" in as_text(cell).lower(), choices, bool)
    keys = [name_key(name) for name in table.header]
    if "trialcode" not in keys:
        return clicked
    codes = table.cells[:, keys.index("trialcode")]
    return each(set(codes[clicked]).__contains__, codes, bool)


LAYOUTS = (
    Layout(
        "Inquisit",
        signature="(values)?cardsselected",
        names={
            "subject": "subject",
            "trial": "(values)?cardsselected",
            "choice": "response",
            "win": "(values)?gain",
            "loss": "(values)?loss",
            "total": "(values)?currenttotal",
        },
        trial_rows=_inquisit_trials,
        no_response="0",
    ),
    Layout("PsychoPy", signature=".*(thisn|clickedname)", names={"trial": ".*thisn", "choice": ".*clickedname"}),
    Layout("PEBL", signature="chosendeck|abstime", names={"subject": "subnum", "choice": "chosendeck|resp"}),
    Layout("PsyToolkit", signature="bankchange", names={"win": "prize", "net": "bankchange"}),
    LONG_TABLE,
)


def psytoolkit(table: Table, findings: Findings) -> Table:
    """Name the seven columns of a PsyToolkit file, and take the loss from the change in the bank."""
    flags = set(map(as_text, table.cells[:, 2])) if len(table.header) == 7 else {"?"}
    if not flags <= {"0", "1", ""} or not all(map(is_number, table.cells[0])):
        raise NoTrials(
            f"{table.name} has no header, and is not a PsyToolkit file of seven columns. Add a header, "
            "or give the columns by position, as in --column choice=2 --column win=3 --column loss=4."
        )
    time, _, flag, before, after, prize, fee = (each(as_number, column, float) for column in table.cells.T)
    change = after - before
    if (at_fault := ~(change <= prize + 1e-6) | np.isnan(time + flag + fee)).any():
        raise InputError(
            f"{table.where(at_fault)}: not PsyToolkit's seven numbers (time, deck, fee flag, bank before, bank after, "
            "prize, fee), or the bank grew by more than the prize. Correct the row, or add a header."
        )
    if (differs := ~np.isclose(prize - change, flag * np.abs(fee))).any():
        findings.warnings.add("the fee differs from the change in the bank, which was used.", table.where(differs))
    cells = np.column_stack([table.cells[:, 1], prize, change])
    return replace(table, header=("deck", "prize", "bank change"), cells=cells)


def refuse_play_or_pass(table: Table) -> None:
    top = dict(zip(table.header, table.cells[:_ROWS_TO_RECOGNISE].T, strict=True))
    pays = np.zeros(len(table.rows[:_ROWS_TO_RECOGNISE]), dtype=bool)
    for name in filter(lambda name: re.fullmatch(_AMOUNT, name_key(name)), top):
        pays |= np.abs(each(as_any_number, top[name], float)) > 0
    for name, cells in top.items():
        words = {as_text(cell).lower() for cell in set(cells)}
        is_named = re.fullmatch("play(or)?pass", name_key(name)) or any(pair <= words for pair in _PLAY_OR_PASS)
        if is_named or (re.fullmatch(_RESPONSE, name_key(name)) and _one_of_two_never_pays(cells, pays)):
            raise KnownTask(
                f"{table.name}: column {quoted(name)} shows that this is the play-or-pass IGT, in which the deck is "
                "offered and not chosen. Read it with --task go-nogo, and fit --model playpass_orl."
            )


def _one_of_two_never_pays(responses: np.ndarray, pays: np.ndarray) -> bool:
    given = [responses == response for response in set(responses) if not is_missing(response)]
    is_pass = (rows.sum() >= _CONVINCING_PASSES and not pays[rows].any() for rows in given)
    return len(given) == 2 and bool(pays.any()) and any(is_pass)
