"""What kind of value a formula gives, worked out before any is computed."""

import ast
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from microga_ray import checks
from microga_ray.problem.formulas.operations import CONSTANTS
from microga_ray.problem.formulas.syntax import operands


class Kind(NamedTuple):
    name: str
    options: tuple[Any, ...] = ()  # all that a text can be, if that is known
    length: int = 0  # of a list


REAL, WHOLE, CONDITION, NOTHING = Kind("real"), Kind("whole"), Kind("condition"), Kind("nothing")
_ALWAYS_WHOLE = {"floor", "ceil", "int", "sign"}
_KEEP_WHOLE = {"abs", "min", "max", "sum"}


def kind_of(node: ast.expr, known: Mapping[str, Kind]) -> Kind:
    """Raises where a name is unknown, or an operation does not suit its operands."""
    match node:
        case ast.Constant(value=str() as text):
            return Kind("text", (text,))
        case ast.Constant(value=value):
            return {bool: CONDITION, int: WHOLE, float: REAL}.get(type(value), NOTHING)
        case ast.Name(id=name) if name in CONSTANTS and name not in known:
            return CONDITION if name in ("true", "false") else REAL
        case ast.Name(id=name):
            return known[checks.one_of("name", name, known)]
        case ast.Compare():
            return _comparison(node, known)
        case ast.IfExp():
            _numbers([node.test], known)
            return _alternatives(kind_of(node.body, known), kind_of(node.orelse, known))
        case ast.Subscript(value=ast.Name(id=name), slice=ast.Constant(value=int() as index)):
            if index >= (length := kind_of(node.value, known).length):
                raise ValueError(f"{name!r} has {length} items, counted from 0, so no item {index}")
            return WHOLE
        case ast.Call(func=ast.Name(id=name)):
            return _call(name, node.args, known)
    return _operation(node, _numbers(operands(node), known))


def _numbers(nodes: list[ast.expr], known: Mapping[str, Kind]) -> Kind:
    """The kind of their sum."""
    kinds = [kind_of(node, known) for node in nodes]
    for node, kind in zip(nodes, kinds, strict=True):
        if kind not in (REAL, WHOLE, CONDITION):
            remedy = "take an item, or its sum" if kind.length else "compare it with == or !="
            raise ValueError(f"{ast.unparse(node)} is not a number; {remedy}")
    return REAL if REAL in kinds else WHOLE


def _operation(node: ast.expr, of_operands: Kind) -> Kind:
    match node:
        case ast.BoolOp() | ast.UnaryOp(op=ast.Not()):
            return CONDITION
        case ast.BinOp(op=ast.Pow(), right=ast.Constant()):
            return of_operands
        case ast.BinOp(op=ast.Div() | ast.Pow()):
            return REAL
    return of_operands


def _call(name: str, arguments: list[ast.expr], known: Mapping[str, Kind]) -> Kind:
    if name in ("min", "max", "sum") and len(arguments) == 1:
        if not kind_of(arguments[0], known).length:
            raise ValueError(f"{name} needs several numbers, or a variable that is a list")
        return WHOLE
    kind = _numbers(arguments, known)
    if name in _ALWAYS_WHOLE or (name == "round" and len(arguments) == 1):
        return WHOLE
    return kind if name in _KEEP_WHOLE else REAL


def _alternatives(first: Kind, second: Kind) -> Kind:
    if first.name == second.name == "text":
        return Kind("text", tuple(dict.fromkeys(first.options + second.options)))
    if not {first, second} <= {REAL, WHOLE, CONDITION}:
        raise ValueError("a conditional must give a number either way, or text either way")
    if first == second:
        return first
    return REAL if REAL in (first, second) else WHOLE


def _comparison(node: ast.Compare, known: Mapping[str, Kind]) -> Kind:
    sides = [node.left, *node.comparators]
    if isinstance(node.ops[0], ast.In | ast.NotIn):
        sides = [node.left, *operands(node.comparators[0])]
        pairs = [(0, i) for i in range(1, len(sides))]
    elif all(isinstance(each, ast.Eq | ast.NotEq) for each in node.ops):
        pairs = list(pairwise(range(len(sides))))
    else:
        _numbers(sides, known)
        return CONDITION
    kinds = [kind_of(side, known) for side in sides]
    for left, right in pairs:
        _check_equality(kinds[left], kinds[right])
    return CONDITION


def _check_equality(left: Kind, right: Kind) -> None:
    if left.length or right.length:
        raise ValueError("a list cannot be compared; take an item, or its sum")
    if NOTHING in (left, right):
        return
    if (left.name == "text") != (right.name == "text"):
        raise ValueError("it compares text with a number; quote both or neither")
    if left.options and right.options and not set(left.options) & set(right.options):
        few, many = sorted((right.options, left.options), key=len)
        checks.one_of("option", few[0], map(str, many))
