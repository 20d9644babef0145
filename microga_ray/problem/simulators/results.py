"""Reading all results of an evaluation from its folder."""

import difflib
import math
import os
import re
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from microga_ray.problem.evaluations import InvalidReturnError
from microga_ray.problem.simulators import logs
from microga_ray.problem.simulators.by_name import find_results
from microga_ray.problem.simulators.numbers import NUMBER, to_float
from microga_ray.problem.simulators.rules import Rule

_SEARCHED = 16 * 2**20  # of a longer output, only the end is searched for a result's name
_MENTIONS = 20  # the last of a name, among which its line is looked for
_NAMED = re.compile(r'(?<![\w.])([^\W\d][\w.]{0,60}+)(?="?[ \t]*[=:])')


@dataclass(frozen=True)
class Reader:
    rules: dict[str, Rule]  # each with its file

    @property
    def files(self) -> list[str]:
        return list(dict.fromkeys(str(rule.file) for rule in self.rules.values()))

    def read(self, folder: Path, program: str) -> dict[str, Any]:
        """The results, with any extras."""
        values: dict[str, Any] = {}
        for file in self.files:
            if not (folder / file).is_file():
                raise InvalidReturnError(f"{program} wrote no {file}{_nearest_file(folder, file)}")
            if names := [n for n, rule in self.rules.items() if rule == Rule(file)]:
                text = logs.end_of(folder / file, _SEARCHED)
                found = _find_by_name(text, names, file)
                values = found | values | {name: found[name] for name in names}
        for name, rule in self.rules.items():
            if not rule.by_name:
                try:
                    values[name] = rule.read(folder / str(rule.file)).value
                except InvalidReturnError as error:
                    raise InvalidReturnError(f"{name!r} in {rule.file}: {error}") from None
        return values

    def sources(self, folder: Path, values: Mapping[str, Any]) -> dict[str, str]:
        """Where `read` found each of its `values`."""
        found = {}
        for name, rule in self.rules.items():
            path = folder / str(rule.file)
            place = _line_with(path, name, values[name]) if rule.by_name else rule.read(path).source
            found[name] = f"{rule.file}, {place}"
        return found


def _line_with(path: Path, name: str, value: float) -> str:
    """The last line that gives a result this value by its name."""
    pair = re.compile(rf'(?<![\w.]){re.escape(name)}"?[ \t]*[=:]\s*"?({NUMBER.pattern})', re.I)
    for number, match in reversed(deque(logs.matches(path, pair), maxlen=_MENTIONS)):
        with suppress(InvalidReturnError):
            if to_float(match[1]) == value:
                return str(logs.line_of(number, match))
    return "by its name"


def _find_by_name(text: str, names: list[str], file: str) -> dict[str, Any]:
    try:
        found = find_results(text, names)
    except InvalidReturnError as error:
        if not (missing := next((n for n in names if f"has no {n!r}" in str(error)), None)):
            raise InvalidReturnError(f"in {file}, {error}") from None
        raise InvalidReturnError(
            f"{file} has no {missing!r}{_nearest_name(text, missing)}; "
            f"print '{missing} = 1.5' or JSON, or say where it is under [read]"
        ) from None
    for name in names:
        if not isinstance(found[name], int | float) or not abs(found[name]) < math.inf:
            raise InvalidReturnError(f"{name!r} is {found[name]}")
    return found


def _nearest_name(text: str, name: str) -> str:
    """Among the names that have a value, or else among all words."""
    end = text[-(2**20) :]
    for words in (_NAMED.findall(end), re.findall(r"[^\W\d]\w{0,60}", end)):
        spellings = {word.casefold(): word for word in list(dict.fromkeys(words))[-5000:]}
        if close := difflib.get_close_matches(name.casefold(), spellings, 1):
            same = close[0] == name.casefold()
            return " with a value" if same else f" (the nearest name is {spellings[close[0]]!r})"
    return ""


def _nearest_file(folder: Path, name: str) -> str:
    written = [os.path.relpath(path, folder) for path in folder.rglob("*") if path.is_file()]
    close = difflib.get_close_matches(name, written[:5000], 1, 0.7)
    return f"; the nearest file is {close[0]}" if close else ""
