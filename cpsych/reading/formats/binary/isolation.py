"""Running a compiled parser in another process, because one wrong byte can crash it, hang it or exhaust memory."""

import atexit
import os
import sys
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from cpsych.reading.formats.files import File
from cpsych.support.errors import InputError

Parsed = TypeVar("Parsed")

# What a parser may use: a fixed allowance, and more for each unpacked byte.
SECONDS, _SECONDS_A_BYTE = 60.0, 1e-5
_MEMORY, _MEMORY_A_BYTE = 2_000_000_000, 200
_IDLE_SECONDS = 5


def isolated(parse: Callable[[File], Parsed], file: File, kind: str, n_unpacked: int = 0) -> Parsed:
    """What `parse` makes of the file. `kind` is how a message calls such a file."""
    size, process = max(len(file.content), n_unpacked), _process()
    try:
        task = process.submit(_confined, parse, File(file.name, file.content), _MEMORY + _MEMORY_A_BYTE * size)
        return task.result(SECONDS + _SECONDS_A_BYTE * size)
    except (BrokenExecutor, TimeoutError, MemoryError, KeyboardInterrupt) as error:
        _process.cache_clear()
        process.shutdown(kill_workers=True)
        if isinstance(error, KeyboardInterrupt):
            raise
        raise InputError(
            f"{file.name} is a damaged {kind}, or spreads over far more cells than it fills. "
            "Check it, or save the trials alone."
        ) from None


@cache
def _process() -> Any:
    # Unlike the standard pool, loky's needs no main guard in the user's script, and its worker leaves when idle.
    from joblib.externals import loky

    settings = {"PYTHONFAULTHANDLER": "", "PYTHONWARNINGS": "ignore", "OPENBLAS_NUM_THREADS": "1"}
    process = loky.ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, env=settings, initializer=_silence)
    atexit.register(process.shutdown)
    return process


def _silence() -> None:
    """A crashing library writes straight to the descriptor of standard error, and not through Python."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)


def _confined(parse: Callable[[File], Parsed], file: File, n_bytes: int) -> Parsed:
    if sys.platform == "linux":  # other systems do not enforce the limit
        import resource

        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        soft = in_use + n_bytes if hard == resource.RLIM_INFINITY else min(in_use + n_bytes, hard)
        resource.setrlimit(resource.RLIMIT_AS, (soft, hard))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        return parse(file)
    except (InputError, MemoryError):
        raise
    except BaseException as error:  # Rust's panics are no `Exception`, and cannot be sent back as they are
        raise ValueError(str(error) or type(error).__name__) from None
