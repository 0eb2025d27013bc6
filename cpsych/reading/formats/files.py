"""From a path to the files in it. Archives are read in memory, so no name in one is ever used as a path."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath

from cpsych.reading.findings import Findings
from cpsych.reading.formats.cells import composed
from cpsych.reading.formats.limits import check_bytes
from cpsych.support.errors import InputError

JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
# In order of preference, where one wide table is present in several formats.
DATA_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".dat", ".iqdat", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet"),
    *(".sav", ".zsav", ".mat", ".rdata", ".rda", ".rds", ".xlsb", *JSON_SUFFIXES, ".gz", ".bz2", ".xz", ".zip", ""),
)
# Experiments often save their data twice, and old workbooks are often kept beside their conversions.
_SUFFIXES_OF_ORIGINALS = (".csv", ".tsv", ".txt", ".xlsx")
_SUFFIXES_OF_COPIES = (".xls", ".xlsb", ".ods", *JSON_SUFFIXES)
_EPRIME_BINARY = re.compile(r"\.(edat|emrg)\d?$", re.IGNORECASE)
_DECOMPRESSORS = {b"\x1f\x8b": gzip.open, b"BZh91AY": bz2.open, b"\xfd7zXZ": lzma.open}
_CHUNK_BYTES = 1 << 24


@dataclass(frozen=True)
class File:
    """A file's name as messages show it, its content, and whether it was found in a folder or archive."""

    name: str
    content: bytes
    is_member: bool = False
    load_original: "Callable[[], File] | None" = None
    """Loads the file beside it that has its name and another format, and so may hold the same table."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", composed(self.name))

    @property
    def stem(self) -> str:
        return self._unpacked_path.stem

    @property
    def suffix(self) -> str:
        return self._unpacked_path.suffix.lower()

    @property
    def _unpacked_path(self) -> PurePosixPath:
        return PurePosixPath(re.sub(r"\.(gz|bz2|xz)$", "", self.name.replace("\\", "/")))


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


def is_eprime_binary(name: str) -> bool:
    return bool(_EPRIME_BINARY.search(name))


def _folder_members(folder: Path, findings: Findings) -> Iterator[File]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be listed ({error.strerror}). Fix that, or give the files by name.")

    names = []
    for parent, subfolders, files in os.walk(folder, onerror=refuse):
        subfolders[:] = sorted(name for name in subfolders if not _is_hidden(name))
        for link in (Path(parent, name) for name in subfolders if Path(parent, name).is_symlink()):
            findings.warnings.add("left out, as links to folders are not followed.", str(link))
        paths = (Path(parent, name) for name in sorted(files) if not _is_hidden(name))
        names += [str(path) for path in paths if path.is_file() or not path.exists()]
    yield from _members(names, lambda at: load_file(Path(names[at]), names[at], is_member=True), findings)


def _archive_members(file: File, findings: Findings) -> Iterator[File]:
    with opening(file.name, "a zip archive"), zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        members, names = [], []
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            inner = member.filename.replace("\\", "/")
            if not (member.is_dir() or any(map(_is_hidden, inner.split("/")))):
                members.append(member)
                names.append(f"{file.name}/{inner}")

        def load(at: int) -> File:
            with opening(file.name, "a zip archive"), archive.open(members[at]) as stream:
                return File(names[at], _decompressed(names[at], stream.read(members[at].file_size)), is_member=True)

        unpacked = 0
        for inner_file in _members(names, load, findings):
            unpacked += len(inner_file.content)
            check_bytes(file.name, unpacked)
            yield inner_file


def _members(names: list[str], load: Callable[[int], File], findings: Findings) -> Iterator[File]:
    """Those of the named files that may hold data. `load` takes a place among the names."""
    suffixes = [PurePosixPath(name).suffix.lower() for name in names]
    bare = [name[: len(name) - len(suffix)] for name, suffix in zip(names, suffixes, strict=True)]
    originals = {bare[at]: at for at, suffix in enumerate(suffixes) if suffix in _SUFFIXES_OF_ORIGINALS}
    has_data = any(suffix in DATA_SUFFIXES for suffix in suffixes)
    for at, (name, suffix) in enumerate(zip(names, suffixes, strict=True)):
        if suffix in _SUFFIXES_OF_COPIES and bare[at] in originals:
            yield replace(load(at), load_original=partial(load, originals[bare[at]]))
        elif suffix in DATA_SUFFIXES or (is_eprime_binary(name) and not has_data):  # decoding then says what to do
            yield load(at)
        elif is_eprime_binary(name):
            findings.notes.add("left out, as E-Prime's text logs and exports are read, and not its binary files.", name)
        else:
            findings.notes.add("left out, as no kind of data file.", name)


def _is_hidden(name: str) -> bool:
    """Whether the name is one that operating systems and editors leave beside real files."""
    return name.startswith((".", "~$", "__MACOSX")) and name not in (".", "..")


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
