"""From a path to the files in it. Archives are read in memory, so no name in one is ever used as a path."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import pandas as pd

from cpsych.reading.findings import Findings
from cpsych.reading.formats.limits import check_bytes
from cpsych.support.errors import InputError

# In order of preference, where one wide table is present in several formats.
DATA_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".dat", ".iqdat", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet"),
    *(".sav", ".zsav", ".mat", ".rdata", ".rda", ".rds", ".gz", ".bz2", ".xz", ".zip", ""),
)
_DECOMPRESSORS = {b"\x1f\x8b": gzip.open, b"BZh91AY": bz2.open, b"\xfd7zXZ": lzma.open}
_CHUNK_BYTES = 1 << 24


@dataclass(frozen=True)
class File:
    """A file's name as messages show it, its content, and whether it was found in a folder or archive."""

    name: str
    content: bytes
    is_member: bool = False


Frames = dict[str, pd.DataFrame]
"""A file's tables, by the name of their sheet or variable."""


class Format(NamedTuple):
    """A `kind` of file, the pattern that its bytes start with, and how to read it.

    With `is_grid`, the frames' columns are only numbered, and the header is sought among the rows.
    """

    kind: str
    mark: bytes
    read: Callable[[File], Frames]
    is_grid: bool = False


@contextmanager
def opening(name: str, kind: str) -> Iterator[None]:
    """Turn a library's failure into our own error. On damaged bytes, parsers raise errors of every type."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0][:120] or type(error).__name__
        raise InputError(f"{name} cannot be read as {kind} ({cause}). Check it, or save it again.") from error


def files_in(path: Path, findings: Findings) -> Iterator[File]:
    """The file itself, or the data files of a folder or zip, one at a time."""
    if path.is_dir():
        yield from _folder_members(path, findings)
        return
    file = load_file(path, str(path))
    if is_archive(file):
        yield from _archive_members(file, findings)
    else:
        yield file


def load_file(path: Path, name: str, is_member: bool = False) -> File:
    with opening(name, "a file"):
        check_bytes(name, path.stat().st_size)
        return File(name, _decompressed(name, path.read_bytes()), is_member)


def is_archive(file: File) -> bool:
    """Whether this is a zip of files, and not a workbook, which is a zip too."""
    if not file.content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return False
    with opening(file.name, "a zip archive or workbook"), zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        check_bytes(file.name, sum(member.file_size for member in archive.infolist()))
        return not {"[Content_Types].xml", "mimetype"} & set(archive.namelist())


def _folder_members(folder: Path, findings: Findings) -> Iterator[File]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be listed ({error.strerror}). Fix that, or give the files by name.")

    for parent, subfolders, names in os.walk(folder, onerror=refuse):
        subfolders[:] = sorted(name for name in subfolders if not _is_hidden(name))
        for link in (Path(parent, name) for name in subfolders if Path(parent, name).is_symlink()):
            findings.warnings.add("left out, as links to folders are not followed.", str(link))
        for path in (Path(parent, name) for name in sorted(names) if not _is_hidden(name)):
            is_special = path.exists() and not path.is_file()
            if not is_special and _may_hold_data(str(path), findings):
                yield load_file(path, str(path), is_member=True)


def _archive_members(file: File, findings: Findings) -> Iterator[File]:
    with opening(file.name, "a zip archive"), zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        unpacked = 0
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            inner = member.filename.replace("\\", "/")
            name = f"{file.name}/{inner}"
            if not (member.is_dir() or any(map(_is_hidden, inner.split("/")))) and _may_hold_data(name, findings):
                with archive.open(member) as stream:
                    content = _decompressed(name, stream.read(member.file_size))
                unpacked += len(content)
                check_bytes(file.name, unpacked)
                yield File(name, content, is_member=True)


def _is_hidden(name: str) -> bool:
    """Whether the name is one that operating systems and editors leave beside real files."""
    return name.startswith((".", "~$", "__MACOSX")) and name not in (".", "..")


def _may_hold_data(name: str, findings: Findings) -> bool:
    is_data = PurePosixPath(name).suffix.lower() in DATA_SUFFIXES
    if not is_data:
        findings.notes.add("left out, as no kind of data file.", name)
    return is_data


def _decompressed(name: str, content: bytes) -> bytes:
    decompress = next((opener for mark, opener in _DECOMPRESSORS.items() if content.startswith(mark)), None)
    if decompress is None:
        return content
    with opening(name, "a compressed file"), decompress(io.BytesIO(content)) as stream:  # type: ignore[operator]
        # These formats do not state their size, so it is counted before any of it is kept.
        while stream.read(_CHUNK_BYTES):
            check_bytes(name, stream.tell())
        stream.seek(0)
        return stream.read()
