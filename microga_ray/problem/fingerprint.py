"""Digests of what gives a problem's results, by which a resumed run notices a changed simulator."""

import dis
import functools
import hashlib
import inspect
import numbers
import os
import site
import sys
import sysconfig
from bisect import bisect_left
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from microga_ray.problem.problem import Problem
from microga_ray.problem.simulators.command import Command

_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}:"  # compiled code differs by version
_LIBRARIES = tuple(
    os.path.join(folder, "")
    for folder in (
        sysconfig.get_path("stdlib"),
        site.getusersitepackages(),
        *site.getsitepackages(),
    )
)
_NO_EFFECT = ("NOP", "EXTENDED_ARG")
_UNSET = object()
_NAMES_SHOWN = 6


def fingerprint(problem: Problem) -> dict[str, str]:
    """A digest for each part, under a label such as "template beam.inp" or "function beam"."""
    if isinstance(problem.function, Command):
        return problem.function.digests()
    found: dict[str, list[str]] = {}
    if not problem.catalog_entry:
        visited: set[int] = set()
        for start in filter(None, (problem.function, problem.setup)):
            for label, text in _parts(start, visited, is_start=True):
                found.setdefault(label, []).append(text)
    digests = {label: hashlib.sha256(repr(texts).encode()) for label, texts in found.items()}
    return {
        label: _PYTHON * label.startswith("function") + digest.hexdigest()[:16]
        for label, digest in digests.items()
    }


def difference(earlier: dict[str, str], now: dict[str, str]) -> str | None:
    """What has changed, if both are known."""
    if not earlier or not now:
        return None
    changed = [
        label
        for label in now | earlier
        if earlier.get(label) != now.get(label)
        and not (_is_of_other_python(earlier.get(label, "")) and label in now)
    ]
    more = f" and {len(changed) - _NAMES_SHOWN} more" if len(changed) > _NAMES_SHOWN else ""
    return ", ".join(changed[:_NAMES_SHOWN]) + more or None


def _is_of_other_python(digest: str) -> bool:
    return ":" in digest and not digest.startswith(_PYTHON)


def _parts(thing: Any, visited: set[int], *, is_start: bool = False) -> Iterator[tuple[str, str]]:
    """The code of a callable, and the user's other functions and the constants that it names."""
    if id(thing) in visited:
        return
    visited.add(id(thing))
    named: dict[str, Any] = {}
    if isinstance(thing, functools.partial):
        yield from _parts(thing.func, visited, is_start=is_start)
        named = {f"argument {i + 1}": each for i, each in enumerate(thing.args)} | thing.keywords
    elif isinstance(thing, FunctionType):
        if is_start or not thing.__code__.co_filename.startswith((*_LIBRARIES, "<frozen")):
            yield f"function {thing.__name__}", _text(thing.__code__)
            named = _named_by(thing)
        elif wrapped := getattr(thing, "__wrapped__", None):
            yield from _parts(wrapped, visited)
    elif wrapped := inspect.getattr_static(thing, "__wrapped__", None):  # cached, or compiled
        yield from _parts(wrapped, visited, is_start=is_start)
    elif callable(thing) and not inspect.isclass(thing):
        owner = thing.__self__ if inspect.ismethod(thing) else thing
        method = thing.__func__ if inspect.ismethod(thing) else type(thing).__call__
        if isinstance(method, FunctionType):
            yield from _parts(method, visited, is_start=is_start)
            read, written = _names(method.__code__)
            members = {name: inspect.getattr_static(owner, name, _UNSET) for name in read}
            named = {name: each for name, each in members.items() if name not in written}
    for name, value in named.items():
        if _is_constant(value):
            yield f"value {name}", _constant(value)
        elif callable(value):
            yield from _parts(value, visited)


def _named_by(function: FunctionType) -> dict[str, Any]:
    """What a function takes from outside, less what it assigns to, such as a counter."""
    code, (read, written) = function.__code__, _names(function.__code__)
    found = {name: function.__globals__[name] for name in read if name in function.__globals__}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        try:
            found[name] = cell.cell_contents
        except ValueError:  # not yet assigned
            continue
    for prefix, module in list(found.items()):
        file = isinstance(module, ModuleType) and vars(module).get("__file__")
        if file and not file.startswith(_LIBRARIES):
            own = vars(module)
            found |= {f"{prefix}.{name}": own[name] for name in read if name in own}
    defaults = zip(code.co_varnames[: code.co_argcount][::-1], (function.__defaults__ or ())[::-1])  # noqa: B905
    found |= dict(defaults) | (function.__kwdefaults__ or {})
    return {name: each for name, each in found.items() if name.rpartition(".")[2] not in written}


def _names(code: CodeType) -> tuple[list[str], set[str]]:
    """The global names and attributes that some code mentions, and the names it assigns to."""
    stores = ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")
    read = [name for name in code.co_names if not name.startswith("__")]
    written = {each.argval for each in dis.get_instructions(code) if each.opname in stores}
    for inner in (each for each in code.co_consts if isinstance(each, CodeType)):
        inner_read, inner_written = _names(inner)
        read, written = read + inner_read, written | inner_written
    return read, written


def _text(code: CodeType) -> str:
    """What the code does, whatever its comments, docstring and layout."""
    steps = [each for each in dis.get_instructions(code) if each.opname not in _NO_EFFECT]
    offsets = [each.offset for each in steps]
    arguments = [
        bisect_left(offsets, each.argval) if each.opcode in dis.hasjrel else _argument(code, each)
        for each in steps
    ]
    return repr(([each.opname for each in steps], arguments))


def _argument(code: CodeType, step: dis.Instruction) -> str:
    return _constant(code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval)


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple | frozenset):
        return all(map(_is_constant, value))
    return isinstance(value, numbers.Number | str | bytes | None)


def _constant(value: Any) -> str:
    if isinstance(value, CodeType):
        return _text(value)
    if isinstance(value, frozenset):  # whose order differs from one process to the next
        return repr(sorted(map(_constant, value)))
    return repr(value) if _is_constant(value) else type(value).__name__
