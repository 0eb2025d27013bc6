"""What a Python expression stands for while it is compiled.

A value is a `Scalar`, an `Array`, a tuple or named tuple of values, or a Python object that is known already, such as a
constant. Functions take and return all the scalars of their values, one by one.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cpsych.kernels.instructions import double

BOOL, INT, FLOAT, POINTER = "i1", "i64", "double", "ptr"

Value = Any


class Unsupported(TypeError):
    """Code that is valid Python, but not of the part that is compiled."""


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


class Range(NamedTuple):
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
            return Scalar(INT, str(value))
        case float():
            return Scalar(FLOAT, double(value))
    raise Unsupported(f"a {type(value).__name__} is used as a number")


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


def require_same_structure(first: Value, second: Value) -> None:
    if mapped(lambda _: None, first) != mapped(lambda _: None, second):
        raise Unsupported("one variable, result or choice is given values of two types")
