"""From a file that a person saved to rows of named values, each of which knows its cell."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from microga_ray import checks
from microga_ray.problem import text
from microga_ray.storage.sheets import delimited, headers, numbers
from microga_ray.storage.sheets.grid import Grid, Percentage, Unusable, is_empty
from microga_ray.storage.sheets.units import is_blank_or_bracketed, note_unit, split_unit

MAX_ROWS = 200_000
MAX_MB = 200
_HEADER_WITHIN = 50  # rows
_NOT_A_UNIT = re.compile(r"[-+]?[.,]?\d(?!/)|nan$|fail|#", re.IGNORECASE)
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Columns:
    """What to look for."""

    required: list[str]
    optional: list[str]
    numeric: set[str]
    units: dict[str, str]  # by name; those that the sheet gives to other names are added
    aliases: Mapping[str, str]


class Header(NamedTuple):
    grid: Grid
    row: int
    cells: list[Any]
    places: dict[str, int]
    others: dict[str, int]  # the named columns that were not looked for


class Row(NamedTuple):
    header: Header
    number: int
    values: dict[str, Any]  # of the columns that were looked for and found
    others: dict[str, Any]  # of the rest, unless they are empty

    @property
    def is_blank(self) -> bool:
        """As a row is that holds only a remark."""
        return all(map(is_empty, self.values.values()))

    def place(self, name: str | None = None) -> str:
        """Of the row, or of its cell under a name or under another column's header."""
        columns = self.header.others | self.header.places
        return self.header.grid.place(self.number, columns.get(name or ""))


