"""Splitting a line of a table into cells, and finding columns in a header."""

import csv
import re
from collections.abc import Iterator, Sequence

from microga_ray.problem.evaluations import InvalidReturnError
from microga_ray.problem.simulators import numbers

BLANKS = " "  # the separator of a table whose columns are lined up
_PLAIN_ROW = re.compile(r"(?:[ \t]*+[-+]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+(?!\S))++\s*+")
_UNIT = re.compile(r"\s*[\[(][^\[\]()]*[\])]$")
_WORD_WITH_UNIT = re.compile(r"\S+(?:\s[\[(][^\[\]()]{0,30}[\])])?")
_TWO_NUMBERS = re.compile(r"[-+\d.eE]++[ \t]++[-+\d.][-+\d.eE \t]*")


def separators(line: str) -> list[str]:
    """What may divide a line, the likeliest first."""
    return [*(each for each in ";\t|," if each in line), BLANKS]


def split(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        if _PLAIN_ROW.fullmatch(line):
            return line.split()
        words = (word.strip('(),"') for word in line.split())
        return [cell for word in words if word for cell in numbers.separate(word)]
    if separator == "|":
        line = line.strip().strip("|")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def ends(line: str, cells: list[str]) -> list[int]:
    """Where in its line each cell ends."""
    found, end = [], 0
    for cell in cells:
        found.append(end := line.index(cell, end) + len(cell))
    return found


def is_row(line: str, cells: list[str], separator: str) -> bool:
    """Whether a line is numeric, give or take a remark. A delimited one may have text columns."""
    if _PLAIN_ROW.fullmatch(line) and separator == BLANKS:
        return True
    if not cells or is_comment(line):
        return False
    if separator == BLANKS:
        return numbers.is_number(cells[0]) and 2 * sum(map(numbers.is_number, cells)) > len(cells)
    return any(map(numbers.is_number, cells)) and not any(map(_TWO_NUMBERS.fullmatch, cells))


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%", "!", "//"))


def is_rule(line: str) -> bool:
    """Whether a line is only drawn across the page."""
    return not line.strip(" \t-=_+|:") or (len(line) > 30 and not line.strip().strip("*"))


def headers(line: str, separator: str) -> Iterator[list[str]]:
    """The ways to read a line as the header of rows that have this separator."""
    line = line.lstrip("#%!/ ")
    if separator != BLANKS:
        yield split(line, separator)
        if separator in line:
            return
    yield [word.strip('",') for word in line.split()]
    yield _WORD_WITH_UNIT.findall(line)
    yield re.split(r"\s{2,}|\t", line.strip())
    if listed := re.search(r"\(([^()]*,[^()]*)\)", line):  # "stresses (elem, sxx, syy) for set"
        yield [name.strip() for name in listed[1].split(",")]


def place_of(name: str, header: Sequence[str]) -> int | None:
    """Where a header has `name`: exactly, or else apart from its unit, case and spacing."""
    for spell in (str, _without_unit, _loosely, lambda each: _loosely(_without_unit(each))):
        wanted = _loosely(name) if spell not in (str, _without_unit) else name
        places = [i for i, cell in enumerate(header) if spell(cell) == wanted]
        if len(places) > 1:
            both = " and ".join(str(i + 1) for i in places[:2])
            raise InvalidReturnError(f"columns {both} are both {name!r}; give the number of one")
        if places:
            return places[0]
    return None


def _without_unit(name: str) -> str:
    return _UNIT.sub("", name[:200])


def _loosely(name: str) -> str:
    return re.sub(r"[\s_]+", "", name).casefold()
