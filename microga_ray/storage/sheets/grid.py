"""The cells of one sheet as they were saved, before any is interpreted."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

Rows = Iterator[tuple[int, list[Any]]]  # those that are not empty, with their numbers from 1


class Unusable(NamedTuple):
    """A cell that shows something and has no value, such as ``#DIV/0!``."""

    reason: str


class Percentage(float):
    """A number that its cell shows as a hundred times as much."""


class Grid(NamedTuple):
    rows: Callable[[], Rows]
    title: str | None = None  # of a workbook's sheet
    delimiter: str | None = None  # of a text file

    def place(self, row: int, column: int | None = None) -> str:
        """Where a person would look. Columns count from 0."""
        sheet = f"sheet {self.title!r}, " if self.title else ""
        return f"{sheet}row {row}" + ("" if column is None else f", column {_letters(column)}")


def is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)
