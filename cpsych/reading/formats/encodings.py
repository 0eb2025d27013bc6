"""Which encoding a text file has."""

import codecs

from cpsych.reading.findings import Findings
from cpsych.reading.formats.files import File
from cpsych.reading.formats.table import NoTrials
from cpsych.support.errors import InputError
from cpsych.support.wording import quoted

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Python counts these as text encodings, but no file is saved in them.
_NOT_FOR_FILES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "charmap"}


def check_encoding(name: str | None) -> None:
    if name is None:
        return
    try:
        is_for_files = bool("a".encode(name)) and codecs.lookup(name).name not in _NOT_FOR_FILES
    except (LookupError, TypeError, ValueError):
        is_for_files = False
    if not is_for_files:
        raise InputError(
            f"--encoding is {quoted(str(name))}, which is no encoding of text. "
            "Give a name such as cp1250, cp1251, mac_roman, shift_jis or gbk."
        )


def encoding_of(file: File, given: str | None, findings: Findings) -> str:
    """Unicode if the file is, or else the given encoding, or else that of Western European Windows."""
    start = file.content[:1000]
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), "utf-8")
    if encoding == "utf-8" and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    for candidate in (encoding, given or "cp1252", "latin-1") if encoding == "utf-8" else (encoding,):
        try:
            if "\0" in file.content.decode(candidate):
                break
        except UnicodeError:
            if candidate == given and b"\0" not in file.content:
                raise InputError(f"{file.name} is not in {given}. Correct --encoding, or save it as UTF-8.") from None
            continue
        if candidate != encoding and not given:
            findings.warnings.add(
                "not UTF-8, so read as Western European text. "
                "If ids or labels look wrong, name its encoding with --encoding, or save as UTF-8.",
                file.name,
            )
        return candidate
    raise NoTrials(f"{file.name} is damaged, or neither text nor a format that cpsych reads. Save the table as CSV.")
