"""Reading results from JSON by a path such as ``results.modes[0].frequency``."""

import difflib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from microga_ray.problem.evaluations import InvalidReturnError
from microga_ray.problem.simulators import logs
from microga_ray.problem.simulators.tables import Row

MAX_MB = 16


def rows(file: Path, path: str) -> Iterator[Row]:
    """A row for each number at `path`, which may be a list, in each document that has it."""
    keys = re.sub(r"\[(-?\d+)\]", r".\1", path.removeprefix("$")).strip(".").split(".")
    found, complaint = False, "there is no JSON that starts a line"
    for number, document in _documents(file):
        try:
            value = _follow(document, keys)
        except LookupError as error:
            complaint = error.args[0]
            continue
        for item in value if isinstance(value, list) and value else [value]:
            found, word = True, item.strip() if isinstance(item, str) else _as_text(item)
            yield Row(logs.Line(number, f"{path} = {word}"), {1: word})
    if not found:
        raise InvalidReturnError(complaint)


def _as_text(item: Any) -> str:
    if isinstance(item, dict | list):
        return "{...}" if isinstance(item, dict) else "[...]"
    return json.dumps(item)


def _documents(file: Path) -> Iterator[tuple[int, Any]]:
    """The file's one document, or else the objects that start a line, each with its line."""
    if file.stat().st_size > MAX_MB * 2**20:
        raise InvalidReturnError(f"`path` reads at most {MAX_MB} MB; use `pattern` for more")
    text = "".join(logs.pieces(file))
    decoder, counted, end, number = json.JSONDecoder(), 0, 0, 1
    for start in re.finditer(
        r'\A\s*+(?=\[\s*+[\[{"]|\[[-+\d.,eE\s]*+\]\s*+\Z)|^[ \t]*+(?=\{\s*+")', text, re.M
    ):
        if start.start() >= end:
            number, counted = number + text.count("\n", counted, start.end()), start.end()
            try:
                document, end = decoder.raw_decode(text, start.end())
            except (ValueError, RecursionError) as error:
                raise InvalidReturnError(f"the JSON is broken: {error}") from None
            yield number, document


def _follow(value: Any, keys: list[str]) -> Any:
    while keys:
        if isinstance(value, list) and re.fullmatch(r"-?[0-9]{1,9}", keys[0]):
            if not -len(value) <= int(keys[0]) < len(value):
                raise LookupError(f"a list of {len(value)} has no item {keys[0]}, counted from 0")
            value, keys = value[int(keys[0])], keys[1:]
            continue
        names = value if isinstance(value, dict) else {}
        # A key may have dots of its own.
        taken = next((n for n in range(1, len(keys) + 1) if ".".join(keys[:n]) in names), 0)
        if not taken:
            close = difflib.get_close_matches(keys[0], list(names)[:1000], 1, 0.4)
            nearest = f"; the nearest is {close[0]!r}" if close else ""
            raise LookupError(f"the JSON has no {keys[0]!r} there{nearest}")
        value, keys = names[".".join(keys[:taken])], keys[taken:]
    return value
