"""What reading found out, gathered so that a thousand files give a few lines."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np


class Remarks:
    """Sentences, each with the files that it is about."""

    def __init__(self) -> None:
        self._files: defaultdict[str, list[str]] = defaultdict(list)

    def add(self, sentence: str, *files: str) -> None:
        self._files[sentence].extend(files)

    def lines(self) -> tuple[str, ...]:
        return tuple(f"{some(files, 1)}: {text}" if files else text for text, files in self._files.items())


class Findings:
    """Notes say what was understood; warnings say what the user should check."""

    def __init__(self) -> None:
        self.notes = Remarks()
        self.warnings = Remarks()


def some(names: Iterable[object], limit: int = 6) -> str:
    """The first few distinct names, and how many more there are."""
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - limit:,} more" if len(distinct) > limit else ""
    return ", ".join(_printable(str(name)) for name in distinct[:limit]) + more


def quoted(cell: object) -> str:
    """A cell as a message shows it."""
    text = _printable(str(cell)[:41])
    return f'"{text[:40]}…"' if len(text) > 40 else f'"{text}"'


def counted(number: int | np.integer, one: str, many: str = "") -> str:
    return f"1 {one}" if number == 1 else f"{number:,} {many or one + 's'}"


def n_people(number: int | np.integer) -> str:
    return counted(number, "person", "people")


def _printable(text: str) -> str:
    """Text with nothing that a terminal would act on."""
    return "".join(character if character.isprintable() else "?" for character in text)
