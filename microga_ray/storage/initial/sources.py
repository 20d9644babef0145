"""Rows of designs from whichever form they come in: rows, a table, a file or an earlier run."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from microga_ray.console import say
from microga_ray.errors import StorageError
from microga_ray.problem import text
from microga_ray.problem.evaluations import Note, concatenate
from microga_ray.problem.labels import Record, as_record, as_rows, by_name, is_table, plain
from microga_ray.problem.schema import Schema
from microga_ray.problem.variables import Choice, Integer, Real
from microga_ray.storage import tables, uris
from microga_ray.storage.folder import Folder
from microga_ray.storage.reading import read_run
from microga_ray.storage.run_data import RunData
from microga_ray.storage.sheets import designs, headers
from microga_ray.storage.sheets.sheet import MAX_MB, MAX_ROWS, check_count, read_rows
from microga_ray.storage.sheets.units import note_unit


class GivenRow(NamedTuple):
    place: Callable[[str | None], str]  # of the row, or of a variable or result in it
    values: Any  # by name, or in order
    others: Mapping[str, Any] = {}  # the cells under other names
    note: Note | None = None


class _Sheet(NamedTuple):
    data: bytes


def open_source(given: Any) -> Any:
    """What a path or a URI leads to, and anything else as it is."""
    if not isinstance(given, str | os.PathLike):
        return given
    location = os.fspath(given)
    name = uris.without_secrets(location).partition("?")[0].lower()
    try:
        if not uris.is_uri(location) and not Path(location).expanduser().is_dir():
            data = text.read_bytes(Path(location).expanduser(), MAX_MB)
        elif name.endswith((".csv", ".xlsx", ".parquet")):
            data = Folder(location).read("")
        else:
            return read_run(Folder(location))
        if data.startswith(b"PAR1"):
            file = pq.ParquetFile(pa.BufferReader(data))
            check_count(file.metadata.num_rows)
            return file.read()
    except (OSError, StorageError) as error:
        raise ValueError(uris.scrub(str(error), location)) from None
    return _Sheet(data)


def rows_of(schema: Schema, source: Any, required: list[str]) -> Iterator[GivenRow]:
    """`required` are the variables that a table must have."""
    if isinstance(source, RunData):
        yield from _of_run(schema, source, required)
    elif isinstance(source, _Sheet):
        columns = designs.columns_of(schema, required, dict(schema.units))
        rows, unread = read_rows(source.data, columns)
        for title in unread:
            say(f"initial: sheet {title!r} lacks the header, and is not read")
        designs.check_blanks(schema, rows)
        yield from (GivenRow(row.place, row.values, row.others) for row in rows if not row.is_blank)
    else:
        names = {*schema.variables, *schema.outputs}
        for number, row in enumerate(_as_rows(schema, source, required), 1):
            if isinstance(row, GivenRow):
                yield row
                continue
            place = partial(_place, number)
            try:
                row = by_name(row, schema.variables)
            except ValueError as error:
                raise ValueError(f"{place(None)}: {error}") from None
            cells = row.items() if isinstance(row, Mapping) else ()
            yield GivenRow(place, row, {str(k): v for k, v in cells if k not in names})


def _place(number: int, _: str | None) -> str:
    return f"row {number}"


def _as_rows(schema: Schema, given: Any, required: list[str]) -> Any:
    if is_table(given) and (table := as_record(given)) and _is_named(table):
        check_count(len(table.values[0]))
        return _of_columns(schema, _with_index(given) or table, required)
    if hasattr(given, "__arrow_c_stream__") and not hasattr(given, "shape"):
        return _as_rows(schema, pa.table(given), required)
    if is_table(given):
        given = as_rows(given)
    elif isinstance(named := by_name(given, schema.variables), Mapping):
        given = [named] if _is_one_design(schema, named, required) else _transpose(named)
    elif (record := as_record(given)) and _is_named(record):
        given = [given]
    if not np.iterable(given):
        raise TypeError(f"give rows, a table, a file or a run folder, not {given!r}")
    given = given if hasattr(given, "__len__") else list(given)
    check_count(len(given))
    return given


def _is_named(record: Record) -> bool:
    return any(isinstance(label, str) for label in record.labels)


def _with_index(table: Any) -> Record | None:
    """The columns of a pandas table whose index has a name, and so may hold a variable."""
    names = set(getattr(getattr(table, "index", None), "names", ())) - {None}
    return as_record(table.reset_index()) if names and names.isdisjoint(table.columns) else None


def _is_one_design(schema: Schema, named: Mapping[str, Any], required: list[str]) -> bool:
    """As opposed to a column for each variable."""
    try:
        schema.encode(named)
    except ValueError:
        first = next(iter(required or schema.variables))
        is_list = not isinstance(schema.variables[first], Real | Integer | Choice)
        return _depth(named.get(first, 0)) <= is_list
    return True


def _depth(value: Any) -> int:
    """Like `np.ndim`, also for options of unequal shapes."""
    value = plain(value)
    return 1 + _depth(value[0]) if isinstance(value, list | tuple | range) and value else 0


def _transpose(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    if not all(map(np.iterable, columns.values())) or len(set(map(len, columns.values()))) > 1:
        raise ValueError("give one value for each variable, or columns of one length")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _of_columns(schema: Schema, table: Record, required: list[str]) -> Iterator[GivenRow]:
    header, names = list(map(str, table.labels)), [*schema.variables, *schema.outputs]
    places = headers.match_columns(header, names, designs.aliases(schema), schema.units)
    for name in (each for each in required if each not in places):
        raise ValueError(f"variable {name!r} is missing; add a column of that name")
    for name, at in places.items():
        note_unit(name, headers.unit_in_header(header[at], name, schema.units), dict(schema.units))
    taken = set(places.values())
    rest = {name: at for at, name in enumerate(header) if at not in taken}
    for number, cells in enumerate(zip(*map(plain, table.values), strict=True), 1):
        values, others = ({name: cells[at] for name, at in each.items()} for each in (places, rest))
        yield GivenRow(partial(_place, number), values, others)


def _of_run(schema: Schema, run: RunData, required: list[str]) -> Iterator[GivenRow]:
    """All that the run knew, or only its best designs if its results do not carry over."""
    for name in (each for each in required if each not in run.schema.variables):
        raise ValueError(
            f"that run has no variable {name!r}; state the value that it had there, with "
            f"assume={{{name!r}: ...}} (--assume {name}=...)"
        )
    for name, unit in run.schema.units.items():
        note_unit(name, unit, dict(schema.units))
    best = [run.front_table, run.least_violating_table]
    outside = [each._replace(ids=None) for each in (run.initial, *run.ahead) if each]
    known = [tables.designs_table(run.schema, concatenate(outside))] if outside else []
    if latest := run.history and run.history.slice(max(len(run.history) - MAX_ROWS, 0)):
        known.append(latest)
    # With a further variable, the results depend on values that this problem does not have.
    carries_over = run.schema.variables.keys() <= schema.variables.keys()
    is_whole = run.history is not None and len(run.history) <= MAX_ROWS
    saved = {name for table in (*known, *best) for name in table.column_names}
    if not carries_over or not saved >= set(schema.outputs):
        known, is_whole = [], False
    if run.history is None:
        say("initial: that run kept no history, so only its front is known; keep one with output=")
    for table in known + ([] if is_whole else best):
        is_history = table is latest
        yield from _of_own_table(schema, run, table, is_history, with_results=carries_over)


def _of_own_table(
    schema: Schema, run: RunData, table: pa.Table, is_history: bool, *, with_results: bool
) -> Iterator[GivenRow]:
    found = tables.read_designs(run.schema, table, history=is_history)
    count = len(run.schema.variables)
    names = tables.history_names(run.schema) if is_history else list(run.schema.variables)
    columns = zip(run.schema.variables, names[:count], strict=True)
    variables = _transpose({name: table[column].to_pylist() for name, column in columns})
    for row, (design, outputs) in enumerate(zip(variables, found.outputs.tolist(), strict=True)):
        note = found.notes.get(row, Note())
        if note.status == "ok" and np.isnan(outputs).all():
            continue  # an initial design that waited there; if it had its turn, the history says
        results = (note.extras or {}) | dict(zip(run.schema.outputs, outputs, strict=True))
        results = results if with_results else {}
        values = {name: design[name] for name in schema.variables if name in design}
        values |= {name: results.pop(name) for name in schema.outputs if name in results}
        extras = results if note.status == "ok" and len(results) else None
        others = {name: None for name in design if name not in values}
        yield GivenRow(lambda _: "a design", values, others, note._replace(extras=extras))
