"""The layouts in which programs write the task, and their ways of writing a deck."""

import re
from dataclasses import replace

import numpy as np

from cpsych.reading.findings import Findings
from cpsych.reading.formats.cells import Cell, as_label, as_number, as_text, each, is_number
from cpsych.reading.formats.table import NoTrials, Table
from cpsych.reading.layouts import recognition
from cpsych.reading.layouts.recognition import Layout
from cpsych.reading.layouts.roles import COUNTER, NET, TIDY_ROLES
from cpsych.support.errors import InputError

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

_DECK = re.compile(r"(?:(?:deck|card|pile|stack)[ _-]*)?([a-d]|[0-4])(?:(?<=\d)[.,]0+)?")
_IMAGE = re.compile(rf"(?:.*[/\\\"'=])?{_DECK.pattern}\.(?:png|jpe?g|gif|bmp|svg|webp)\b.*")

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
        choices=".*deck.*",
        numbers_groups=True,
    ),
    Layout("PEBL", signature="chosendeck|abstime", names={"subject": "subnum", "choice": "chosendeck|resp"}),
    Layout("PsyToolkit", signature="bankchange", names={"win": "prize", "net": "bankchange"}),
    *recognition.LAYOUTS,
)


def deck_symbol(cell: Cell) -> str:
    """``A`` to ``D`` or ``0`` to ``4`` from such cells as ``b``, ``deck2`` and ``img/deck_B.png``; otherwise ``""``."""
    text = as_label(cell).strip("′’")
    match = (_IMAGE.fullmatch(text) or _DECK.fullmatch(text)) if len(text) < 300 else None
    return match[1].upper() if match else ""


def psytoolkit(table: Table, findings: Findings) -> Table:
    """Name the seven columns of a PsyToolkit file, and take the loss from the change in the bank."""
    flags = set(map(as_text, table.cells[:, 2])) if len(table.header) == 7 else {"?"}
    if not flags <= {"0", "1", ""} or not all(map(is_number, table.cells[0])):
        raise NoTrials(
            f"{table.name} has no header, and is not a PsyToolkit file of seven columns. Add a header, "
            "or give the position of each of subject, trial, choice, win and loss, as in --column choice=NUMBER."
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
