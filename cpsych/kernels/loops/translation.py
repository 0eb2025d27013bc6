"""From a function's syntax tree to LLVM source, for the types of its arguments. Other syntax is refused."""

import ast
import builtins
import functools
import linecache
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple

from cpsych.kernels.loops import arrays, library
from cpsych.kernels.loops.arrays import NEWEST_BLOCK
from cpsych.kernels.loops.values import (
    POINTER,
    Array,
    Range,
    Scalar,
    Unsupported,
    Value,
    filled,
    mapped,
    scalars,
    type_of,
)
from cpsych.kernels.loops.writer import Writer

_SYMBOLS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "**"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
}


@dataclass(frozen=True)
class Loop:
    """A function to compile, and the options of `compiled`."""

    function: Callable[..., Any]
    inline: bool
    reorder: bool


class _Translated(NamedTuple):
    name: str
    result: Value
    holds_memory: bool


class Module:
    """Gathers a function and all that it calls."""

    def __init__(self) -> None:
        self.definitions = [library.SOURCE]
        self._translated: dict[tuple[Loop, str], _Translated] = {}

    def call(self, w: Writer, loop: Loop, arguments: tuple[Value, ...]) -> Value:
        key = loop, repr(types := type_of(arguments))
        if key not in self._translated:
            self._translated[key] = _Function(self, loop).translate(types)
        name, result, holds_memory = self._translated[key]
        w.holds_memory |= holds_memory
        parts, returned = scalars(result), w.call(_structure(result), name, NEWEST_BLOCK, *arguments)
        return filled(
            result, [Scalar(each.kind, w.do(f"extractvalue {returned}, {n}")) for n, each in enumerate(parts)]
        )


def _structure(value: Value) -> str:
    return f"{{{', '.join(each.kind for each in scalars(value))}}}"


@functools.cache
def _definitions(path: str) -> dict[tuple[str, int], ast.FunctionDef]:
    """A file's functions, by name and first line."""
    nodes = [node for node in ast.walk(ast.parse("".join(linecache.getlines(path)))) if type(node) is ast.FunctionDef]
    return {(node.name, [*node.decorator_list, node][0].lineno): node for node in nodes}


