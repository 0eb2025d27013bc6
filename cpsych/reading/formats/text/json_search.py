"""Where the records are in JSON. An object is a record itself, or holds records and says what is true of them all."""

import json
import math
import re
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, field
from functools import cache, lru_cache
from itertools import filterfalse
from typing import Any

from cpsych.reading.formats.cells import Cell, clean
from cpsych.reading.formats.limits import check_depth
from cpsych.reading.formats.table import IsName, NoTrials
from cpsych.reading.formats.text.json_syntax import unquoted
from cpsych.support.errors import InputError
from cpsych.support.wording import quoted, some

HOLDING_KEY = re.compile(r"(?i)(trial|result|task|raw|exp(eriment)?)?[_ ]?data|trials|records|results|rows|responses")
"""Keys that say only that records follow."""

_ROWS_TO_JUDGE = 500
_LONGEST_SETTING = 8
LONGEST_KEY = 200
"""Of a key, so many characters are repeated in the names of what is under it."""
_ABOUT_A_RUN = re.compile("(?i)sub|participant|person|patient|id$|session|visit|study|block|total")

Fields = dict[str, Cell]


@dataclass
class Found:
    """Records, with the keys and places (from 1) that lead to them, and the fields of the objects around them."""

    records: list[Fields]
    n_known: int
    path: tuple[str | int, ...] = ()
    outer: list[Fields] = field(default_factory=list)
    """For each step of the path, the fields of the object that it is taken from."""

    def inside(self, step: str | int, fields: Fields) -> "Found":
        return Found(self.records, self.n_known, (step, *self.path), [fields, *self.outer])


