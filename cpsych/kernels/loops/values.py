"""What a Python expression stands for while it is compiled.

A value is a `Scalar`, an `Array`, a `Range`, a tuple or named tuple of values, or a Python object that is known
already, such as a constant. Functions take and return all the scalars of their values, one by one.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpsych.kernels.llvm.instructions import double

BOOL, INT, FLOAT, POINTER = "i1", "i64", "double", "ptr"

Value = Any


class Unsupported(TypeError):
    """Code that is valid Python, but not of the part that is compiled."""

    is_placed = False  # whether the message names a file and line yet


@dataclass(frozen=True, slots=True)
class Scalar:
    kind: str
    register: str = ""

    def __str__(self) -> str:
        return f"{self.kind} {self.register}"


@dataclass(frozen=True, slots=True)
class Array:
    """Its elements are contiguous, in C's order."""

    dtype: np.dtype
    data: Scalar
    shape: tuple[Value, ...]


@dataclass(frozen=True, slots=True)
class Range:
    start: Value
    stop: Value
    step: Value


def scalar(value: Value) -> Scalar:
    match value:
        case Scalar():
            return value
        case bool():
            return Scalar(BOOL, str(int(value)))
        case int():
            if not -(2**63) <= value < 2**63:
                raise Unsupported("a whole number does not fit in 64 bits")
            return Scalar(INT, f"{value:d}")
        case float():
            return Scalar(FLOAT, double(value))
    raise Unsupported(f"a value of type {type(value).__name__} is used as a number")


def like(original: tuple, parts: Iterable[Any]) -> tuple:
    """A tuple of the same class."""
    return getattr(original, "_make", tuple)(parts)


def mapped(change: Callable[[Scalar], Any], value: Value) -> Value:
    """The same structure, with each scalar changed."""
    match value:
        case None:
            return None
        case Array():
            return Array(value.dtype, change(value.data), mapped(change, value.shape))
        case Range():
            return Range(*mapped(change, (value.start, value.stop, value.step)))
        case tuple():
            return like(value, [mapped(change, each) for each in value])
    return change(scalar(value))


def scalars(value: Value) -> list[Scalar]:
    found: list[Scalar] = []
    mapped(found.append, value)
    return found


def filled(structure: Value, parts: Iterable[Any]) -> Value:
    """The inverse of `scalars`."""
    remaining = iter(parts)
    return mapped(lambda _: next(remaining), structure)


def type_of(value: Value) -> Value:
    return mapped(lambda each: Scalar(each.kind), value)


def signature(value: Value, with_kinds: bool = True) -> object:
    """Equal for values of one type. `type_of` will not do, since named tuples of different classes can be equal."""
    match value:
        case Array():
            return Array, value.dtype, len(value.shape)
        case tuple():
            return type(value), *[signature(each, with_kinds) for each in value]
        case Range() | None:
            return type(value)
    return scalar(value).kind if with_kinds else Scalar


def require_same_structure(first: Value, second: Value) -> None:
    if signature(first, with_kinds=False) != signature(second, with_kinds=False):
        raise Unsupported("one variable, result or choice is given values of two types")
