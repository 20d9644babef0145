"""File names as users give them to a `Command`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]


def listed(what: str, given: Any) -> list[str]:
    if isinstance(given, str | os.PathLike):
        return [os.fspath(given)]
    if not isinstance(given, Sequence):
        raise TypeError(f"{what} must be a list, not {given!r}")
    return [str(each) for each in given]


def escapes(name: str) -> bool:
    return os.path.isabs(name) or ".." in Path(name).parts


def local_name(source: str) -> str:
    """What a copy is called in an evaluation's folder."""
    return Path(source).name if escapes(source) else source


def inside(what: str, name: Any) -> str | None:
    if name is None:
        return None
    if not isinstance(name, str | os.PathLike):
        raise TypeError(f"{what} must be a file name, not {name!r}")
    if escapes(path := os.fspath(name)):
        raise ValueError(f"{what} {path!r} must lie inside the evaluation's folder")
    return str(path)
