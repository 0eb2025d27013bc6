"""The names that labs give to columns, as patterns over `name_key`."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from cpsych.errors import unknown

_COUNTER = "(id|no|nr|num|number|code|idx|index|n)?"
_MONEY = "(amount|amt|value|money|points|usd|eur|gbp|dollars|euros)?"

# For each role, its clear names, then the vaguer ones that count only where no column has a clear one.
ROLES: dict[str, tuple[str, ...]] = {
    "subject": (f"(subject|subj|sub|participant|ppt|person|patient)s?{_COUNTER}", "id|[ps]id|pp|vp|(user|worker)id"),
    "visit": (f"visit{_COUNTER}", f"session{_COUNTER}"),
    "trial": (f"trials?{_COUNTER}", f"(round|draw){_COUNTER}|trialcount"),
    "choice": (
        f"choices?|deck{_COUNTER}|(chosen|selected)deck|deck(choice|chosen|selected|selection)",
        "response|resp|action|selection|card|cardchoice",
    ),
    "win": (f"{_MONEY}(wins?|won|winnings|gains?|gained|rewards?){_MONEY}",),
    "loss": (f"{_MONEY}(loss|losses|lost|lose|penalty|penalties|punishments?|fee){_MONEY}",),
    "net": (f"net(gain|win|outcome|payoff|reward)?{_MONEY}", "outcome|payoff"),
    "total": ("(running|current)?total(score|money)?|balance|bank",),
}
# The value of --column that says no column has the role.
NO_COLUMN = "none"
_KNOWN = re.compile("|".join([*(name for names in ROLES.values() for name in names), r"study|(choice|wins|losses)\d+"]))


@lru_cache(maxsize=10_000)
def name_key(name: str) -> str:
    """A column's name without case, spaces, punctuation or a unit in brackets: ``Won ($)`` gives ``won``."""
    return re.sub(r"\([^()]*\)|\[[^\[\]]*\]|[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def is_column_name(cell: object, columns: Mapping[str, str]) -> bool:
    """Whether a cell is a known column name, or one of those that the user gave."""
    if not isinstance(cell, str) or not (key := name_key(cell)) or key.isdigit():
        return False
    return bool(_KNOWN.fullmatch(key)) or any(key == name_key(name) for name in columns.values() if name != NO_COLUMN)


def checked_roles(columns: Mapping[str, str] | None) -> dict[str, str]:
    """The user's choice of columns, with every role known."""
    for role in columns or {}:
        if role not in ROLES:
            raise unknown("--column role", role, ROLES)
    return {role: str(name) for role, name in (columns or {}).items()}
