"""From JSON text to values. A file may hold one, one a line, or several run together."""

import json
import re
from collections import Counter
from typing import Any

from cpsych.reading.formats.files import JSON_SUFFIXES, File
from cpsych.reading.formats.table import IsName, NoTrials
from cpsych.support.errors import InputError
from cpsych.support.wording import quoted

_START = re.compile(r'[\[\]\s,\x1e]*\{\s*["}]|\[\s*\]\s*$')
_BETWEEN = re.compile(r"[\s,\ufeff\x1a\x1e]*")
_KEY = re.compile(r'"([^"\n]{1,60})"\s*:\s*(\[?)')
_CHARACTERS_TO_JUDGE = 1_000_000


class _RepeatedKey(ValueError):
    """The parser would keep only the last of the values."""


def is_json(file: File, start: str) -> bool:
    return bool(_START.match(start) or (start and file.suffix in JSON_SUFFIXES))


def values_in(file: File, text: str, is_name: IsName) -> list[Any]:
    # Programs that write JSON by hand leave tabs and line ends in strings.
    parser = json.JSONDecoder(object_pairs_hook=_object, strict=False)
    values: list[Any] = []
    place = 0
    while (place := _BETWEEN.match(text, place).end()) < len(text):  # type: ignore[union-attr]
        try:
            value, end = parser.raw_decode(text, place)
            value = unquoted(value) if isinstance(value, str) else value
            if values and not isinstance(value, list | dict):
                raise json.JSONDecodeError("Expecting a list or an object", text, place)
        except ValueError as error:
            raise _refusal(file, text, place, error, is_name) from None
        values.append(value)
        place = end
    return values


def unquoted(text: str) -> Any:
    """The records in a string, as servers store what a page has sent; or else the string."""
    try:
        return json.loads(text, object_pairs_hook=_object, strict=False) if _START.match(text) else text
    except ValueError:
        return text


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        for key, value in pairs:
            if value is not fields[key] and value != fields[key]:
                raise _RepeatedKey(f"{quoted(key)} has two values in one object, here or below")
    return fields


def _refusal(file: File, text: str, start: int, error: ValueError, is_name: IsName) -> InputError:
    if isinstance(error, json.JSONDecodeError):
        is_cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        place = min(error.pos, len(text.rstrip()))
        cause = "it ends too early" if is_cut else re.sub(" at$", "", error.msg[0].lower() + error.msg[1:])
    else:
        place, cause = start, str(error) if isinstance(error, _RepeatedKey) else "a number has too many digits"
    line, column = text.count("\n", 0, place) + 1, place - text.rfind("\n", 0, place)
    kind = NoTrials if file.is_member and not _may_hold_trials(text, is_name) else InputError
    return kind(f"{file.name}, line {line}, column {column}: broken JSON ({cause}). Correct it, or export it again.")


def _may_hold_trials(text: str, is_name: IsName) -> bool:
    """Settings are often written loosely, with comments. They name no column twice, and none before a list."""
    known = [(key, opens) for key, opens in _KEY.findall(text[:_CHARACTERS_TO_JUDGE]) if is_name(key)]
    counts = Counter(key for key, _ in known)
    is_list = text.lstrip("\ufeff \t\r\n").startswith("[")
    return bool(known) and (is_list or max(counts.values()) > 1 or any(opens for _, opens in known))
