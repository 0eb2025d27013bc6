"""Compiling loops with Numba, with a disk cache that cannot go stale.

Numba notices only changes to a function's own file, so code that it inlined from another file would outlive an edit
or an upgrade. Here the cache's folder is named after the source of every module that compiles this way, and of those
whose constants they take in.
"""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, overload

import numba

from cpsych.storage import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_ALSO_COMPILED_IN = ("jit.py", "vector_math.py")


@functools.cache
def _cache_for_this_source() -> Path:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"cpsych.jit" in source or path.name in _ALSO_COMPILED_IN:
            digest.update(source)
    return cache_folder("loops") / digest.hexdigest()[:16]


@overload
def compiled(function: Function) -> Function: ...
@overload
def compiled(*, inline: bool = False, reorder: bool = False) -> Callable[[Function], Function]: ...


def compiled(function: Any = None, *, inline: bool = False, reorder: bool = False) -> Any:
    """Compile on first use, releasing the interpreter lock.

    `inline` spares a small function its call, and `reorder` lets sums be regrouped so that they vectorise.
    """
    if function is None:
        return functools.partial(compiled, inline=inline, reorder=reorder)
    fastmath = {"reassoc", "contract"} if reorder else False
    dispatcher = numba.njit(function, nogil=True, error_model="numpy", forceinline=inline, fastmath=fastmath)
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_for_this_source())
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        pass  # nowhere is writable, so each run compiles again
    finally:
        numba.config.CACHE_DIR = users_folder
    return dispatcher