def read_rows(data: bytes, columns: Columns) -> tuple[list[Row], list[str]]:
    """The rows below the header: of a text file, or of each sheet of a workbook that has one.

    Also returns the titles of the other sheets that are not empty.
    """
    unread: list[str] = []
    if data.startswith(_OLD_EXCEL):
        raise ValueError("this is an .xls workbook, or has a password; save it as .xlsx or CSV")
    if data.startswith(_ZIP):
        from microga_ray.storage.sheets import workbook  # noqa: PLC0415 - openpyxl

        found = _find_headers(grids := workbook.sheets(data), columns)
        read = {header.grid.title for header in found}
        unread = [str(grid.title) for grid in grids if grid.title not in read and any(grid.rows())]
    else:
        source = text.decode(data)
        check_count(source.count("\n") // 2)  # quickly, and allowing for empty lines
        found = _find_headers(delimited.readings(source), columns)
        found = [max(found, key=_likelihood)]
    rows = [row for header in found for row in _read(header, columns)]
    check_count(len(rows))
    return rows, unread


def check_count(rows: int) -> None:
    checks.whole("the number of rows", rows, 0, MAX_ROWS)


def _likelihood(header: Header) -> tuple[int, bool, int, bool]:
    """Orders the ways to split one text file."""
    mark = header.grid.delimiter
    return len(header.places), mark != delimited.SPACES, len(header.cells), mark == ";"


def _find_headers(grids: list[Grid], columns: Columns) -> list[Header]:
    found: list[Header] = []
    closest: dict[str, int] = {}
    unreadable, labels = None, (columns.aliases, columns.units)
    for grid in grids:
        try:
            for number, cells in islice(grid.rows(), _HEADER_WITHIN):
                cells = _joined(cells) if grid.delimiter == delimited.SPACES else cells
                places = headers.match_columns(cells, columns.required, *labels)
                closest = max(closest, places, key=len)
                if len(places) == len(columns.required):
                    names = columns.required + columns.optional
                    places = headers.match_columns(cells, names, *labels)
                    found.append(
                        Header(grid, number, cells, places, _others(cells, places, columns))
                    )
                    break
        except ValueError as error:
            if grid.title:
                raise ValueError(f"sheet {grid.title!r}: {error}") from None
            unreadable = unreadable or error  # perhaps only with this delimiter
    if not found:
        missing = ", ".join(repr(name) for name in columns.required if name not in closest)
        absent = f"there is no column for {missing[:300]}; add a header that names each"
        raise unreadable or ValueError(absent)
    return found


def _others(cells: list[Any], places: dict[str, int], columns: Columns) -> dict[str, int]:
    """By their names without a unit, where that leaves them distinct."""
    taken, others = set(places.values()), dict[str, int]()
    for at, cell in enumerate(cells):
        if at not in taken and not is_empty(cell):
            name = split_unit(whole := str(cell).strip(), columns.units)[0]
            others[whole if name in others or name in places else name] = at
    return others


def _joined(cells: list[str]) -> list[str]:
    """Between spaces, "mass [kg]" is one header, and a leading # is none."""
    joined: list[str] = []
    for cell in cells[cells[0] == "#" :]:
        if joined and cell.startswith(("[", "(")):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _read(header: Header, columns: Columns) -> Iterator[Row]:
    grid, rows = header.grid, list(_below(header))
    units = {
        name: headers.unit_in_header(str(header.cells[at]), name, columns.units)
        for name, at in (header.others | header.places).items()
    }
    _check_units(header, header.row, units, columns)
    if rows and _is_row_of_units(header, rows[0][1], columns):
        number, cells = rows.pop(0)
        below = {name: str(cells[at] or "").strip() for name, at in header.places.items()}
        _check_units(header, number, below, columns)
        units = {name: units[name] or below.get(name) for name in units}
    numeric = [at for name, at in header.places.items() if name in columns.numeric]
    typed = (cells[at] for _, cells in rows for at in numeric if isinstance(cells[at], str))
    mark, others = numbers.decimal_mark(typed, grid.delimiter), header.others
    for number, cells in rows:
        values = {}
        for name, at in header.places.items():
            try:
                unit = units[name] or columns.units.get(name)
                values[name] = _value(cells[at], mark, unit, numeric=name in columns.numeric)
            except ValueError as error:
                raise ValueError(f"{grid.place(number, at)}: {name!r}: {error}") from None
        rest = {name: _other(cells[at], mark) for name, at in others.items()}
        yield Row(header, number, values, {k: v for k, v in rest.items() if v is not None})


def _below(header: Header) -> Iterator[tuple[int, list[Any]]]:
    """The rows of data, each as wide as the header."""
    grid, width = header.grid, len(header.cells)
    for number, cells in grid.rows():
        is_comment = str(cells[0]).startswith("#") and (
            all(map(is_empty, cells[1:])) or grid.delimiter == delimited.SPACES
        )
        if number <= header.row or cells == header.cells or is_comment:
            continue
        if grid.delimiter == delimited.SPACES and len(cells) != width:
            raise ValueError(
                f"row {number} has {len(cells)} cells under a header of {width}; "
                "between spaces an empty cell cannot be seen, so write NA in it, or use CSV"
            )
        if grid.delimiter and not all(map(is_empty, cells[width:])):
            raise ValueError(
                f"row {number} has {len(cells)} cells under a header of {width}; "
                "if its numbers have decimal commas, separate cells with semicolons"
            )
        yield number, cells + [None] * (width - len(cells))


def _is_row_of_units(header: Header, cells: list[Any], columns: Columns) -> bool:
    """It has other text wherever a number belongs, and no option wherever one of those belongs."""
    under = {name: cells[at] for name, at in header.places.items() if not is_empty(cells[at])}
    is_unit = [
        isinstance(cell, str)
        and not _NOT_A_UNIT.match(cell.strip())
        and (name in columns.numeric or is_blank_or_bracketed(cell) or name in columns.units)
        for name, cell in under.items()
    ]
    has_id = any(re.fullmatch(r"[\d.]+", str(cells[at])) for at in header.others.values())
    return not columns.numeric.isdisjoint(under) and all(is_unit) and not has_id


def _check_units(header: Header, row: int, found: Mapping[str, Any], columns: Columns) -> None:
    for name, unit in found.items():
        with checks.about(header.grid.place(row, (header.others | header.places)[name])):
            note_unit(name, unit, columns.units)


def _value(cell: Any, mark: str | None, unit: str | None, *, numeric: bool) -> Any:
    if isinstance(cell, Unusable):
        raise ValueError(cell.reason)
    if not numeric:
        return "" if cell is None else cell
    if isinstance(cell, Percentage) and unit and "%" in unit:
        raise ValueError(
            f"it shows {100 * cell:g}% and holds {cell:g}; format the column as plain numbers"
        )
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, str):
        return numbers.read_number(cell, mark)
    return None if cell is None else float(cell)


def _other(cell: Any, mark: str | None) -> Any:
    """Nothing depends on these cells, so what is not clearly a number stays text."""
    if isinstance(cell, Unusable) or is_empty(cell):
        return None
    try:
        return numbers.read_number(cell, mark) if isinstance(cell, str) else cell
    except ValueError:
        return cell
