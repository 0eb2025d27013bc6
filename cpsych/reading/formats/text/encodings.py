"""Which encoding a text file has, and its lines."""

import codecs
import io
import re
from collections.abc import Iterator

from cpsych.reading.findings import Findings
from cpsych.reading.formats.files import File
from cpsych.reading.formats.table import NoTrials
from cpsych.support.errors import InputError
from cpsych.support.wording import quoted

# A byte-order mark, or the zeros around plain letters. UTF-32 comes first because its mark starts as UTF-16's does.
_STARTS = {
    rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"\xef\xbb\xbf": "utf-8",
    rb"([^\0]\0\0\0){2}": "utf-32-le",
    rb"(\0\0\0[^\0]){2}": "utf-32-be",
    rb"([^\0]\0){2}": "utf-16-le",
    rb"(\0[^\0]){2}": "utf-16-be",
}
# Python counts these as text encodings, but no file is saved in them.
_NOT_FOR_FILES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "charmap", "utf-7"}
_START_BYTES = 1000


class WrongEncoding(InputError):
    """A file is not in the encoding that the user named."""


def check_encoding(name: str | None) -> None:
    if name is None:
        return
    try:
        is_for_files = bool("a".encode(name)) and codecs.lookup(name).name not in _NOT_FOR_FILES
    except (LookupError, TypeError, ValueError):
        is_for_files = False
    if not is_for_files:
        raise InputError(
            f"--encoding is {quoted(name)}, which is no encoding of text files. "
            "Give a name such as cp1250, cp1251, mac_roman, shift_jis or gbk."
        )


def encoding_of(file: File, given: str | None, findings: Findings) -> str:
    """Unicode if the file is, or else the given encoding, or else that of Western European Windows."""
    start = file.content[:_START_BYTES]
    encoding = next((name for mark, name in _STARTS.items() if re.match(mark, start)), "utf-8")
    if encoding == "utf-8" and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if encoding != "utf-8":
        candidates = [encoding]
    elif given is None:
        candidates = [encoding, "cp1252", "latin-1"]
    else:  # ISO 2022 is ASCII with escapes, and so passes for UTF-8
        is_escaped = codecs.lookup(given).name.startswith("iso2022") and file.content.isascii()
        candidates = [given] if is_escaped else [encoding, given]
    for candidate in candidates:
        try:
            # The plain decoder lets UTF-16 without a mark pass, on which `lines_of` would then fail.
            if "\0" in codecs.getincrementaldecoder(candidate)().decode(file.content, final=True):
                break
        except UnicodeError:
            continue
        if candidate != encoding and given is None:
            findings.warnings.add(
                "not UTF-8, so read as Western European text. "
                "If ids or labels look wrong, name its encoding with --encoding, or save as UTF-8.",
                file.name,
            )
        return candidate
    if given and encoding == "utf-8" and b"\0" not in file.content:
        raise WrongEncoding(f"{file.name} is neither UTF-8 nor {given}. Correct --encoding, or save it as UTF-8.")
    raise NoTrials(f"{file.name} is damaged, or neither text nor a format that cpsych reads. Save the table as CSV.")


def start_of(file: File, encoding: str) -> str:
    return file.content[:_START_BYTES].decode(encoding, "ignore").lstrip("\ufeff \t\r\n")


def lines_of(file: File, encoding: str) -> Iterator[str]:
    # Joined files have byte-order marks in the middle, and old ones end with Ctrl-Z.
    return (line.strip("\ufeff\x1a") for line in io.TextIOWrapper(io.BytesIO(file.content), encoding))
