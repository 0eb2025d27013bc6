"""Telling a note from a table. A note may name the columns, and have commas, quotation marks and example rows."""

import re
from collections.abc import Iterable
from itertools import islice

from cpsych.reading.formats.cells import is_number
from cpsych.reading.formats.table import HEADER_SEARCH_ROWS, IsName, known_names

_NAME_OF_NOTE = re.compile(r"read[\W_]?me|^(notes?|code[\W_]?book|licen[cs]e|changes|changelog)$", re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r"(?<!\S)[\"'(]?[^\W\d_]+[\"').,:;!?]*(?!\S)")
_LINES_TO_JUDGE = 2000
_CONVINCING_ROWS = 5
_WORDS_OF_A_SENTENCE = 3


def is_prose(stem: str, lines: Iterable[str], separator: str, is_name: IsName) -> bool:
    """Whether sentences outnumber the rows of numbers. In doubt it is a table, so that its faults are reported."""
    is_named_so = bool(_NAME_OF_NOTE.search(stem))
    rows, is_data, is_sentence = [], [], []
    n_data = n_sentences = 0
    for line in islice(filter(str.strip, lines), _LINES_TO_JUDGE):
        rows.append(_cells(line, separator))
        is_data.append(_is_data(rows[-1], separator))
        is_sentence.append(not is_data[-1] and _is_sentence(line, separator))
        n_data, n_sentences = n_data + is_data[-1], n_sentences + is_sentence[-1]
        if n_data >= max(_CONVINCING_ROWS, n_sentences) and not is_named_so:
            return False
    if n_sentences <= (n_data / 4 if is_named_so else n_data):
        return False
    if is_named_so:
        return True
    scores = [known_names(row, is_name) for row in rows[:HEADER_SEARCH_ROWS]]
    if separator != " " and max(scores) < 2 and n_data >= _CONVINCING_ROWS:
        return False
    place = scores.index(max(scores))
    fits = [len(row) == len(rows[place]) > 1 for row in rows[place + 1 :]]
    if not fits:  # a header without trials has a message of its own
        return 2 * scores[place] < len(rows[place]) and len(rows) > 1
    is_trial = [fit and data for fit, data in zip(fits, is_data[place + 1 :], strict=True)]
    # Cells of several lines, such as pages of instructions, can outnumber the rows.
    starts_with_header = place == 0 and scores[0] >= 2 and not is_sentence[0]
    if is_trial[0] or sum(is_trial) >= 2 or (starts_with_header and n_data):
        return False
    # A table of words alone, such as ids and diagnoses, still has rows as wide as its header.
    return sum(fits) < 2 / 3 * len(fits)


def _cells(line: str, separator: str) -> list[str]:
    bare = _QUOTED.sub(lambda cell: cell[0][1:-1].replace(separator, ""), line)
    return [cell.strip() for cell in bare.split(None if separator == " " else separator)]


def _is_data(cells: list[str], separator: str) -> bool:
    filled = [cell for cell in cells if cell]
    if len(filled) > 1 and 3 * sum(map(str.isdecimal, filled)) >= len(" ".join(filled).split()):
        return True  # the usual case, and far quicker to tell
    n_numbers = sum(map(is_number, filled))
    n_words = sum(len(cell.split()) for cell in filled)
    return len(filled) > 1 and ((n_numbers >= 3 and separator != " ") or 3 * n_numbers >= n_words)


def _is_sentence(line: str, separator: str) -> bool:
    longest = line if separator != "\t" else max(line.split("\t"), key=len)
    # Chinese and Japanese have no spaces between words.
    return len(_WORD.findall(longest)) >= _WORDS_OF_A_SENTENCE or "。" in longest
