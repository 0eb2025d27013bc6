"""Compiling loops with Numba, with a disk cache that cannot go stale.

Numba notices only changes to a function's own file, so code that it inlined from another file would outlive an edit
or an upgrade. Here the cache's folder is named after the processor, the source of every module that compiles this way,
and that of those whose constants they take in.
"""

import contextlib
import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, overload

import filelock
import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import cpu_target
from numba.extending import typeof_impl

from cpsych.support.filesystem import probe
from cpsych.support.storage import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_ALSO_COMPILED_IN = ("jit.py", "vector_math.py")
_SECONDS_TO_WAIT = 10
_NEWEST_TRIED_NUMBA = (0, 68)  # `_Unoptimised` leans on its internals, so a later one compiles in the usual, slow way


@functools.cache
def _cache_for_this_source() -> Path:
    digest = hashlib.sha256(repr(cpu_target.target_context.codegen().magic_tuple()).encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if b"cpsych.support.jit" in source or path.name in _ALSO_COMPILED_IN:
            digest.update(source)
    return cache_folder("loops") / digest.hexdigest()[:16]


class _SharedCache(FunctionCache):
    """Numba's cache, safe for runs that fill it at once and for a full disk."""

    def save_overload(self, sig: Any, data: Any) -> None:
        # Unlocked, two runs can give one file name to two signatures. What cannot be saved is compiled again.
        lock = filelock.FileLock(Path(self.cache_path) / "lock", timeout=_SECONDS_TO_WAIT)
        with contextlib.suppress(OSError, NotImplementedError), lock:
            super().save_overload(sig, data)


class _Unoptimised(JITCodeLibrary):
    """Code that is only ever linked into its callers.

    Numba would optimise it and make machine code of it, and then do both again at every level of the calls.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)  # it would write into the machine code


class _PartCompiler(Compiler):
    def __init__(self, typing_context: Any, target_context: Any, _: Any, *rest: Any) -> None:
        super().__init__(typing_context, target_context, _Unoptimised(target_context.codegen(), "part"), *rest)


class _Loop:
    """A function that is compiled `whole` when Python calls it, and as a `part` of any compiled caller."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        functools.update_wrapper(self, function)
        self._function, self._options = function, options | {"no_cfunc_wrapper": True}
        self.whole = self._cached_on_disk()

    @functools.cached_property
    def part(self) -> Any:
        pipeline = _PartCompiler if numba.version_info.short <= _NEWEST_TRIED_NUMBA else Compiler
        return numba.njit(self._function, no_cpython_wrapper=True, pipeline_class=pipeline, **self._options)

    def _cached_on_disk(self) -> Any:
        dispatcher = numba.njit(self._function, nogil=True, **self._options)
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(_cache_for_this_source())
        try:
            if sys.platform == "win32":  # where Numba's own probe of a folder that refuses it would take hours
                probe(_cache_for_this_source(), make=True)
            dispatcher._cache = _SharedCache(self._function)
        except (RuntimeError, OSError):
            pass  # nowhere is writable, so each run compiles again
        finally:
            numba.config.CACHE_DIR = users_folder
        return dispatcher

    def __call__(self, *arguments: Any) -> Any:
        return self.whole(*arguments)

    def __reduce__(self) -> str:
        return self._function.__qualname__


@typeof_impl.register(_Loop)
def _type_of_loop(loop: _Loop, context: Any) -> Any:
    return numba.typeof(loop.part)


@overload
def compiled(function: Function) -> Function: ...
@overload
def compiled(
    *, inline: bool = False, reorder: bool = False, allocates: bool = True
) -> Callable[[Function], Function]: ...


def compiled(function: Any = None, *, inline: bool = False, reorder: bool = False, allocates: bool = True) -> Any:
    """Compile on first use, releasing the interpreter lock.

    `inline` spares a small function its call, and `reorder` lets sums be regrouped so that they vectorise. A
    function that `allocates` nothing need not count references to its arrays, which is most of the cost of a call.
    """
    if function is None:
        return functools.partial(compiled, inline=inline, reorder=reorder, allocates=allocates)
    fastmath = {"reassoc", "contract"} if reorder else False
    return _Loop(function, error_model="numpy", forceinline=inline, fastmath=fastmath, _nrt=allocates)
