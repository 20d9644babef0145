"""Finding the user's own functions, and the values that they name, without running any of them."""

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
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

_PLACES = sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()
_LIBRARIES = ("<frozen", *(os.path.join(folder, "") for folder in _PLACES))
_MUTATORS = {"append", "appendleft", "extend", "insert", "pop", "add", "update", "setdefault"}
_LARGEST = 10_000  # items of a container, and things that are followed
_UNSET = object()


class UsersCode:
    """What some callables can reach by name. Libraries are left out, and so is what the code
    itself assigns to, such as a counter of calls.
    """

    def __init__(self, starts: Iterable[Any]) -> None:
        self.functions: list[FunctionType] = []
        self.owners: list[Any] = []  # modules, classes and objects
        self.values: dict[tuple[int, str], tuple[str, Any]] = {}  # by owner and name
        self.names = {"__call__": None, "__init__": None}  # that may be those of attributes
        self.assigned: set[tuple[str, str]] = set()  # as "variable" or "attribute"
        self.changes_containers = False
        self._seen: dict[int, Any] = {}
        for start in starts:
            self._follow(start, is_start=True)
        known = None
        while known != (known := len(self._seen) + len(self.names)):
            for owner in self.owners[:]:
                for name in list(self.names):
                    self._name(
                        owner, "attribute", name, inspect.getattr_static(owner, name, _UNSET)
                    )

    def parts(self) -> Iterator[tuple[str, str]]:
        """A label and a text for each function and each plain value."""
        for function in self.functions:
            yield f"function {function.__name__}", _instructions(function.__code__)
        for (_, name), (kind, value) in self.values.items():
            text = _plain(value, mutable=not self.changes_containers)
            if text is not None and (kind, name) not in self.assigned:
                yield f"value {name}", text

    def _name(self, owner: Any, kind: str, name: str, value: Any) -> None:
        if value is not _UNSET:
            self.values[id(owner), name] = kind, value
            self._follow(value)

    def _follow(self, thing: Any, *, is_start: bool = False) -> None:
        if id(thing) in self._seen or len(self._seen) > _LARGEST:
            return
        self._seen[id(thing)] = thing
        if isinstance(thing, functools.partial):
            self._follow(thing.func, is_start=is_start)
            given = {f"argument {i + 1}": each for i, each in enumerate(thing.args)}
            for name, value in (given | thing.keywords).items():
                self._name(thing, "argument", name, value)
        elif isinstance(thing, MethodType):
            self._follow(thing.__func__, is_start=is_start)
            self._follow(thing.__self__)
        elif isinstance(thing, staticmethod | classmethod | property):
            self._follow(thing.fget if isinstance(thing, property) else thing.__func__)
        elif isinstance(thing, FunctionType) and (is_start or _is_users(thing)):
            self._read(thing)
        elif _is_users(thing):
            self.owners.append(thing)
        elif wrapped := inspect.getattr_static(thing, "__wrapped__", None):  # cached, or compiled
            self._follow(wrapped, is_start=is_start)

    def _read(self, function: FunctionType) -> None:
        self.functions.append(function)
        code, named = function.__code__, dict[str, Any]()
        for each in _nested(code):
            self._note_changes(each)
            names = [name for name in each.co_names if not name.startswith("__")]
            self.names |= dict.fromkeys(names)
            named |= {name: function.__globals__.get(name, _UNSET) for name in names}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet assigned
                named[name] = cell.cell_contents
        last_first = code.co_varnames[: code.co_argcount][::-1], (function.__defaults__ or ())[::-1]
        named |= dict(zip(*last_first, strict=False)) | (function.__kwdefaults__ or {})
        for name, value in named.items():
            self._name(function, "variable", name, value)

    def _note_changes(self, code: CodeType) -> None:
        self.changes_containers |= not _MUTATORS.isdisjoint(code.co_names)
        for before, step in pairwise(dis.get_instructions(code)):
            self.changes_containers |= step.opname in ("STORE_SUBSCR", "STORE_SLICE")
            is_outer = step.opname == "STORE_DEREF" and step.argval in code.co_freevars
            if step.opname == "STORE_GLOBAL" or is_outer:
                self.assigned.add(("variable", step.argval))
            elif step.opname == "STORE_ATTR" and code.co_name not in ("__init__", "__post_init__"):
                # Setting up a local object, as in `model.load = 5`, changes nothing that lasts.
                target = before.argval[-1] if isinstance(before.argval, tuple) else before.argval
                if not (before.opname.startswith("LOAD_FAST") and target != "self"):
                    self.assigned.add(("attribute", step.argval))


def _is_users(thing: Any) -> bool:
    if isinstance(thing, FunctionType):
        return not thing.__code__.co_filename.startswith(_LIBRARIES)
    kind = thing if isinstance(thing, type) else type(thing)
    module = thing if isinstance(thing, ModuleType) else sys.modules.get(kind.__module__)
    if file := getattr(module, "__dict__", {}).get("__file__"):
        return not file.startswith((*_LIBRARIES, os.path.dirname(os.path.dirname(__file__))))
    return kind is SimpleNamespace or kind.__module__ == "__main__"


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _instructions(code: CodeType) -> str:
    """What the code does, whatever its comments, docstring and layout."""
    steps = [
        step for step in dis.get_instructions(code) if step.opname not in ("NOP", "EXTENDED_ARG")
    ]
    offsets, found = [step.offset for step in steps], []
    for step in steps:
        value = code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval
        value = bisect_left(offsets, value) if step.opcode in dis.hasjrel else value
        text = _instructions(value) if isinstance(value, CodeType) else _plain(value, mutable=False)
        found.append((step.opname, text))
    return repr(found)


def _plain(value: Any, *, mutable: bool, depth: int = 0) -> str | None:
    """The text of a number, a string, or a container of those. None for anything else."""
    if isinstance(value, numbers.Number | str | bytes | None):
        return repr(value)
    if mutable and isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return hashlib.sha256(value.tobytes()).hexdigest() if value.size <= _LARGEST else None
    kinds = (tuple, frozenset, list, dict, set) if mutable else (tuple, frozenset)
    if not isinstance(value, kinds) or len(value) > _LARGEST or depth > 5:
        return None
    items = value.items() if isinstance(value, dict) else value
    texts = [_plain(each, mutable=mutable, depth=depth + 1) for each in items]
    is_unordered = isinstance(value, set | frozenset)  # its order differs between processes
    return None if None in texts else repr(sorted(map(str, texts)) if is_unordered else texts)
