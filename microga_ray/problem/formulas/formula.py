"""A formula: parsed once, then computed for many designs or rows at a time."""

import ast
import reprlib
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from microga_ray import checks
from microga_ray.problem.formulas import operations
from microga_ray.problem.formulas.kinds import CONDITION, Kind, kind_of
from microga_ray.problem.formulas.operations import ARITHMETIC, CONSTANTS, FUNCTIONS
from microga_ray.problem.formulas.syntax import operands, parse

# An array for each name: floats, objects for text, or rows of floats for a list. NaN is unknown.
Values = Mapping[str, Any]


@dataclass(frozen=True)
class Formula:
    """Arithmetic on named values, in Python's notation. It reaches nothing but those values.

    Examples
    --------
    >>> Formula("2 * half if half > 1 else 0")({"half": np.array([1.0, 4.0])})
    array([0., 8.])
    """

    text: str

    def __post_init__(self) -> None:
        if not isinstance(self.text, str):
            raise TypeError(f"a formula must be text such as '2 * width', not {self.text!r}")
        with self._about():
            for node in _walk(self._tree):
                _refuse_runaway(node)

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.text,)

    def __call__(self, values: Values) -> Any:
        with np.errstate(all="ignore"):
            return _compute(self._tree, values)

    @cached_property
    def names(self) -> list[str]:
        """The names in it. Those of constants count, since a variable may be called `e`."""
        return list(dict.fromkeys(n.id for n in _walk(self._tree) if isinstance(n, ast.Name)))

    def kind(self, known: Mapping[str, Kind]) -> Kind:
        """The kind of value that it gives. Raises if it makes no sense with the `known` names."""
        with self._about():
            kind = kind_of(self._tree, known)
            if kind.name in ("list", "nothing"):
                raise ValueError("it must give a number, text or a condition")
            return kind

    def check_condition(self, known: Mapping[str, Kind]) -> None:
        if self.kind(known) != CONDITION:
            raise ValueError(f"{self.text!r} is not a condition; compare it, as in 'x <= 1'")

    def shortfall(self, values: Values) -> Any:
        """How far a condition is from holding, as a guide to where it does."""
        with np.errstate(all="ignore"):
            return _shortfall(self._tree, values)

    @cached_property
    def _tree(self) -> ast.expr:
        return parse(self.text)

    def _about(self) -> AbstractContextManager[None]:
        short = len(self.text) <= 200
        return checks.about(f"formula {repr(self.text) if short else reprlib.repr(self.text)}")


def _walk(node: ast.expr) -> Iterator[ast.expr]:
    nodes = [node]
    for each in nodes:
        yield each
        nodes += operands(each)


def _refuse_runaway(node: ast.expr) -> None:
    match node:
        case ast.BinOp(op=ast.Pow()) | ast.Call(func=ast.Name(id="pow")):
            if not any(isinstance(each, ast.Name) for each in _walk(node)):
                kind_of(node, {})
                with np.errstate(all="ignore"):
                    if np.isinf(_compute(node, {})):
                        raise ValueError("a power in it is too large; the limit is 1e308")


def _compute(node: ast.expr, values: Values) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return np.float64(number)
        case ast.Constant(value=value):
            return None if value is None else np.array(value, object)
        case ast.Name(id=name):
            return values[name] if name in values else np.float64(CONSTANTS[name])
        case ast.Tuple() | ast.List():
            return [_compute(each, values) for each in node.elts]
    return _apply(node, [_compute(each, values) for each in operands(node)])


def _apply(node: ast.expr, given: list[Any]) -> Any:
    match node:
        case ast.BinOp():
            return ARITHMETIC[type(node.op)](*given)
        case ast.UnaryOp(op=ast.Not()):
            return 1 - operations.truth(given[0])
        case ast.UnaryOp():
            return -given[0] if isinstance(node.op, ast.USub) else given[0]
        case ast.BoolOp():
            join = operations.both if isinstance(node.op, ast.And) else operations.either
            return reduce(join, map(operations.truth, given))
        case ast.Compare(ops=[ast.In() | ast.NotIn() as operator]):
            equal = (operations.compare(ast.Eq(), given[0], each) for each in given[1])
            found = reduce(operations.either, equal, np.float64(0))
            return found if isinstance(operator, ast.In) else 1 - found
        case ast.Compare():
            return reduce(operations.both, map(operations.compare, node.ops, given, given[1:]))
        case ast.Call(func=ast.Name(id=name)):
            return FUNCTIONS[name].apply(*given)
        case ast.Subscript(slice=ast.Constant(value=int() as index)):
            return given[0][:, int(index)]
    return operations.choose(*given)


def _shortfall(node: ast.expr, values: Values) -> Any:
    if isinstance(node, ast.BoolOp):
        parts = [_shortfall(each, values) for each in node.values]
        return reduce(np.add if isinstance(node.op, ast.And) else np.fmin, parts)
    if isinstance(node, ast.Compare):
        sides = [_compute(each, values) for each in operands(node)]
        if all(getattr(side, "dtype", None) == np.float64 for side in sides):
            return sum(
                np.where(operations.compare(operator, left, right) == 1, 0, abs(left - right))
                for operator, (left, right) in zip(node.ops, pairwise(sides), strict=True)
            )
    return 1 - operations.truth(_compute(node, values))
