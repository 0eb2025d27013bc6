"""The functions that compiled code may call, beside other compiled functions and the constructors of named tuples."""

import ctypes
import functools
import math
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from cpsych.kernels.loops import arrays
from cpsych.kernels.loops.values import FLOAT, INT, POINTER, Array, Range, Scalar, Unsupported, Value, scalar
from cpsych.kernels.loops.writer import FAULTS, Writer

DRAWS = {
    "random": "random_standard_uniform",
    "standard_normal": "random_standard_normal",
    "standard_exponential": "random_standard_exponential",
    "standard_gamma": "random_standard_gamma",
}
"""A generator's methods, and the C functions behind them, which NumPy exports for such use."""

_MESSAGES = "".join(
    f'@{name} = private constant [{len(text) + 1} x i8] c"{text}\\00"\n' for name, text in FAULTS.items()
)

SOURCE = f"""
declare double @llvm.exp.f64(double)
declare double @llvm.log.f64(double)
declare double @llvm.sqrt.f64(double)
declare double @llvm.fabs.f64(double)
declare double @llvm.pow.f64(double, double)
declare i64 @llvm.fptosi.sat.i64.f64(double)
declare double @log1p(double) nounwind willreturn memory(none)
declare double @random_standard_uniform(ptr) nounwind willreturn memory(inaccessiblemem: readwrite)
declare double @random_standard_normal(ptr) nounwind willreturn memory(inaccessiblemem: readwrite)
declare double @random_standard_exponential(ptr) nounwind willreturn memory(inaccessiblemem: readwrite)
declare double @random_standard_gamma(ptr, double) nounwind willreturn memory(inaccessiblemem: readwrite)
declare ptr @malloc(i64)
declare void @free(ptr)
declare void @Py_FatalError(ptr) cold noreturn nounwind
{_MESSAGES}
define internal void @require(i1 %holds, ptr %message) alwaysinline {{
  br i1 %holds, label %end, label %fail
fail:
  call void @Py_FatalError(ptr %message)
  unreachable
end:
  ret void
}}

define internal i64 @floor_divide(i64 %a, i64 %b) alwaysinline {{
  %towards_zero = sdiv i64 %a, %b
  %rest = srem i64 %a, %b
  %signs = xor i64 %rest, %b
  %differ = icmp slt i64 %signs, 0
  %inexact = icmp ne i64 %rest, 0
  %is_above = and i1 %differ, %inexact
  %excess = zext i1 %is_above to i64
  %floor = sub i64 %towards_zero, %excess
  ret i64 %floor
}}

define internal noalias ptr @allocate(ptr %newest, i64 %size) noinline nounwind {{
  %with_link = add i64 %size, 16
  %block = call ptr @malloc(i64 %with_link)
  %is_given = icmp ne ptr %block, null
  call void @require(i1 %is_given, ptr @no_memory)
  %previous = load ptr, ptr %newest
  store ptr %previous, ptr %block
  store ptr %block, ptr %newest
  %data = getelementptr i8, ptr %block, i64 16
  ret ptr %data
}}

; Free the blocks that are newer than %kept.
define void @release(ptr %newest, ptr %kept) noinline nounwind {{
  br label %test
test:
  %block = load ptr, ptr %newest
  %is_done = icmp eq ptr %block, %kept
  br i1 %is_done, label %end, label %free
free:
  %previous = load ptr, ptr %block
  store ptr %previous, ptr %newest
  call void @free(ptr %block)
  br label %test
end:
  ret void
}}
{arrays.ELEMENT_TYPES}"""


@functools.cache
def link() -> None:
    """Tell LLVM where the functions of NumPy and Python are."""
    numpy = ctypes.CDLL(np.random._generator.__file__)
    for owner, name in [(ctypes.pythonapi, "Py_FatalError"), *((numpy, name) for name in DRAWS.values())]:
        llvm.add_symbol(name, ctypes.cast(owner[name], ctypes.c_void_p).value)


def call_address(address: int, *arguments: np.ndarray | int) -> None:
    """Call machine code that takes whole numbers and pointers to arrays."""
    words = [each.ctypes.data if isinstance(each, np.ndarray) else int(each) for each in arguments]
    ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * len(words))(address)(*words)


def _call_address(w: Writer, address: Scalar, *arguments: Value) -> None:
    given = [each.data if isinstance(each, Array) else w.convert(each, INT) for each in arguments]
    w.call("void", w.do(f"inttoptr {address} to {POINTER}"), *given)


def _of_float(name: str) -> Callable[..., Scalar]:
    return lambda w, value: w.call(FLOAT, f"@{name}", w.convert(value, FLOAT))


def draw(w: Writer, method: str, rng: Value, *given: Value) -> Scalar:
    if scalar(rng).kind != POINTER or len(given) != (method == "standard_gamma"):
        raise Unsupported(f"`{method}` can only draw one number from a generator")
    shapes = [w.select(w.compare("<", each, 0), math.nan, each) for each in given]
    return w.call(FLOAT, f"@{DRAWS[method]}", rng, *shapes)


def _abs(w: Writer, value: Value) -> Scalar:
    if scalar(value).kind == FLOAT:
        return w.call(FLOAT, "@llvm.fabs.f64", value)
    return w.select(w.compare("<", value, 0), w.arithmetic("-", 0, value), value)


def _int(w: Writer, value: Value) -> Scalar:
    return w.call(INT, "@llvm.fptosi.sat.i64.f64", value) if scalar(value).kind == FLOAT else w.convert(value, INT)


def _range(w: Writer, *given: Value) -> Range:
    match [w.convert(each, INT) for each in given]:
        case [stop]:
            return Range(0, stop, 1)
        case [start, stop]:
            return Range(start, stop, 1)
        case [start, stop, step]:
            w.require(w.compare("!=", step, 0), "zero_step")
            return Range(start, stop, step)
    raise Unsupported("`range` takes one to three arguments")


FUNCTIONS: dict[Any, Callable[..., Value]] = {
    abs: _abs,
    int: _int,
    len: lambda w, value: value.shape[0] if isinstance(value, Array) else len(value),
    max: lambda w, first, second: w.select(w.compare(">", second, first), second, first),
    min: lambda w, first, second: w.select(w.compare("<", second, first), second, first),
    range: _range,
    math.exp: _of_float("llvm.exp.f64"),
    math.isnan: lambda w, value: w.compare("!=", value, value),
    math.log: _of_float("llvm.log.f64"),
    math.log1p: _of_float("log1p"),
    math.sqrt: _of_float("llvm.sqrt.f64"),
    np.empty: arrays.empty,
    np.full: arrays.full,
    np.zeros: lambda w, shape, dtype=float: arrays.full(w, shape, False, np.dtype(dtype)),
    call_address: _call_address,
}
"""Where `math` would raise an error, these give NaN or an infinity. So do `/` by 0, `**` and a gamma draw.

`int` gives 0 for NaN, and the nearest that fits for anything too large."""
