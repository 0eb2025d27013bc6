"""Python's arithmetic and control flow, as LLVM instructions."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from cpsych.kernels.llvm.instructions import Instructions
from cpsych.kernels.loops.values import (
    BOOL,
    FLOAT,
    INT,
    POINTER,
    Range,
    Scalar,
    Unsupported,
    Value,
    filled,
    mapped,
    require_same_structure,
    scalar,
    scalars,
)

_NUMBERS = (BOOL, INT, FLOAT)  # each can stand for those after it
_WIDENINGS = {(BOOL, INT): "zext", (BOOL, FLOAT): "uitofp", (INT, FLOAT): "sitofp"}
_ARITHMETIC = {"+": ("add nsw", "fadd"), "-": ("sub nsw", "fsub"), "*": ("mul nsw", "fmul")}
_COMPARISONS = {
    "<": ("slt", "olt"),
    "<=": ("sle", "ole"),
    ">": ("sgt", "ogt"),
    ">=": ("sge", "oge"),
    "==": ("eq", "oeq"),
    "!=": ("ne", "une"),
}
_LONGEST_PRODUCT = 3  # higher powers of floats are left to `pow`, which rounds only once

FAULTS = {
    "no_memory": "cpsych ran out of memory",
    "negative_length": "cpsych made an array of negative length",
    "zero_divisor": "cpsych divided a whole number by zero",
    "zero_step": "cpsych made a range with a step of zero",
}
"""Where Python would raise and no number can stand for the error, the process ends with one of these messages."""


class Exits(NamedTuple):
    """Where `continue` and `break` go."""

    again: str
    end: str


def widest(*values: Value) -> str:
    """The kind that can hold them all."""
    kinds = {scalar(each).kind for each in values}
    if len(kinds) > 1 and not kinds <= set(_NUMBERS):
        raise Unsupported("a number is mixed with something else")
    return kinds.pop() if len(kinds) == 1 else max(kinds, key=_NUMBERS.index)


class Writer(Instructions):
    """With `reorder`, LLVM may regroup sums and products of floats."""

    def __init__(self, reorder: bool = False) -> None:
        super().__init__()
        self._liberties = "reassoc contract" if reorder else ""
        self.exits: list[Exits] = []
        self.holds_memory = False

    def convert(self, value: Value, kind: str) -> Scalar:
        given = scalar(value)
        if given.kind == kind:
            return given
        if (given.kind, kind) not in _WIDENINGS:
            raise Unsupported(f"a value of type {given.kind} is put where only {kind} fits")
        return Scalar(kind, self.do(f"{_WIDENINGS[given.kind, kind]} {given} to {kind}"))

    def call(self, kind: str, name: str, *arguments: Value) -> Scalar:
        instruction = f"call {kind} {name}({', '.join(map(str, scalars(arguments)))})"
        if kind != "void":
            return Scalar(kind, self.do(instruction))
        self.lines.append(instruction)
        return Scalar(kind)

    def require(self, holds: Scalar, fault: str) -> None:
        self.call("void", "@require", holds, Scalar(POINTER, f"@{fault}"))

    def arithmetic(self, symbol: str, left: Value, right: Value) -> Scalar:
        if symbol == "**":
            return self._power(left, right)
        kind = FLOAT if symbol == "/" else widest(left, right, 0)
        left, right = self.convert(left, kind), self.convert(right, kind)
        if kind == FLOAT and symbol not in ("//", "%"):
            operation = "fdiv" if symbol == "/" else _ARITHMETIC[symbol][1]
            return Scalar(kind, self.do(f"{operation} {self._liberties} {left}, {right.register}"))
        if symbol in _ARITHMETIC:
            return Scalar(kind, self.do(f"{_ARITHMETIC[symbol][0]} {left}, {right.register}"))
        self.require(self.compare("!=", right, 0), "zero_divisor")
        quotient = self.call(INT, "@floor_divide", self.convert(left, INT), right)
        return quotient if symbol == "//" else self.arithmetic("-", left, self.arithmetic("*", quotient, right))

    def _power(self, base: Value, exponent: Value) -> Scalar:
        is_constant = isinstance(exponent, int)
        kind = FLOAT if is_constant and exponent < 0 else widest(base, exponent, 0)
        if kind == INT and not is_constant:
            raise Unsupported("a whole number is raised to a variable whole power, whose sign would decide the type")
        if kind == FLOAT and not (is_constant and abs(exponent) <= _LONGEST_PRODUCT):
            return self.call(FLOAT, "@llvm.pow.f64", self.convert(base, FLOAT), self.convert(exponent, FLOAT))
        product = self.convert(1, kind)
        for _ in range(abs(exponent)):
            product = self.arithmetic("*", product, base)
        return self.arithmetic("/", 1, product) if exponent < 0 else product

    def compare(self, symbol: str, left: Value, right: Value) -> Scalar:
        kind, (of_ints, of_floats) = widest(left, right, 0), _COMPARISONS[symbol]
        test = f"fcmp {of_floats}" if kind == FLOAT else f"icmp {of_ints}"
        return Scalar(BOOL, self.do(f"{test} {self.convert(left, kind)}, {self.convert(right, kind).register}"))

    def truth(self, value: Value) -> Scalar:
        return scalar(value) if scalar(value).kind == BOOL else self.compare("!=", value, 0)

    def select(self, test: Scalar, yes: Value, no: Value) -> Scalar:
        kind = widest(yes, no)
        return Scalar(kind, self.do(f"select {test}, {self.convert(yes, kind)}, {self.convert(no, kind)}"))

    def variable(self, value: Value) -> Value:
        """Room for values of this type: the same structure, with a slot in place of each register."""
        return mapped(lambda each: Scalar(each.kind, self.slot(each.kind)), value)

    def read(self, variable: Value) -> Value:
        return mapped(lambda slot: Scalar(slot.kind, self.do(f"load {slot.kind}, ptr {slot.register}")), variable)

    def write(self, variable: Value, value: Value) -> None:
        require_same_structure(variable, value)
        for slot, each in zip(scalars(variable), scalars(value), strict=True):
            self.lines.append(f"store {self.convert(each, slot.kind)}, ptr {slot.register}")

    def choose(self, test: Value, if_true: Callable[[], Value], if_false: Callable[[], Value]) -> Value:
        """Only the chosen one is computed."""
        yes, no, after_yes, end = (self.name(stem) for stem in ("yes", "no", "chosen", "end"))
        self.branch(self.truth(test).register, yes, no)
        first = if_true()
        self.jump(after_yes, no)
        second = if_false()
        require_same_structure(first, second)
        chosen = self.variable(filled(first, map(Scalar, map(widest, scalars(first), scalars(second)))))
        self.write(chosen, second)
        self.jump(end, after_yes)
        self.write(chosen, first)
        self.jump(end, end)
        return self.read(chosen)

    @contextmanager
    def repeat(self, goes_on: Callable[[], Value], step: Callable[[], None] = lambda: None) -> Iterator[None]:
        test, body, exits = self.name("test"), self.name("body"), Exits(self.name("again"), self.name("end"))
        self.jump(test, test)
        self.branch(self.truth(goes_on()).register, body, exits.end)
        self.exits.append(exits)
        yield
        self.jump(self.exits.pop().again, exits.again)
        step()
        self.jump(test, exits.end)

    @contextmanager
    def count(self, span: Range) -> Iterator[Scalar]:
        counter = self.variable(0)
        self.write(counter, span.start)

        def goes_on() -> Scalar:
            at = self.read(counter)
            rising = self.compare(">", span.step, 0)
            return self.select(rising, self.compare("<", at, span.stop), self.compare(">", at, span.stop))

        with self.repeat(goes_on, lambda: self.write(counter, self.arithmetic("+", self.read(counter), span.step))):
            yield self.read(counter)
