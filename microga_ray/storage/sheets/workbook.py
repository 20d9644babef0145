"""Excel workbooks, through openpyxl."""

import datetime
import io
import json
import math
import re
import warnings
import zipfile
from collections.abc import Iterable
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from microga_ray import checks
from microga_ray.storage.sheets.grid import Grid, Percentage, Unusable, is_empty

_MAX_UNPACKED_MB = 200
MOST_ROWS, _MOST_COLUMNS = 1_048_575, 16_384  # Excel's own limits, less the header
_LARGEST_WHOLE = 10**15  # Excel keeps 15 digits
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]")


class _Sheet(NamedTuple):
    values: Any
    formulas: Any


def sheets(data: bytes) -> list[Grid]:
    """The visible sheets."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names, size = archive.namelist(), sum(each.file_size for each in archive.infolist())
        if "xl/workbook.xml" not in names:
            raise ValueError("it is not an .xlsx workbook; save it as one, or as CSV")
        if size > _MAX_UNPACKED_MB * 2**20:
            raise ValueError(f"it unpacks to over {_MAX_UNPACKED_MB} MB; save it as CSV")
        with warnings.catch_warnings(action="ignore"):  # of styles and charts that it skips
            books = [
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
                for values in (True, False)
            ]
            found = {
                pair[0].title: _read(_Sheet(*pair))
                for pair in zip(*(book.worksheets for book in books), strict=True)
                if pair[0].sheet_state == "visible"
            }
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise ValueError(f"cannot read the workbook: {error}") from None
    return [Grid(partial(iter, rows), title) for title, rows in found.items()]


def to_workbook(names: list[str], rows: Iterable[Iterable[Any]]) -> bytes:
    checks.whole("the number of columns in a workbook", len(names), 0, _MOST_COLUMNS)
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("designs")
    sheet.freeze_panes = "A2"
    header = [_cell(sheet, name) for name in names]
    for column, cell in enumerate(header, 1):
        cell.font = Font(bold=True)
        width = min(max(len(cell.value) + 2, 12), 40)
        sheet.column_dimensions[get_column_letter(column)].width = width
    for cells in chain([header], ([_cell(sheet, value) for value in row] for row in rows)):
        sheet.append(cells)
    book.save(file := io.BytesIO())
    return file.getvalue()


def _read(sheet: _Sheet) -> list[tuple[int, list[Any]]]:
    for each in sheet:
        each.reset_dimensions()  # some programs state a wrong extent
    both = zip(sheet.values.iter_rows(), sheet.formulas.iter_rows(), strict=True)
    rows = ([_value(*pair) for pair in zip(*row, strict=True)] for row in both)
    return [(number, row) for number, row in enumerate(rows, 1) if not all(map(is_empty, row))]


def _value(cell: Any, as_typed: Any) -> Any:
    value = cell.value
    if value is None and as_typed.data_type == "f" and cell.data_type != "str":
        return Unusable("its formula has no saved value; open the workbook, and save it again")
    if isinstance(value, str):
        return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value)
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Unusable(f"it holds the date or time {value}; format it as a number or as text")
    if type(value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return Percentage(value)
    return value


def _cell(sheet: Any, value: Any) -> Any:
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, list):
        value = json.dumps(value)
    is_number = isinstance(value, float) and math.isfinite(value)
    is_number |= isinstance(value, int) and abs(value) < _LARGEST_WHOLE
    text = _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))
    # Left to itself, openpyxl drops a float's last digit and makes a formula of "=1+1".
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "n" if is_number else "s"
    if not is_number:
        cell.quotePrefix = True  # stays text when it is edited
    return cell
