"""Compiling loops with Numba, with a disk cache that cannot go stale.

Numba notices only changes to a function's own file, so code that it inlined from another file would outlive an edit
or an upgrade. Here the cache's folder is named after all the package's source.
"""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from cpsych.storage import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _cache_for_this_source() -> Path:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"cpsych.jit" in source or path.name in ("jit.py", "streams.py", "vector_math.py"):
            digest.update(source)
    return cache_folder("loops") / digest.hexdigest()[:16]


def compiled(function: Function) -> Function:
    """Compile on first use, releasing the interpreter lock."""
    dispatcher = numba.njit(function, nogil=True, error_model="numpy")
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_for_this_source())
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        pass  # nowhere is writable, so each run compiles again
    finally:
        numba.config.CACHE_DIR = users_folder
    return cast(Function, dispatcher)
