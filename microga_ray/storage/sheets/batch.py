"""The sheet that `ask` writes and `tell` reads: an id, the variables, and cells for the results."""

import io
import math
import re
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from microga_ray.problem.evaluations import Note
from microga_ray.problem.schema import Schema
from microga_ray.storage import tables
from microga_ray.storage.requests import Request, genes_of, id_column
from microga_ray.storage.sheets import designs
from microga_ray.storage.sheets.delimited import write_csv
from microga_ray.storage.sheets.sheet import Row, read_rows
from microga_ray.storage.sheets.units import with_unit

_GIVEN_UP = re.compile(r"\s*(skip(ped)?|give[n]? up|cancel(l?ed)?)\b", re.IGNORECASE)
_NEUTRAL = {"ok", "done", "pending", "running", "finished", "completed", "complete", "todo"}


class BatchRow(NamedTuple):
    cells: Row
    id: int | None
    state: Literal["empty", "partial", "given up", "evaluated"]
    outputs: list[float]
    note: Note


def write_batch(schema: Schema, asked: list[Request], suffix: str) -> bytes:
    own = [*schema.variables, *schema.outputs]
    names = ["id"] + [
        with_unit(column, schema.units.get(name))
        for name, column in zip(own, tables.history_names(schema), strict=True)
    ]
    table = tables.variables_table(schema, genes_of(schema, asked))
    rows = (
        [request.id, *design.values(), *[None] * len(schema.outputs)]
        for request, design in zip(asked, table.to_pylist(), strict=True)
    )
    if suffix == ".xlsx":
        from microga_ray.storage.sheets.workbook import to_workbook  # noqa: PLC0415 - openpyxl

        return to_workbook(names, rows)
    write_csv(file := io.StringIO(newline=""), names, rows)
    # Excel knows UTF-8 by a byte-order mark, which other programs stumble over.
    return file.getvalue().encode("ascii" if file.getvalue().isascii() else "utf-8-sig")


def read_batch(
    schema: Schema, data: bytes, units: dict[str, str]
) -> tuple[list[BatchRow], list[str]]:
    """The rows, and the titles of sheets that were not read. `units` gains those of the headers."""
    columns = designs.columns_of(schema, [*schema.variables, *schema.outputs], units)
    rows, unread = read_rows(data, columns)
    designs.check_blanks(schema, rows)
    return list(_interpret(schema, rows)), unread


def _interpret(schema: Schema, rows: list[Row]) -> Iterator[BatchRow]:
    for row in rows:
        own = designs.own_columns(row.others)
        number = row.others.get(own.get("id", ""))
        if row.is_blank and not isinstance(number, int | float):
            continue
        if number is not None and (isinstance(number, str | bool) or number % 1):
            raise ValueError(
                f"{row.place(own['id'])}: {number!r} is not an id from `ask`; "
                "leave it empty in a row of your own"
            )
        yield BatchRow(row, None if number is None else int(number), *_outcome(schema, row))


def _outcome(schema: Schema, row: Row) -> tuple[Any, list[float], Note]:
    own, results = designs.own_columns(row.others), [row.values[name] for name in schema.outputs]
    status, nothing = row.others.get(own.get("status", "")), [math.nan] * len(results)
    words = dict(zip(schema.outputs, results, strict=True))
    if status is not None and str(status).strip().lower() not in _NEUTRAL:
        words[own["status"]] = str(status)
    words = {name: cell for name, cell in words.items() if isinstance(cell, str)}
    for name, word in words.items():
        if not (_GIVEN_UP.match(word) or designs.failure_in([word], {})):
            wanted = "a number" if name in schema.outputs else "'ok'"
            raise ValueError(
                f"{row.place(name)}: {name!r} is {word!r}; "
                f"write {wanted}, 'failed' or 'skip', or leave it empty"
            )
    if failure := designs.failure_in(results, row.others):
        return "evaluated", nothing, failure
    if words:
        for name in (each for each in schema.outputs if isinstance(row.values[each], float)):
            raise ValueError(f"{row.place(name)}: {name!r} has a value in a row that is skipped")
        return "given up", nothing, Note()
    for name, cell in zip(schema.outputs, results, strict=True):
        if cell is not None and not math.isfinite(cell):
            return "evaluated", nothing, Note("invalid", f"{name!r} is {cell}")
    if None in results:
        return "empty" if set(results) == {None} else "partial", nothing, Note()
    is_history = {"island", "started"} <= own.keys()  # otherwise `seconds` is the user's
    reserved = {
        *(own.values() if is_history else map(own.get, ("id", "status"))),
        id_column(schema),
    }
    extras = {name: cell for name, cell in row.others.items() if name not in reserved}
    return "evaluated", results, Note(extras=extras or None)