class _Function:
    def __init__(self, module: Module, loop: Loop) -> None:
        self._module, self._loop, self._writer = module, loop, Writer(loop.reorder)
        self._arguments: dict[str, Value] = {}
        self._variables: dict[str, Value] = {}
        self._result: Value = None

    def translate(self, types: tuple[Value, ...]) -> _Translated:
        w, code = self._writer, self._loop.function.__code__
        tree = _definitions(code.co_filename)[code.co_name, code.co_firstlineno]
        given = mapped(lambda each: Scalar(each.kind, w.name("%argument")), types)
        self._arguments = dict(zip([each.arg for each in tree.args.args], given, strict=True))
        for node in ast.walk(tree):
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and node.id in self._arguments:
                self._assign(node, self._arguments.pop(node.id))
        older = Scalar(POINTER, w.do(f"load ptr, {NEWEST_BLOCK}"))
        self._statements(tree.body)
        w.jump("exit", "exit")
        returned = Scalar(_structure(self._result), "poison")
        for n, each in enumerate(scalars(w.read(self._result))):
            returned = Scalar(returned.kind, w.do(f"insertvalue {returned}, {each}, {n}"))
        # Arrays are freed as a function ends, unless it returns any: then its caller frees them.
        returns_arrays = any(each.kind == POINTER for each in scalars(self._result))
        if w.holds_memory and not returns_arrays:
            w.call("void", "@release", NEWEST_BLOCK, older)
        w.lines.append(f"ret {returned}")
        name = f"@{code.co_name}.{len(self._module.definitions)}"
        heading = f"internal {returned.kind} {name}({', '.join(map(str, scalars((NEWEST_BLOCK, given))))})"
        self._module.definitions.append(w.function(f"{heading} nounwind {'alwaysinline' * self._loop.inline}"))
        return _Translated(name, type_of(self._result), w.holds_memory and returns_arrays)

    def _statements(self, nodes: list[ast.stmt]) -> None:
        for node in nodes:
            try:
                self._statement(node)
            except Unsupported as error:
                error.add_note(f"{self._loop.function.__code__.co_filename}, line {node.lineno}")
                raise

    def _statement(self, node: ast.stmt) -> None:
        w = self._writer
        match node:
            case ast.Expr(expression):
                self._value(expression)
            case ast.Assign(targets, expression):
                value = self._value(expression)
                for target in targets:
                    self._assign(target, value)
            case ast.AugAssign(ast.Name() as target, operator, expression):
                self._assign(target, w.arithmetic(_symbol(operator), self._value(target), self._value(expression)))
            case ast.AugAssign(ast.Subscript(array, index), operator, expression):
                element = self._view(self._value(array), index)
                before = arrays.load(w, element)
                arrays.store(w, element, w.arithmetic(_symbol(operator), before, self._value(expression)))
            case ast.If(test, body, otherwise):
                w.choose(self._value(test), lambda: self._statements(body), lambda: self._statements(otherwise))
            case ast.While(test, body, []):
                with w.repeat(lambda: self._value(test)):
                    self._statements(body)
            case ast.For(target, source, body, []):
                items = self._value(source)
                with w.count(items if isinstance(items, Range) else Range(0, items.shape[0], 1)) as at:
                    self._assign(
                        target, at if isinstance(items, Range) else arrays.load(w, arrays.view(w, items, [at]))
                    )
                    self._statements(body)
            case ast.Continue():
                w.jump(w.exits[-1].again, w.name("unreached"))
            case ast.Break():
                w.jump(w.exits[-1].end, w.name("unreached"))
            case ast.Return(expression):
                value = self._value(expression) if expression else None
                self._result = w.variable(value) if self._result is None else self._result
                w.write(self._result, value)
                w.jump("exit", w.name("unreached"))
            case _:
                raise Unsupported(f"`{ast.unparse(node)}` cannot be compiled")

    def _assign(self, target: ast.expr, value: Value) -> None:
        w = self._writer
        match target, value:
            case ast.Name("_"), _:
                pass
            case ast.Name(name), _:
                if name not in self._variables:
                    self._variables[name] = w.variable(value)
                w.write(self._variables[name], value)
            case ast.Subscript(array, index), _:
                arrays.store(w, self._view(self._value(array), index), value)
            case ast.Tuple(targets), tuple():
                for each, part in zip(targets, value, strict=True):
                    self._assign(each, part)
            case ast.Tuple(), Array(shape=(int(length), *_)):
                self._assign(target, tuple(arrays.load(w, arrays.view(w, value, [n])) for n in range(length)))
            case _:
                raise Unsupported(f"`{ast.unparse(target)}` cannot be assigned this value")

    def _value(self, node: ast.expr) -> Value:
        w = self._writer
        match node:
            case ast.Constant(constant):
                return constant
            case ast.Name(name):
                return self._named(name)
            case ast.Attribute(owner, name):
                return self._attribute(self._value(owner), name)
            case ast.Tuple(parts):
                return self._values(parts)
            case ast.Subscript(container, index):
                whole = self._value(container)
                return (
                    whole[self._value(index)] if isinstance(whole, tuple) else arrays.load(w, self._view(whole, index))
                )
            case ast.UnaryOp(ast.Not(), operand):
                return w.select(w.truth(self._value(operand)), False, True)
            case ast.UnaryOp(ast.USub(), operand):
                value = self._value(operand)
                return -value if isinstance(value, int | float) else w.arithmetic("*", -1, value)
            case ast.BinOp(left, operator, right):
                return w.arithmetic(_symbol(operator), self._value(left), self._value(right))
            case ast.Compare(left, operators, others):
                return self._compare(self._value(left), operators, others)
            case ast.BoolOp(operator, [first, *others]):
                value, rest = self._value(first), ast.BoolOp(operator, others) if others[1:] else others[0]
                outcomes = [lambda: self._value(rest), lambda: value]
                return w.choose(value, *(outcomes if isinstance(operator, ast.And) else outcomes[::-1]))
            case ast.IfExp(test, yes, no):
                return w.choose(self._value(test), lambda: self._value(yes), lambda: self._value(no))
            case ast.Call(function, arguments, []):
                return self._call(function, arguments)
        raise Unsupported(f"`{ast.unparse(node)}` cannot be compiled")

    def _values(self, nodes: list[ast.expr]) -> tuple[Value, ...]:
        values: list[Value] = []
        for node in nodes:
            values += self._value(node.value) if isinstance(node, ast.Starred) else [self._value(node)]
        return tuple(values)

    def _named(self, name: str) -> Value:
        if name in self._arguments:
            return self._arguments[name]
        if name in self._variables:
            return self._writer.read(self._variables[name])
        if name in self._loop.function.__code__.co_varnames:
            raise Unsupported(f"`{name}` is read above its first assignment")
        return (vars(builtins) | self._loop.function.__globals__)[name]

    def _attribute(self, owner: Value, name: str) -> Value:
        match owner, name:
            case Array(), "size":
                return arrays.size(self._writer, owner.shape)
            case Array(), "flat":
                return arrays.flat(self._writer, owner)
            case (Array(), "shape") | (ModuleType() | tuple(), _):
                return getattr(owner, name)
        raise Unsupported(f"`.{name}` cannot be compiled")

    def _view(self, array: Array, index: ast.expr) -> Array:
        return arrays.view(self._writer, array, self._values(index.elts if isinstance(index, ast.Tuple) else [index]))

    def _compare(self, left: Value, operators: list[ast.cmpop], others: list[ast.expr]) -> Value:
        holds = self._writer.compare(_symbol(operators[0]), left, right := self._value(others[0]))
        if len(operators) == 1:
            return holds
        return self._writer.choose(holds, lambda: self._compare(right, operators[1:], others[1:]), lambda: False)

    def _call(self, node: ast.expr, arguments: list[ast.expr]) -> Value:
        w = self._writer
        if isinstance(node, ast.Attribute) and node.attr in library.DRAWS:
            return library.draw(w, node.attr, self._value(node.value), *self._values(arguments))
        function, given = self._value(node), self._values(arguments)
        if hasattr(function, "loop"):
            return self._module.call(w, function.loop, given)
        if hasattr(function, "_fields"):
            return function(*given)
        if function in library.FUNCTIONS:
            return library.FUNCTIONS[function](w, *given)
        raise Unsupported(f"`{ast.unparse(node)}` is not among the functions that compiled code may call")


def _symbol(operator: ast.AST) -> str:
    if type(operator) not in _SYMBOLS:
        raise Unsupported(f"the operator {type(operator).__name__} cannot be compiled")
    return _SYMBOLS[type(operator)]
