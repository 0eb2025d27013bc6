"""What the user has said about the files, checked and in one form."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from cpsych.options import DataOptions
from cpsych.reading.formats.cells import as_text, clean
from cpsych.reading.layouts.roles import checked_roles
from cpsych.support.errors import InputError

FILE_OPTIONS = ("columns", "decks", "deck_order", "where", "missing")
"""The fields of `DataOptions` that mean nothing once the trials have been read."""


@dataclass(frozen=True)
class Given:
    """The `FILE_OPTIONS` and ``encoding``, with ``decks`` as `codes` and ``deck_order`` as `order`."""

    columns: Mapping[str, str] = field(default_factory=dict)
    codes: tuple[str, ...] = ()
    order: str | None = None
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    missing: tuple[str, ...] = ()
    encoding: str | None = None

    @classmethod
    def of(cls, options: DataOptions, roles: Iterable[str]) -> "Given":
        codes = options.decks.split(",") if isinstance(options.decks, str) else options.decks
        return cls(
            checked_roles(as_mapping("columns", options.columns), roles),
            as_list(codes),
            None if options.deck_order is None else str(options.deck_order),
            {str(name): as_list(values) for name, values in as_mapping("where", options.where).items()},
            as_list(options.missing),
            options.encoding,
        )


def as_mapping(keyword: str, given: Any) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f'{keyword} must be a mapping, as in {keyword}={{"NAME": "VALUE"}}.')
    return given or {}


def as_list(given: Any) -> tuple[str, ...]:
    """One value or several, as text."""
    several = given if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]
    return () if given is None else tuple(as_text(clean(each)) for each in several)
