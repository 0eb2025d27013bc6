"""Calling a compiled function from Python."""

import ctypes
import functools
import struct
from collections.abc import Callable
from typing import Any, TypeVar, overload

import numpy as np

from cpsych.kernels.loops import library
from cpsych.kernels.loops.translation import Loop, Module
from cpsych.kernels.loops.values import (
    BOOL,
    FLOAT,
    INT,
    POINTER,
    Array,
    Range,
    Scalar,
    Value,
    filled,
    like,
    mapped,
    scalars,
)
from cpsych.kernels.loops.writer import Writer
from cpsych.kernels.machine_code import address_of

Function = TypeVar("Function", bound=Callable[..., Any])

_FORMATS = {BOOL: "?7x", INT: "q", FLOAT: "d", POINTER: "Q"}  # each scalar crosses as a word of eight bytes


@overload
def compiled(function: Function) -> Function: ...
@overload
def compiled(*, inline: bool = False, reorder: bool = False) -> Callable[[Function], Function]: ...


def compiled(function: Any = None, *, inline: bool = False, reorder: bool = False) -> Any:
    """Compile on first use, for the types of the arguments. A call releases the interpreter lock.

    `inline` spares a small function its call, and `reorder` lets sums be regrouped so that they vectorise.
    """
    if function is None:
        return functools.partial(compiled, inline=inline, reorder=reorder)
    loop = Loop(function, inline, reorder)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return run(loop, arguments)

    call.loop = loop  # type: ignore[attr-defined]
    return call


def run(loop: Loop, arguments: tuple[Any, ...]) -> Any:
    words: list[Any] = []
    copies: list[tuple[np.ndarray, np.ndarray]] = []
    result = _entry(loop, _describe(arguments, words, copies))(words)
    for original, copy in copies:
        if original.flags.writeable:
            original[...] = copy
    return result


def _describe(value: Any, words: list[Any], copies: list[tuple[np.ndarray, np.ndarray]]) -> Value:
    """A value's type. Its scalars are added to `words`, and arrays that had to be made contiguous to `copies`."""
    match value:
        case np.ndarray():
            if not value.flags.c_contiguous:
                copies.append((value, value := np.ascontiguousarray(value)))
            words += value.ctypes.data, *value.shape
            return Array(value.dtype, Scalar(POINTER), (Scalar(INT),) * value.ndim)
        case tuple():
            return like(value, [_describe(each, words, copies) for each in value])
        case range():
            return _describe(Range(value.start, value.stop, value.step), words, copies)
        case np.random.Generator():
            words.append(value.bit_generator.ctypes.bit_generator.value)
            return Scalar(POINTER)
    words.append(value)
    return Scalar({"b": BOOL, "i": INT, "f": FLOAT}[np.dtype(type(value)).kind])


@functools.cache
def _entry(loop: Loop, types: Value) -> Callable[[list[Any]], Any]:
    source, result = _source(loop, types)
    library.link_numpy()
    enter = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)(address_of(source, "enter"))
    release = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 2)(address_of(source, "release"))
    given, taken = (struct.Struct("=" + "".join(_FORMATS[s.kind] for s in scalars(each))) for each in (types, result))

    def call(words: list[Any]) -> Any:
        newest, answer = ctypes.byref(ctypes.c_void_p()), ctypes.create_string_buffer(taken.size)
        enter(newest, given.pack(*words), answer)
        try:
            return _to_python(filled(result, taken.unpack(answer)))
        finally:
            release(newest, None)

    return call


def _source(loop: Loop, types: Value) -> tuple[str, Value]:
    """A module whose ``enter`` takes the words of the arguments and fills in those of the result; and that's type."""
    module, w = Module(), Writer()

    def words(value: Value, start: str) -> Value:
        at = iter(range(len(scalars(value))))
        return mapped(lambda each: Scalar(each.kind, w.do(f"getelementptr i64, ptr {start}, i64 {next(at)}")), value)

    result = module.call(w, loop, w.read(words(types, "%arguments")))
    w.write(words(result, "%result"), result)
    w.lines.append("ret void")
    return "\n".join([*module.definitions, w.function("void @enter(ptr %newest, ptr %arguments, ptr %result)")]), result


def _to_python(value: Value) -> Any:
    match value:
        case Array():
            array = np.empty(value.shape, value.dtype)
            ctypes.memmove(array.ctypes.data, value.data, array.nbytes)  # type: ignore[arg-type]
            return array
        case tuple():
            return like(value, map(_to_python, value))
    return value
