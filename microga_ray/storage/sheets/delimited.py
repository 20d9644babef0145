"""CSV that survives a spreadsheet: reading what one saves, and writing what one opens safely."""

import csv
import io
import json
import re
from collections.abc import Iterable
from functools import partial
from itertools import chain
from typing import Any, TextIO

from microga_ray.storage.sheets.grid import Grid, Rows

_DELIMITERS = ",;\t|"
SPACES = " "  # any run of them, as solvers print their tables
_FORMULA = re.compile(r"'*\s*[-=+@\t\r]")


def write_csv(file: TextIO, names: list[str], rows: Iterable[Iterable[Any]]) -> None:
    usual, quoting = csv.writer(file), csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
    for row in chain([names], rows):
        cells = list(map(_guard, row))
        # Outside quotes, a leading space is taken for padding.
        has_space = any(type(cell) is str and cell.startswith(" ") for cell in cells)
        (quoting if has_space else usual).writerow(cells)


def readings(text: str) -> list[Grid]:
    """The text split at each delimiter that it might have. The header decides between them."""
    # A lone column has no delimiter, so a comma in it is a decimal mark.
    delimiters = [each for each in _DELIMITERS + SPACES if each in text or each == ";"]
    return [Grid(partial(_rows, text, each), delimiter=each) for each in delimiters]


def _rows(text: str, delimiter: str) -> Rows:
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    number = 0
    try:
        for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            number += 1
            if any(cell.strip() for cell in cells):
                yield number, [_unguard(cell) for cell in cells]
    except csv.Error as error:
        raise ValueError(f"row {number + 1} is not CSV: {error}") from None


def _guard(value: Any) -> Any:
    """An apostrophe keeps text from being taken for a formula."""
    if isinstance(value, list):
        return json.dumps(value)
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
