"""Finding the rows of a table amid a solver's other output."""

import difflib
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from microga_ray.problem.evaluations import InvalidReturnError
from microga_ray.problem.formulas.operations import CONSTANTS
from microga_ray.problem.simulators import cells, numbers
from microga_ray.problem.simulators.logs import Line, shorten

Column = str | int  # a header, or a number from 1
_ABOVE = 20  # lines of text above the rows, among which the header is looked for
_WIDEST = 100_000  # characters in a row


class Row(NamedTuple):
    line: Line
    words: dict[Column, str]  # of the columns that were asked for


class _Layout(NamedTuple):
    separator: str
    width: int
    header: list[str]  # empty if there is none
    places: dict[Column, int]


def number_of(column: Column) -> int | None:
    """The number in a column such as ``3`` or ``"c3"``."""
    if isinstance(column, int):
        return column
    return int(column[1:]) if re.fullmatch(r"c[1-9][0-9]{0,5}", column) else None


class Table:
    """The rows of the first block of numbers, or else of a whole file that holds one table.

    A row that does not fit the first is an error, since its columns may have shifted, unless the
    two are lined up and so show which cells are blank.
    """

    def __init__(self, columns: Sequence[Column], *, first_block: bool) -> None:
        self._columns, self._first_block = columns, first_block
        self._named = [str(c) for c in columns if not number_of(c) and c not in CONSTANTS]
        self._above: deque[Line] = deque(maxlen=_ABOVE)  # the text since the last row
        self._passed: list[str] = []  # the header of a table without the columns
        self._decimal_comma = False
        self._ends: list[int] = []  # of the cells in the first row, if blanks divide them

    def rows(self, lines: Iterable[Line]) -> Iterator[Row]:
        lines = iter(lines)
        if self._first_block:
            self._above.append(next(lines))  # the heading, which may be the header too
        layout, line, found = self._find_start(lines)
        self._above.clear()
        if layout.separator == cells.BLANKS:
            self._ends = cells.ends(line.text, found)
        yield self._row(layout, line, found)
        for line in lines:
            found = cells.split(line.text, layout.separator)
            if cells.is_row(line.text, found, layout.separator) and not cells.is_rule(line.text):
                if self._above:
                    self._refuse_second_table(layout)
                yield self._row(layout, line, found)
            elif _is_damaged_row(layout, line, found):
                yield self._row(layout, line, found)
            elif self._first_block and not cells.is_comment(line.text):
                return
            elif any(found) and not cells.is_rule(line.text):
                self._above.append(line)

    def to_float(self, word: str) -> float:
        """A cell's number. It may have a decimal comma, if the table leaves no doubt of that."""
        if not self._decimal_comma:
            return numbers.to_float(word)
        if "." in word:
            raise InvalidReturnError(f"{word!r} is ambiguous, as other cells have decimal commas")
        return numbers.to_float(word.replace(",", "."))

    def _find_start(self, lines: Iterator[Line]) -> tuple[_Layout, Line, list[str]]:
        for line in lines:
            if cells.is_rule(line.text):
                continue
            if ways := _ways_to_split(line.text):
                if layout := self._layout(line, ways):
                    return layout, line, ways[layout.separator]
                if _is_plain(ways):
                    self._pass_over(line, ways)
                    continue
            if line.text.strip(" \t,;"):
                self._above.append(line)
        raise self._nothing_found()

    def _layout(self, line: Line, ways: dict[str, list[str]]) -> _Layout | None:
        for separator, found in ways.items():
            for header in self._headers(separator, len(found)):
                if all(cells.place_of(name, header) is not None for name in self._named):
                    return _Layout(separator, len(found), header, self._places(header))
        if self._named or not _is_plain(ways):
            return None
        separator = next(each for each, found in ways.items() if each != "\t" or all(found))
        places = self._places([])
        before = ways[separator][: max(places.values(), default=0)]
        if separator == cells.BLANKS and any("*" in c or c.count(".") > 1 for c in before):
            raise InvalidReturnError(f"fields have run together, so columns are unclear, in {line}")
        return _Layout(separator, len(ways[separator]), [], places)

    def _headers(self, separator: str, width: int) -> Iterator[list[str]]:
        for line in reversed(self._above):
            for header in cells.headers(line.text, separator):
                if len(header) == width:
                    yield header

    def _places(self, header: list[str]) -> dict[Column, int]:
        places: dict[Column, int] = {}
        for column in self._columns:
            if column in self._named or column in header:
                places[column] = cells.place_of(str(column), header) or 0
            elif number := number_of(column):
                places[column] = number - 1
        return places

    def _pass_over(self, line: Line, ways: dict[str, list[str]]) -> None:
        """Go past a row that is not under the header that was asked for."""
        separator, found = next(iter(ways.items()))
        for above in self._above:
            header = next(cells.headers(above.text, separator))
            if all(cells.place_of(name, header) is not None for name in self._named):
                raise InvalidReturnError(
                    f"the header in line {above.number} has {len(header)} names for "
                    f"{len(found)} cells; give the column's number, counted in {line}"
                )
        self._passed = next(self._headers(separator, len(found)), self._passed)
        if self._first_block:
            raise self._nothing_found(rows=True)
        self._above.clear()

    def _nothing_found(self, *, rows: bool = False) -> InvalidReturnError:
        missing = [name for name in self._named if cells.place_of(name, self._passed) is None]
        if self._passed and missing:
            close = difflib.get_close_matches(missing[0], self._passed, 1, 0.4)
            hint = f"the nearest is {close[0]!r}" if close else f"it has {', '.join(self._passed)}"
            return InvalidReturnError(f"the table has no column {missing[0]!r}; {shorten(hint)}")
        if rows:
            return InvalidReturnError(f"no header has {missing[0]!r}; give the column's number")
        under = f" under a header with {self._named[0]!r}" if self._named else ""
        return InvalidReturnError(f"there are no rows of numbers{under}")

    def _refuse_second_table(self, layout: _Layout) -> None:
        """Rows may go on after a remark or a repeated header, but not under another header."""
        headers = list(self._headers(layout.separator, layout.width))
        if headers and layout.header not in headers:
            raise InvalidReturnError(
                f"another table starts below {self._above[-1]}; choose one with `after`"
            )
        self._above.clear()

    def _row(self, layout: _Layout, line: Line, found: list[str]) -> Row:
        if len(line.text) > _WIDEST:
            raise InvalidReturnError(f"line {line.number} has over {_WIDEST:,} characters")
        if len(found) != layout.width and self._ends:
            found = self._lined_up(layout, line, found)
        if len(found) != layout.width and _numeric_width(found) != layout.width:
            remedy = "" if self._first_block else "; if it is of another table, add `after`"
            raise InvalidReturnError(
                f"a row has {len(found)} cells and those above have {layout.width}{remedy} ({line})"
            )
        if "," in line.text and not self._decimal_comma:
            self._decimal_comma = any(map(_has_decimal_comma, found))
        try:
            return Row(line, {column: found[place] for column, place in layout.places.items()})
        except IndexError:
            last = max(layout.places.values()) + 1
            raise InvalidReturnError(f"there is no column {last} in {line}") from None

    def _lined_up(self, layout: _Layout, line: Line, found: list[str]) -> list[str]:
        """The cells below those of the first row, where one of the two leaves some blank."""
        ends = cells.ends(line.text, found)
        few, many = sorted((ends, self._ends), key=len)
        if not set(few) < set(many) or few[-1] != many[-1]:
            return found
        counted = max(layout.places.values(), default=0) + 1
        if many is ends and ends[:counted] != self._ends[:counted]:  # the first row was miscounted
            return found
        by_end = dict(zip(ends, found, strict=True))
        return [by_end.get(end, "") for end in self._ends]


