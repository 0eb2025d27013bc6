"""From what was typed after a flag to the value that the library takes."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cpsych.support.errors import InputError
from cpsych.support.filesystem import PathLike, user_path


def assignments(option: str, given: list[str] | None) -> dict[str, str]:
    """Parse a repeatable ``NAME=VALUE`` option."""
    parsed: dict[str, str] = {}
    for text in given or []:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f'{option} got "{text}". Write it as NAME=VALUE.')
        if name in parsed:
            raise InputError(f'{option} names "{name}" twice. Give it once.')
        parsed[name] = value
    return parsed


def numbers(option: str, given: list[str] | None) -> dict[str, float]:
    """Parse a repeatable ``NAME=NUMBER`` option."""
    parsed = {}
    for name, value in assignments(option, given).items():
        try:
            parsed[name] = float(value)
        except ValueError:
            raise InputError(f'{option} {name} got "{value}". Give a number, as in {name}=0.5.') from None
    return parsed


def bounds(option: str, given: list[str] | None) -> dict[str, tuple[float, float]]:
    return {name: (low, high) for name, (low, high) in _number_lists(option, given, "LOW,HIGH").items()}


def priors(option: str, given: list[str] | None) -> dict[str, Any]:
    from cpsych.modelling.parameter import Prior

    listed = _number_lists(option, given, "MEAN,SD,SPREAD")
    return {name: Prior(mean, sd, spread) for name, (mean, sd, spread) in listed.items()}


def _number_lists(option: str, given: list[str] | None, form: str) -> dict[str, list[float]]:
    """Parse a repeatable option such as ``NAME=LOW,HIGH``, where `form` is ``LOW,HIGH``."""
    parsed = {}
    for name, value in assignments(option, given).items():
        try:
            parsed[name] = [float(part) for part, _ in zip(value.split(","), form.split(","), strict=True)]
        except ValueError:
            raise InputError(f'{option} {name} got "{value}". Give numbers, as in {name}={form}.') from None
    return parsed


def matching(paths: Iterable[PathLike]) -> list[str]:
    """Expand wildcards, which Windows' shells leave to the program. What exists, or matches nothing, stays."""
    return [found for path in paths for found in _matches(str(user_path(path))) or [os.fspath(path)]]


def _matches(pattern: str) -> list[str]:
    if os.path.lexists(pattern):
        return []
    # Brackets are more often part of a name than a wildcard.
    for each in (pattern.replace("[", "[[]"), pattern):
        found = glob.glob(each, recursive=True)  # noqa: PTH207 (Path.glob takes no absolute pattern)
        if found := [path for path in found if not Path(path).name.startswith("~$")]:  # Excel's lock files
            return sorted(found)
    return []


def names(given: str | None) -> list[str] | None:
    """Parse a comma-separated option."""
    return None if given is None else [name.strip() for name in given.split(",") if name.strip()]
