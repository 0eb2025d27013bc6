"""The functions that compiled code may call, beside other compiled functions and the constructors of named tuples."""

import ctypes
import functools
import math
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from cpsych.kernels.loops import arrays
from cpsych.kernels.loops.values import FLOAT, INT, POINTER, Array, Range, Scalar, Value, scalar
from cpsych.kernels.loops.writer import Writer

DRAWS = {
    "random": "random_standard_uniform",
    "standard_normal": "random_standard_normal",
    "standard_exponential": "random_standard_exponential",
    "standard_gamma": "random_standard_gamma",
}
"""A generator's methods, and the C functions behind them, which NumPy exports for such use."""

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
def link_numpy() -> None:
    exported = ctypes.CDLL(np.random._generator.__file__)
    for name in DRAWS.values():
        llvm.add_symbol(name, ctypes.cast(exported[name], ctypes.c_void_p).value)


def call_address(address: int, *arguments: np.ndarray | int) -> None:
    """Call machine code that takes whole numbers and pointers to arrays."""
    words = [each.ctypes.data if isinstance(each, np.ndarray) else int(each) for each in arguments]
    ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * len(words))(address)(*words)


def _call_address(w: Writer, address: Scalar, *arguments: Value) -> None:
    given = [each.data if isinstance(each, Array) else each for each in arguments]
    w.call("void", w.do(f"inttoptr {address} to {POINTER}"), *given)


def _of_floats(name: str) -> Callable[..., Scalar]:
    return lambda w, *given: w.call(FLOAT, f"@{name}", *(w.convert(each, FLOAT) for each in given))


def draw(w: Writer, method: str, rng: Scalar, *given: Value) -> Scalar:
    return w.call(FLOAT, f"@{DRAWS[method]}", rng, *(w.convert(each, FLOAT) for each in given))


def _int(w: Writer, value: Value) -> Scalar:
    return w.call(INT, "@llvm.fptosi.sat.i64.f64", value) if scalar(value).kind == FLOAT else w.convert(value, INT)


def _range(w: Writer, *given: Value) -> Range:
    bounds = [w.convert(each, INT) for each in given]
    return Range(0, bounds[0], 1) if len(bounds) == 1 else Range(*[*bounds, 1][:3])


FUNCTIONS: dict[Any, Callable[..., Value]] = {
    abs: _of_floats("llvm.fabs.f64"),
    int: _int,
    len: lambda w, value: value.shape[0] if isinstance(value, Array) else len(value),
    max: lambda w, first, second: w.select(w.compare(">", second, first), second, first),
    min: lambda w, first, second: w.select(w.compare("<", second, first), second, first),
    range: _range,
    math.exp: _of_floats("llvm.exp.f64"),
    math.isnan: lambda w, value: w.compare("!=", value, value),
    math.log: _of_floats("llvm.log.f64"),
    math.log1p: _of_floats("log1p"),
    math.sqrt: _of_floats("llvm.sqrt.f64"),
    np.empty: arrays.empty,
    np.full: arrays.full,
    np.zeros: lambda w, shape, dtype=float: arrays.full(w, shape, False, dtype),
    call_address: _call_address,
}
"""Where `math` would raise an error, these give NaN or an infinity. So does dividing a float by 0."""
