"""The layouts of tables with one row a trial, and which column plays which role in each."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from cpsych.errors import InputError
from cpsych.trials.cells import as_any_number, as_number, as_text, each, is_missing, is_number
from cpsych.trials.columns import NO_COLUMN, ROLES, name_key
from cpsych.trials.findings import Findings, quoted, some
from cpsych.trials.table import NoTrials, Table

Roles = dict[str, int]

_PLAY_OR_PASS = ({"play", "pass"}, {"played", "passed"}, {"accept", "reject"})
_ROWS_TO_RECOGNISE = 200
_CONVINCING_PASSES = 10


@dataclass(frozen=True)
class Layout:
    """How one program writes trials. Names are patterns over `name_key`.

    Attributes
    ----------
    signature
        A column name that gives the layout away.
    names
        The program's own column names, which come before the common ones.
    trial_rows
        Given a table and its choices, which rows are trials. By default all are.
    no_response
        What the program writes as the choice when none was made.
    """

    name: str
    signature: str
    names: Mapping[str, str] = field(default_factory=dict)
    trial_rows: Callable[[Table, np.ndarray], np.ndarray] | None = None
    no_response: str = ""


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
    Layout("long table", signature=".*"),
)


def recognise(table: Table, columns: Mapping[str, str], findings: Findings) -> tuple[Table, Layout, Roles]:
    """The table's layout and the place of each role's column. `columns` holds what the user has settled."""
    if not table.has_header and not any(name.isdigit() for name in columns.values()):
        table = _psytoolkit(table, findings)
    _refuse_play_or_pass(table)
    keys = [name_key(name) for name in table.header]
    layout = next(layout for layout in LAYOUTS if any(re.fullmatch(layout.signature, key) for key in keys))
    roles = {role: _place_of(table, role, name) for role, name in columns.items() if name != NO_COLUMN}
    if len(set(roles.values())) < len(roles):
        raise InputError("--column gives one column two roles. Name a different column for each.")
    for role in sorted(ROLES.keys() - columns.keys(), key=lambda role: (role != "choice", role)):
        for pattern in filter(None, (layout.names.get(role), *ROLES[role])):
            places = [at for at, key in enumerate(keys) if re.fullmatch(pattern, key) and at not in roles.values()]
            if places:
                roles[role] = _only_one(table, role, places, roles.get("choice"))
                break
    _require_choice_and_outcome(table, roles)
    return table, layout, {role: roles[role] for role in ROLES if role in roles}


def _psytoolkit(table: Table, findings: Findings) -> Table:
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


def _refuse_play_or_pass(table: Table) -> None:
    top = dict(zip(table.header, table.cells[:_ROWS_TO_RECOGNISE].T, strict=True))
    outcomes = [cells for name, cells in top.items() if re.fullmatch("|".join(ROLES["net"]), name_key(name))]
    for name, cells in top.items():
        words = {as_text(cell).lower() for cell in set(cells)}
        is_named = re.fullmatch("play(or)?pass", name_key(name)) or any(pair <= words for pair in _PLAY_OR_PASS)
        is_binary_response = len(words - {""}) == 2 and re.fullmatch("|".join(ROLES["choice"]), name_key(name))
        if is_named or (is_binary_response and any(_one_response_never_pays(cells, net) for net in outcomes)):
            raise InputError(
                f"{table.name}: column {quoted(name)} shows that this is the play-or-pass IGT, in which the deck is "
                "offered and not chosen. The models need the standard task, with a free choice among four decks."
            )


def _one_response_never_pays(responses: np.ndarray, outcomes: np.ndarray) -> bool:
    pays = np.abs(each(as_any_number, outcomes, float)) > 0
    given = [responses == response for response in set(responses) - {""}]
    return any(rows.sum() >= _CONVINCING_PASSES and not pays[rows].any() for rows in given)


def _place_of(table: Table, role: str, name: str) -> int:
    """The column that the user named: exactly, by its spelling, or by its position."""
    for names, wanted in (
        (table.header, name),
        ([name_key(known) for known in table.header], name_key(name) or None),
        ([str(place + 1) for place in range(len(table.header))], name),
    ):
        if places := [place for place, known in enumerate(names) if known == wanted]:
            return _only_one(table, role, places)
    raise NoTrials(f"{table.name} has no column {quoted(name)} for --column {role}. Choose from: {_listed(table)}.")


def _only_one(table: Table, role: str, places: list[int], choice_place: int | None = None) -> int:
    """Of several columns that could play a role, the only one that is filled in, or the first if they agree."""
    if len(places) == 1:
        return places[0]
    cells = table.cells if choice_place is None else table.cells[~each(is_missing, table.cells[:, choice_place], bool)]
    filled = [place for place in places if (cells[:, place] != "").any()] or places
    if any((cells[:, place] != cells[:, filled[0]]).any() for place in filled[1:]):
        rivals = " and ".join(f"{quoted(table.header[place])} (column {place + 1})" for place in filled[:4])
        raise InputError(
            f"{table.name}: {rivals} could each be the {role}, and they differ. "
            f"Say which with --column {role}=NAME, or by its number."
        )
    return filled[0]


def _require_choice_and_outcome(table: Table, roles: Roles) -> None:
    if "choice" not in roles:
        raise NoTrials(
            f"{table.name} has no column for the choice of deck; its columns are {_listed(table)}. "
            "Name it with --column choice=NAME."
        )
    if len(table.rows) == 0:
        raise NoTrials(f"{table.name} has a header but no trials. Give a table with one row a trial.")
    if not {"win", "net"} & roles.keys():
        missing, fix = ("win", "") if "loss" in roles else ("win and loss (the outcomes)", " --column loss=NAME")
        raise InputError(
            f"{table.name} has no column for the {missing}; its columns are {_listed(table)}. "
            f"The models learn from each card's amounts: add them, or name them with --column win=NAME{fix}."
        )


def _listed(table: Table) -> str:
    return some((quoted(name) for name in table.header if name), 15)
