"""A refusal that comes with options which may settle it."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from cpsych.support.errors import InputError


class Remedy(NamedTuple):
    """Fields of `DataOptions` to add, and when they are right. A guess counts only if the data confirm it."""

    when: str
    options: Mapping[str, Any]
    is_guess: bool = False


class Refusal(InputError):
    """An error whose message is complete as it is, with `remedies` that are still to be tried."""

    def __init__(self, message: str, remedies: Iterable[Remedy] = ()) -> None:
        super().__init__(message)
        self.remedies = list(remedies)
