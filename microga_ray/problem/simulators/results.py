"""Reading all results of an evaluation from its folder."""

import difflib
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from microga_ray.problem.evaluations import InvalidReturnError
from microga_ray.problem.simulators import logs
from microga_ray.problem.simulators.by_name import find_results
from microga_ray.problem.simulators.rules import Rule

_SEARCHED = 16 * 2**20  # of a longer output, only the end is searched for a result's name
_NAMED = re.compile(r'(?<![\w.])([^\W\d][\w.]{0,60}+)(?="?[ \t]*[=:])')


@dataclass(frozen=True)
class Reader:
    rules: dict[str, Rule]  # each with its file

    @property
    def files(self) -> list[str]:
        return list(dict.fromkeys(str(rule.file) for rule in self.rules.values()))

    def read(self, folder: Path, program: str) -> tuple[dict[str, Any], dict[str, str]]:
        """The results with any extras, and where each result was found."""
        values: dict[str, Any] = {}
        sources: dict[str, str] = {}
        for file in self.files:
            if not (folder / file).is_file():
                raise InvalidReturnError(f"{program} wrote no {file}{_nearest_file(folder, file)}")
            if names := [n for n, rule in self.rules.items() if rule == Rule(file)]:
                text = logs.end_of(folder / file, _SEARCHED)
                found = _find_by_name(text, names, file)
                values = found | values | {name: found[name] for name in names}
                sources |= dict.fromkeys(names, f"{file}, by its name")
        for name, rule in self.rules.items():
            if not rule.by_name:
                try:
                    values[name], source = rule.read(folder / str(rule.file))
                except InvalidReturnError as error:
                    raise InvalidReturnError(f"{name!r} in {rule.file}: {error}") from None
                sources[name] = f"{rule.file}, {source}"
        return values, sources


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
