"""The one step from a file's bytes to tables. The format is told from the content, never from the name."""

import re
import warnings
from pathlib import PurePosixPath

from cpsych.reading.findings import Findings
from cpsych.reading.formats import excel, matlab, parquet, r_data, spss
from cpsych.reading.formats.delimited import read_delimited
from cpsych.reading.formats.encodings import check_encoding, encoding_of
from cpsych.reading.formats.files import File, is_archive, opening
from cpsych.reading.formats.table import IsName, NoTrials, Table, under_header

FORMATS = [excel.FORMAT, parquet.FORMAT, spss.FORMAT, matlab.FORMAT, r_data.FORMAT]
"""Whatever is none of these is read as delimited text."""

_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"


def decode(file: File, is_name: IsName, findings: Findings, encoding: str | None = None) -> list[Table]:
    """The tables of a file: one, or one for each sheet or variable. `is_name` helps to find their headers.

    `encoding` is that of text which is not Unicode.
    """
    check_encoding(encoding)
    if is_archive(file):
        raise NoTrials(f"{file.name} is an archive inside a folder or archive. Give it as a source of its own.")
    if file.content.startswith(_OLD_OR_LOCKED_WORKBOOK) or b"opendocument.spreadsheet" in file.content[:100]:
        raise NoTrials(f"{file.name} is an .xls, .ods or password-protected workbook. Save it as .xlsx or CSV.")
    for kind, mark, read_frames, is_grid in FORMATS:
        if re.match(mark, file.content):
            with opening(file.name, kind), warnings.catch_warnings(action="ignore"):
                frames = read_frames(file)
                tables = [Table.from_frame(*_names(file, part, len(frames)), frames[part]) for part in frames]
            if not tables:
                raise NoTrials(f"{file.name} holds no table with named columns. Save the trials as CSV.")
            return [under_header(sheet, is_name, findings) for sheet in tables] if is_grid else tables
    return [read_delimited(file, encoding_of(file, encoding, findings), _names(file)[1], is_name, findings)]


def _names(file: File, part: str = "", n_parts: int = 1) -> tuple[str, str]:
    """A table's name and stem."""
    if n_parts > 1:
        return f"{file.name}/{part}", part
    return file.name, PurePosixPath(re.sub(r"\.(gz|bz2|xz)$", "", file.name.replace("\\", "/"))).stem
