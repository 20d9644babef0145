"""What a formula can compute, on arrays with one entry for each design or row.

Numbers are floats, so no power can run away. A condition is 1, 0, or NaN where it is unknown.
"""

import ast
import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

CONSTANTS = {"pi": math.pi, "e": math.e, "true": 1.0, "false": 0.0}

ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
}
COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


class Function(NamedTuple):
    apply: Callable[..., Any]
    least: int = 1  # arguments
    most: float = 1


def _over_all(pairwise: np.ufunc) -> Function:
    """A function of several numbers, or of the items of one list."""

    def apply(*values: Any) -> Any:
        if len(values) == 1 and np.ndim(values[0]) == 2:
            return pairwise.reduce(values[0], axis=1)
        return reduce(pairwise, values)

    return Function(apply, 1, math.inf)


def _round(value: Any, places: Any = 0.0) -> Any:
    scale = np.power(10.0, places)
    return np.rint(value * scale) / scale


def _log(value: Any, base: Any = math.e) -> Any:
    return np.log(value) / np.log(base)


_AS_IN_NUMPY = (
    "abs sign sqrt cbrt exp log10 log2 floor ceil degrees radians "
    "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
)
FUNCTIONS = {name: Function(getattr(np, name)) for name in _AS_IN_NUMPY.split()} | {
    "atan2": Function(np.atan2, 2, 2),
    "pow": Function(np.power, 2, 2),
    "hypot": Function(lambda *sides: reduce(np.hypot, sides), 2, math.inf),
    "int": Function(np.trunc),
    "log": Function(_log, 1, 2),
    "round": Function(_round, 1, 2),
    "min": _over_all(np.minimum),
    "max": _over_all(np.maximum),
    "sum": _over_all(np.add),
}


def is_unknown(value: Any) -> Any:
    """NaN marks an unknown value, among texts too."""
    return np.not_equal(value, value)


def compare(operator: ast.cmpop, left: Any, right: Any) -> Any:
    if left is None or right is None:
        other = right if left is None else left
        absent = is_unknown(other) | np.equal(other, np.array(None))
        return np.where(absent == isinstance(operator, ast.Eq), 1.0, 0.0)
    holds = COMPARISONS[type(operator)](left, right)
    return np.where(is_unknown(left) | is_unknown(right), np.nan, holds)


def both(left: Any, right: Any) -> Any:
    return np.where((left == 0) | (right == 0), 0.0, left * right)


def either(left: Any, right: Any) -> Any:
    return 1 - both(1 - left, 1 - right)


def truth(value: Any) -> Any:
    return np.abs(np.sign(value))


def choose(condition: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(is_unknown(condition), np.nan, np.where(condition != 0, if_true, if_false))