def _ways_to_split(line: str) -> dict[str, list[str]]:
    """The cells of a line, for each separator that makes a row of it."""
    ways = {separator: cells.split(line, separator) for separator in cells.separators(line)}
    return {each: found for each, found in ways.items() if cells.is_row(line, found, each)}


def _is_plain(ways: dict[str, list[str]]) -> bool:
    """Whether a line is a row even with no header to vouch for it."""
    return any(
        2 * sum(map(numbers.is_number, found)) > sum(map(bool, found))
        and (separator != "\t" or all(found))
        for separator, found in ways.items()
    )


def _is_damaged_row(layout: _Layout, line: Line, found: list[str]) -> bool:
    """Whether a line starts like a row and is as wide, though it has text for numbers."""
    starts = len(found) == layout.width and numbers.is_number(found[0])
    return starts and not cells.is_rule(line.text)


def _numeric_width(found: list[str]) -> int:
    """The number of cells, less a remark at the end."""
    return max((i + 1 for i, cell in enumerate(found) if numbers.NUMBER.match(cell)), default=0)


def _has_decimal_comma(cell: str) -> bool:
    plain = cell.count(",") == 1 and "." not in cell and numbers.WITH_COMMA.fullmatch(cell)
    return bool(plain and not numbers.GROUPED.fullmatch(cell))
