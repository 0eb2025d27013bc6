"""The errors that users are meant to see, and the checks that most options need."""

import difflib
from collections.abc import Iterable
from numbers import Integral


class InputError(ValueError):
    """The data or the options are wrong. The message names the cause and the fix.

    Examples
    --------
    >>> try:
    ...     cpsych.list_models("chess")
    ... except cpsych.InputError as error:
    ...     print("chess" in str(error))
    True
    """


class Interrupted(InputError):
    """The work was stopped from outside, as by a full disk or a lost cluster. It can be resumed."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest as a suggestion."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name), names, n=1)
    suggestion = f' Did you mean "{nearest[0]}"?' if nearest else ""
    return InputError(f'Unknown {kind} "{name}".{suggestion} Choose from: {", ".join(names)}.')


def require_count(option: str, value: object, minimum: int = 1, maximum: int | None = None) -> None:
    """Refuse anything but a whole number in range."""
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or int(value) < minimum or (maximum is not None and int(value) > maximum):  # type: ignore[call-overload]
        allowed = f"of at least {minimum:,}" if maximum is None else f"from {minimum:,} to {maximum:,}"
        raise InputError(f"{option} is {value}. Give a whole number {allowed}.")