class Search:
    def __init__(self, name: str, is_name: IsName) -> None:
        self.has_strays = False
        """Whether a list has single values among its records."""
        self.passed_over: set[str] = set()
        """The keys of lists that look like trials, but stand beside the one that is called so."""
        self._name = name
        self._is_name = cache(is_name)
        self._text = cache(_as_cell)  # also keeps one copy of each distinct text

    def in_value(self, value: Any, depth: int = 0) -> list[Found]:
        check_depth(self._name, depth)
        if isinstance(value, dict):
            return self._in_object(value, depth, is_item=False)
        return self._in_list(value, depth) if isinstance(value, list) else []

    def _in_list(self, items: list[Any], depth: int) -> list[Found]:
        found, records, has_singles = [], [], False
        for place, item in enumerate(items, start=1):
            if isinstance(item, dict):
                if not (inner := self._in_object(item, depth + 1, is_item=True)):
                    records.append(self._flat(item, depth=depth))
            else:
                inner = self.in_value(unquoted(item) if isinstance(item, str) else item, depth + 1)
                has_singles |= not inner and bool(item)
            found += [one.inside(place, {}) for one in inner]
        found += [self._found(records)] if any(records) else []
        self.has_strays |= has_singles and any(one.n_known >= 2 for one in found)
        return found

    def _in_object(self, fields: dict[str, Any], depth: int, is_item: bool) -> list[Found]:
        """What an object holds. An item of a list that holds nothing is a record."""
        check_depth(self._name, depth)
        nested = {key: value for key, value in fields.items() if isinstance(value, list | dict)}
        for key in filter(_is_holding, fields):
            if isinstance(fields[key], str) and not isinstance(value := unquoted(fields[key]), str):
                nested[key] = value
        if not nested:
            return []
        n_known = sum(self._is_name(key) and not _ABOUT_A_RUN.search(key) for key in fields if key not in nested)
        inner = {key: found for key, value in nested.items() if (found := self.in_value(value, depth + 1))}
        likely = [key for key, found in inner.items() if any(one.n_known >= 2 for one in found)]
        if any(map(_is_holding, likely)):
            is_holder = True
            for key in filterfalse(_is_holding, likely):  # such as practice, or what the options pay
                self.passed_over.add(key)
                inner[key] = []
        elif likely:
            is_holder = not is_item or n_known < 2
        elif columns := self._columns(nested, n_known, is_item):
            rest = self._beside(fields, columns, depth)
            rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
            return [self._found([self._flat(row, depth=depth) for row in rows]).inside("", rest)]
        elif not is_item and (records := self._keyed_records(fields, depth)):
            return [self._found(records)]
        else:  # a record may have lists of its own, such as a mouse's path
            is_holder = not is_item or (n_known < 2 and any(map(_is_holding, inner)))
        if not (is_holder and inner):
            return []
        rest = self._beside(fields, inner, depth)
        return [one.inside(key, rest) for key, found in inner.items() for one in found]

    def _beside(self, fields: dict[str, Any], taken: Container[str], depth: int) -> Fields:
        """An object's other fields. A list such as "choices" is a setting, and must not pass for that column."""
        others = {
            f"{key} list" if isinstance(value, list) and len(value) != 1 and self._is_name(key) else key: value
            for key, value in fields.items()
            if key not in taken
        }
        return self._flat(others, depth=depth)

    def _columns(self, nested: dict[str, Any], n_known_fields: int, is_item: bool) -> dict[str, list[Any]]:
        """The lists that are the columns of a table, if any are."""
        lists = {key: column for key, value in nested.items() if len(column := _as_column(value)) > 1}
        known = {key: len(column) for key, column in lists.items() if self._is_name(key)}
        if len(lists) < 2:
            return {}
        length = Counter(known.values() or map(len, lists.values())).most_common(1)[0][0]
        # A record's short lists say what was on offer.
        if is_item and (
            len(known) < 2 or (length <= _LONGEST_SETTING and n_known_fields and len(known) <= n_known_fields + 1)
        ):
            return {}
        if len(set(known.values())) > 1 and sum(size > _LONGEST_SETTING for size in known.values()) + len(known) > 2:
            sizes = some(f"{quoted(key)} has {size:,}" for key, size in known.items())
            kind = InputError if len(known) > 2 or is_item else NoTrials
            raise kind(f"{self._name}: the lists differ in length: {sizes}. Give each one value a trial.")
        columns = {key: column for key, column in lists.items() if len(column) == length}
        return columns if len(columns) > 1 and (known or length > _LONGEST_SETTING) else {}

    def _keyed_records(self, fields: dict[str, Any], depth: int) -> list[Fields]:
        """Records under numbers or random keys, as databases store a list."""
        if len(fields) < 2 or not all(isinstance(value, dict) for value in fields.values()):
            return []
        if not all(key.isdecimal() or key.startswith("-") for key in fields):
            return []
        records = [self._flat(value, depth=depth) for value in fields.values()]
        return records if self._found(records).n_known >= 2 else []

    def _found(self, records: list[Fields]) -> Found:
        names = {name for record in records[:_ROWS_TO_JUDGE] for name in record}
        return Found(records, sum(self._is_name(name) or self._is_name(name.rpartition(".")[2]) for name in names))

    def _flat(self, fields: dict[str, Any], prefix: str = "", depth: int = 0) -> Fields:
        """An object's fields as cells, with dotted names for those of the objects in it."""
        check_depth(self._name, depth)
        flat: Fields = {}
        for key, value in fields.items():
            name = self._text(prefix + key)
            if type(value) is dict:
                for inner, cell in self._flat(value, f"{name[:LONGEST_KEY]}.", depth + 1).items():
                    flat[_free(inner, flat)] = cell
            else:
                flat[_free(name, flat) if name in flat else name] = value if type(value) is int else self._cell(value)
        return flat

    def _cell(self, value: Any) -> Cell:
        if isinstance(value, list) and len(value) <= 1 and not any(isinstance(item, list | dict) for item in value):
            value = value[0] if value else None  # R writes every single value as a list
        if isinstance(value, str):
            return self._text(value)
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return ""
        return value if type(value) in (int, float) else self._text(json.dumps(value, ensure_ascii=False))


@lru_cache(maxsize=1000)
def _is_holding(key: str) -> bool:
    return bool(HOLDING_KEY.fullmatch(key))


def _as_cell(text: str) -> str:
    # JSON can spell half of a surrogate pair, which could never be written out again.
    return str(clean(text.encode(errors="replace")))


def _as_column(value: Any) -> list[Any]:
    """A list of plain values, or an object of them under row numbers, as pandas writes a column."""
    if isinstance(value, dict):
        value = list(value.values()) if all(key.isdecimal() for key in value) else []
    return [] if any(isinstance(item, dict) for item in value) else value


def _free(name: str, taken: Fields) -> str:
    """Keys that differ only in spaces, or in how they are nested, must not overwrite each other."""
    return f"{name} ({len(taken) + 1})" if name in taken else name
