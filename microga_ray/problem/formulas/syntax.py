"""From a formula's text to a tree that holds nothing but the language's own operations."""

import ast
import math
import re
import sys
import warnings

from microga_ray import checks
from microga_ray.problem.formulas.operations import ARITHMETIC, COMPARISONS, FUNCTIONS

MAX_LENGTH = 10_000
MAX_DEPTH = 200
_KEYWORDS = {"and", "or", "not", "if", "else", "in", "True", "False", "None"}
_TOKEN = re.compile(
    r"""'[^']*'|"[^"]*"|\d[\w.]*|`(?P<quoted>[^`]+)`|(?P<name>[^\W\d]\w*)|(?P<other>\S)"""
)
_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!=", "\N{MINUS SIGN}": "-", "\N{EN DASH}": "-"}
_REMEDIES = {
    "^": "write a power as **",
    "&": "write 'and'",
    "|": "write 'or'",
    "?": "write a conditional as 'a if condition else b'",
    "{": "write names without braces",
    "#": "leave it out",
    "\\": "leave it out",
}
_PLAIN = (ast.BoolOp, ast.IfExp, ast.Name)


def parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise ValueError(f"it has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    names: list[str] = []
    source = _TOKEN.sub(lambda token: _disguise(token, names), re.sub(r"\s", " ", text)).strip()
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError):
        lone = re.search(r"(?<![<>=!])=(?!=)", source)
        remedy = "compare with ==" if lone else "check its brackets and operators"
        raise ValueError(f"it is not a formula; {remedy}") from None
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            if not re.fullmatch(r"_\d+_", node.id):
                raise ValueError("it is not a formula; check its brackets and operators")
            node.id = names[int(node.id.strip("_"))]
    _check(tree, 0)
    return tree


def operands(node: ast.expr) -> list[ast.expr]:
    """The values that a node is computed from."""
    if isinstance(node, ast.Call):
        return node.args
    if isinstance(node, ast.Subscript):
        return [node.value]
    return [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]


def _disguise(token: re.Match[str], names: list[str]) -> str:
    """Number the names, since Python would refuse `yield` and respell `µ`."""
    if token["other"] in _REMEDIES:
        raise ValueError(f"{token[0]!r} has no meaning here; {_REMEDIES[token[0]]}")
    if token["quoted"] or (token["name"] and token["name"] not in _KEYWORDS):
        names.append(token["quoted"] or token["name"])
        return f" _{len(names) - 1}_ "
    return _SPELLINGS.get(token[0], token[0])


def _too_deep() -> ValueError:
    return ValueError(f"it is over {MAX_DEPTH} operations deep; split it, or use sum(a, b, ...)")


def _check(node: ast.expr, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise _too_deep()
    inner = operands(node)
    match node:
        case ast.Constant(value=int() | float() as number):
            if not abs(number) <= sys.float_info.max:
                raise ValueError("a number in it is too large; the limit is 1e308")
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            _check_call(name, len(node.args))
        case ast.Compare(ops=[ast.In() | ast.NotIn()], comparators=[ast.Tuple() | ast.List()]):
            inner = [node.left, *operands(node.comparators[0])]
        case ast.Compare() if all(type(each) in COMPARISONS for each in node.ops):
            pass
        case ast.BinOp() if type(node.op) in ARITHMETIC:
            pass
        case (
            ast.Constant(value=str() | None)
            | ast.UnaryOp(op=ast.USub() | ast.UAdd() | ast.Not())
            | ast.Subscript(value=ast.Name(), slice=ast.Constant(value=int()))
        ):
            pass
        case _ if not isinstance(node, _PLAIN):
            raise ValueError(
                "a formula holds only numbers, names, quoted text, arithmetic, comparisons, "
                "and, or, not, 'a if condition else b' and mathematical functions such as sqrt(x)"
            )
    for each in inner:
        _check(each, depth + 1)


def _check_call(name: str, count: int) -> None:
    function = FUNCTIONS[checks.one_of("function", name, FUNCTIONS)]
    if not function.least <= count <= function.most:
        most = "more" if function.most == math.inf else function.most
        takes = function.least if function.least == most else f"{function.least} or {most}"
        raise ValueError(f"{name} is given {count} arguments, but takes {takes}")
