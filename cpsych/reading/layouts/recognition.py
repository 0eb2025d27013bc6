"""Which column plays which role in a table of one row a trial."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from cpsych.reading.formats.cells import each, is_missing
from cpsych.reading.formats.table import NoTrials, Table
from cpsych.reading.layouts.roles import NO_COLUMN, name_key
from cpsych.support.errors import InputError
from cpsych.support.wording import quoted, some

Roles = dict[str, int]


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


LONG_TABLE = Layout("long table", signature=".*")


def recognise(
    table: Table, layouts: Iterable[Layout], known: Mapping[str, tuple[str, ...]], columns: Mapping[str, str]
) -> tuple[Layout, Roles]:
    """The table's layout and the place of each `known` role's column. `columns` holds what the user has settled."""
    keys = [name_key(name) for name in table.header]
    layout = next(layout for layout in layouts if any(re.fullmatch(layout.signature, key) for key in keys))
    roles = {role: _place_of(table, role, name) for role, name in columns.items() if name != NO_COLUMN}
    if len(set(roles.values())) < len(roles):
        raise InputError("--column gives one column two roles. Name a different column for each.")
    for role in sorted(known.keys() - columns.keys(), key=lambda role: (role != "choice", role)):
        for pattern in filter(None, (layout.names.get(role), *known[role])):
            places = [at for at, key in enumerate(keys) if re.fullmatch(pattern, key) and at not in roles.values()]
            if places:
                roles[role] = _only_one(table, role, places, roles.get("choice"))
                break
    return layout, {role: roles[role] for role in known if role in roles}


def _place_of(table: Table, role: str, name: str) -> int:
    """The column that the user named: exactly, by its spelling, or by its position."""
    for names, wanted in (
        (table.header, name),
        ([name_key(known) for known in table.header], name_key(name) or None),
        ([str(place + 1) for place in range(len(table.header))], name),
    ):
        if places := [place for place, known in enumerate(names) if known == wanted]:
            return _only_one(table, role, places)
    raise NoTrials(f"{table.name} has no column {quoted(name)} for --column {role}. Choose from: {listed(table)}.")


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


def named(table: Table, key: str) -> str | None:
    """The header's name whose `name_key` is `key`."""
    return next((name for name in table.header if name_key(name) == key), None)


def listed(table: Table) -> str:
    return some((quoted(name) for name in table.header if name), 15)
