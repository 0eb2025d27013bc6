"""Paths and files, in ways that hold on Windows too."""

import contextlib
import os
import shutil
import stat
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

PathLike = str | os.PathLike[str]
Result = TypeVar("Result")

_SECONDS_BETWEEN_TRIES = (0.05, 0.1, 0.25, 0.6, 1.0)


class InUse(PermissionError):
    """A refusal to touch what exists, which on Windows most often means that a program has it open."""


def user_path(path: PathLike) -> Path:
    """A path that a user gave, with ``~`` expanded. ``~name`` stays as it is unless that user has a home."""
    given = Path(path)
    with contextlib.suppress(RuntimeError, OSError):
        if given.parts[:1] == ("~",) or Path(*given.parts[:1]).expanduser().is_dir():
            return given.expanduser()
    return given


def probe(folder: Path, make: bool = False) -> None:
    """Raise `OSError` unless a file can be made in `folder`. On Windows, `tempfile` would try again for hours."""
    if make:
        folder.mkdir(parents=True, exist_ok=True)
    path = folder / f".probe-{uuid.uuid4().hex}"
    path.open("xb").close()
    remove(path)


def require_closed(file: Path) -> None:
    """Raise `InUse` if a program keeps others from writing to `file`, as Excel does."""
    if file.is_file() and os.access(file, os.W_OK):
        _with_retries(lambda: file.open("r+b").close())


def move(path: Path, target: Path) -> Path:
    """Rename a file or folder, over a file that is there."""
    return _with_retries(lambda: path.replace(target))


def remove(path: Path) -> bool:
    """Delete a file or folder as far as possible, and say whether it is gone. It never raises."""

    def attempt() -> bool:
        with contextlib.suppress(OSError):
            shutil.rmtree(path, ignore_errors=True) if path.is_dir() and not path.is_symlink() else path.unlink()
        return not os.path.lexists(path)

    if attempt():
        return True
    with contextlib.suppress(OSError):  # Windows does not delete what is marked as read-only
        for entry in () if path.is_symlink() else (path, *path.rglob("*")):
            if not entry.is_symlink():
                entry.chmod(entry.stat().st_mode | stat.S_IWRITE)
    return attempt()


def _with_retries(action: Callable[[], Result]) -> Result:
    """Virus scanners and sync clients hold new files for a moment."""
    for seconds in _SECONDS_BETWEEN_TRIES:
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(seconds)
    try:
        return action()
    except PermissionError as error:
        raise InUse(error.errno, error.strerror, error.filename) from None
