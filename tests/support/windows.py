"""Windows' refusals, imitated."""

import builtins
import errno
import io
import math
import os
from pathlib import Path

from cpsych.support import filesystem


def refuse(monkeypatch, module, name, applies):
    """Make a function fail as on Windows whenever `applies` says so of its arguments."""
    real = getattr(module, name)

    def call(*arguments, **options):
        if not isinstance(arguments[0], int) and applies(Path(os.fsdecode(arguments[0])), *arguments[1:]):
            raise PermissionError(errno.EACCES, "Access is denied", str(arguments[0]))
        return real(*arguments, **options)

    monkeypatch.setattr(module, name, call)


def hold_open(monkeypatch, file, times=math.inf):
    """For so many `times`, the file cannot be written or moved, nor can a folder that holds it."""
    monkeypatch.setattr(filesystem, "_SECONDS_BETWEEN_TRIES", [0 for _ in filesystem._SECONDS_BETWEEN_TRIES])
    refusals = []

    def refused(is_touched):
        if is_touched and len(refusals) < times:
            refusals.append(file)
            return True
        return False

    refuse(monkeypatch, io, "open", lambda path, mode="r", *_: refused(path == file and mode not in ("r", "rb")))
    for name in ("rename", "replace"):
        refuse(monkeypatch, os, name, lambda path, to: refused(file.is_relative_to(path) or Path(to) == file))
    return refusals


def refuse_new_files(monkeypatch, folder):
    """The folder looks writable and is not, which `tempfile` takes for a clash of names."""
    refusals = []

    def refused(path, is_new):
        if is_new and path.is_relative_to(folder) and not path.is_dir():
            refusals.append(path)
            return True
        return False

    refuse(monkeypatch, os, "open", lambda path, flags, *_: refused(path, flags & (os.O_CREAT | os.O_RDWR)))
    for module in (io, builtins):
        refuse(monkeypatch, module, "open", lambda path, mode="r", *_: refused(path, mode[0] in "wx"))
    monkeypatch.setattr("tempfile._O_TMPFILE_WORKS", False, raising=False)
    monkeypatch.setattr("tempfile._os", _AsWindows())
    monkeypatch.setattr("tempfile.TMP_MAX", 50)
    return refusals


class _AsWindows:
    name = "nt"

    def __getattr__(self, name):
        return getattr(os, name)
