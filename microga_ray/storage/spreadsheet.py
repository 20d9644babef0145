"""CSV that survives a spreadsheet: reading what one saves, and writing what one opens safely."""

import csv
import io
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, TextIO

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50  # rows
_FORMULA = re.compile(r"'*\s*[-=+@\t\r]")
_EMPTY = {"", "na", "n/a", "#n/a", "null", "none", "-"}


def write_csv(file: TextIO, names: list[str], rows: Iterable[Iterable[Any]]) -> None:
    usual, quoting = csv.writer(file), csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
    for row in chain([names], rows):
        cells = list(map(_guard, row))
        # Outside quotes, a leading space is taken for padding.
        has_space = any(type(cell) is str and cell.startswith(" ") for cell in cells)
        (quoting if has_space else usual).writerow(cells)


def _guard(value: Any) -> Any:
    """An apostrophe keeps text from being taken for a formula."""
    if isinstance(value, list):
        return json.dumps(value)
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def match_columns(header: list[str], names: Iterable[str]) -> dict[str, int]:
    """Where each name is in a header, whatever its case and spacing. Absent ones are left out."""
    wanted, columns = list(names), {}
    loose = [None if cell in wanted else _loose(cell) for cell in header]
    for name in wanted:
        found = [i for i, cell in enumerate(header) if cell == name]
        found = found or [i for i, cell in enumerate(loose) if cell == _loose(name)]
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns could be {name!r}; keep one")
        if found:
            columns[name] = found[0]
    return columns


def _loose(name: str) -> str:
    return re.sub(
        r"[\s_-]+", "", unicodedata.normalize("NFKC", name).strip("\ufeff\"' ").casefold()
    )


def read_csv(
    text: str, required: list[str], optional: list[str], numeric: set[str]
) -> dict[int, dict[str, Any]]:
    """The rows below the header that has the `required` names, by line number."""
    delimiter, line, header = _find_header(text, required)
    columns = match_columns(header, required + optional)
    rows: dict[int, dict[str, Any]] = {}
    for number, cells in _rows(text, delimiter):
        if number <= line or cells == header or (cells[0].startswith("#") and len(cells) == 1):
            continue
        if any(cell.strip() for cell in cells[len(header) :]):
            raise ValueError(
                f"line {number} has {len(cells)} cells under a header of {len(header)}; "
                "if its numbers have decimal commas, separate cells with semicolons"
            )
        cells += [""] * len(header)
        rows[number] = {name: cells[at] for name, at in columns.items()}
    cells = [row[name].strip() for row in rows.values() for name in numeric & row.keys()]
    mark = _decimal_mark(cells, delimiter)
    for number, row in rows.items():
        for name in row:
            row[name] = _number(row[name], mark, name in numeric, f"line {number}, {name!r}")
    return rows


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield reader.line_num, [_unguard(cell) for cell in cells]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num} is not CSV: {error}") from None


def _find_header(text: str, required: list[str]) -> tuple[str, int, list[str]]:
    best: dict[str, int] = {}
    headers = []
    for delimiter in (each for each in _DELIMITERS if each in text or len(required) == 1):
        for line, cells in islice(_rows(text[: 2**22], delimiter), _HEADER_WITHIN):
            columns = match_columns(cells, required)
            best = max(best, columns, key=len)
            if len(columns) == len(required):
                headers.append((delimiter, line, cells))
                break
    if not headers:
        missing = ", ".join(repr(name) for name in required if name not in best)
        raise ValueError(f"there is no column for {missing[:300]}; add a header that names each")
    # A lone column has no delimiter, so a comma in it is a decimal mark.
    return max(headers, key=lambda found: (len(found[2]), found[0] == ";"))


def _decimal_mark(cells: list[str], delimiter: str) -> str | None:
    """The mark that the file's numbers use, or None if it holds both or does not tell."""
    marks = set()
    for cell in cells:
        # "1,234" and "1.234" could be either kind of number, and settle nothing.
        if not re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+", cell):
            marks.update(re.findall(r"[.,](?=\d*(?:[eEdD][-+]?\d+)?$)", cell))
        elif "." in cell and "," in cell:
            marks.add(cell[-4])
    if not marks and delimiter == ";":
        return None if any("." in cell for cell in cells) else ","
    if not marks and not any("," in cell for cell in cells):
        return "."
    return marks.pop() if len(marks) == 1 else None


def _number(cell: str, mark: str | None, numeric: bool, where: str) -> Any:
    if not numeric:
        return cell
    bare = re.sub(r"\s", "", cell).replace("\N{MINUS SIGN}", "-").lower().lstrip("'")
    if bare in _EMPTY:
        return None
    if grouped := re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,'])\d{3}(\1\d{3})*([.,]\d+)?", bare):
        if mark is None and not (grouped[2] or grouped[3]):
            raise ValueError(f"{where}: {cell!r} is ambiguous; use one decimal mark, and no other")
        if grouped[1] != mark or grouped[2] or grouped[3]:
            bare = bare.replace(grouped[1], "")
    try:
        return float(bare.replace(",", ".").replace("d", "e"))
    except ValueError:
        return cell
