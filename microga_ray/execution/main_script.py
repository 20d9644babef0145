"""Making a worker's ``__main__`` stand for the user's script.

The script's functions travel by value, but a pool that the objective starts sends them by name.
So a worker gives them their names back, and tells a pool's new interpreters what to import.
"""

import functools
import io
import multiprocessing
import os
import pickle
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any, Self

import cloudpickle

_GUARD = re.compile(rb"^if .*__main__", re.M)


@dataclass(frozen=True)
class MainScript:
    file: str | None
    module: str | None  # if it was run with -m
    arguments: list[str]
    start_method: str | None

    @classmethod
    def current(cls) -> Self:
        main = sys.modules["__main__"]
        file, spec = getattr(main, "__file__", None), getattr(main, "__spec__", None)
        method = multiprocessing.get_start_method(allow_none=True)
        return cls(file and os.path.abspath(file), spec and spec.name, sys.argv[:], method)

    def enter(self, relocate: Callable[[str], str]) -> None:
        """Take the script's place, without running it."""
        main = sys.modules["__main__"]
        if self.file and _is_guarded(file := relocate(self.file)):
            main.__file__ = file
            main.__spec__ = ModuleSpec(self.module, None) if self.module else None
        sys.argv[:] = self.arguments
        multiprocessing.set_start_method(self.start_method, force=True)


def _is_guarded(file: str) -> bool:
    """Whether a script can be imported without starting its run again."""
    return os.path.isfile(file) and bool(_GUARD.search(Path(file).read_bytes()))


def dumps(value: Any) -> bytes:
    """Pickle a value, and after it the names of the script's functions and classes within it."""
    buffer = io.BytesIO()
    pickler = _Pickler(buffer)
    pickler.dump(value)
    pickler.dump(dict(pickler.sent))
    return buffer.getvalue()


def loads(data: bytes) -> Any:
    unpickler = pickle.Unpickler(io.BytesIO(data))
    value = unpickler.load()
    vars(sys.modules["__main__"]).update(unpickler.load())
    return value


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.sent: dict[str, Any] = {}

    def reducer_override(self, value: Any) -> Any:
        if callable(value) and getattr(value, "__module__", None) == "__main__":
            name = getattr(value, "__qualname__", "")
            if vars(sys.modules["__main__"]).get(name) is value:
                self.sent[name] = value
            if hasattr(value, "cache_parameters"):  # which pickles by a name that no worker has
                return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
