"""The designs that a run starts from, in whichever form they come."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from microga_ray import checks
from microga_ray.errors import StorageError
from microga_ray.problem import text
from microga_ray.problem.evaluations import Evaluations, Note, chain_notes
from microga_ray.problem.labels import Record, as_record, as_rows, by_name, is_table, plain
from microga_ray.problem.schema import Schema
from microga_ray.problem.variables import Choice, Integer, Real
from microga_ray.storage import tables, uris
from microga_ray.storage.folder import Folder
from microga_ray.storage.reading import read_run
from microga_ray.storage.run_data import RunData
from microga_ray.storage.spreadsheet import match_columns, read_csv

MAX_ROWS = 200_000
MAX_MB = 200
Labelled = Iterator[tuple[str, Any]]  # each row, with where it came from


def read_initial(schema: Schema, given: Any) -> Evaluations:
    source = "initial"
    if isinstance(given, str | os.PathLike):
        source = f"initial {uris.without_secrets(os.fspath(given))}"
    with checks.about(source):
        if isinstance(given, str | os.PathLike):
            given = _open(os.fspath(given))
        is_run = isinstance(given, RunData)
        rows, notes = _from_run(schema, given) if is_run else (_rows(schema, given), {})
        found = [_encode(schema, where, row) for where, row in rows]
    genes = np.array([genes for genes, _ in found], float).reshape(-1, len(schema.genes))
    outputs = np.array([outputs for _, outputs in found], float).reshape(-1, len(schema.outputs))
    return distinct(Evaluations(genes, outputs, notes))


def distinct(*parts: Evaluations) -> Evaluations:
    """Each design once, in order, with its outputs if any of its rows has them."""
    genes = np.vstack([part.genes for part in parts])
    outputs = np.vstack([part.outputs for part in parts])
    known_first = np.argsort(~np.isfinite(outputs).all(axis=1), kind="stable")
    rows = np.sort(known_first[np.unique(genes[known_first], axis=0, return_index=True)[1]])
    notes = chain_notes((len(part.genes), part.notes) for part in parts)
    return Evaluations(genes[rows], outputs[rows], _of_rows(notes, rows.tolist()))


def _open(location: str) -> Any:
    try:
        if not uris.is_uri(location) and not Path(location).expanduser().is_dir():
            data = text.read_bytes(Path(location).expanduser(), MAX_MB)
        elif (
            uris.without_secrets(location).partition("?")[0].lower().endswith((".csv", ".parquet"))
        ):
            data = Folder(location).read("")
        else:
            return read_run(Folder(location))
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise ValueError("this is a workbook; save it as CSV")
        if data.startswith(b"PAR1"):
            file = pq.ParquetFile(pa.BufferReader(data))
            _check_count(file.metadata.num_rows)
            return file.read()
    except (OSError, StorageError) as error:
        raise ValueError(uris.scrub(str(error), location)) from None
    return _Csv(text.decode(data))


class _Csv(str):
    """The text of a file, as opposed to its name."""


def _check_count(rows: int) -> None:
    checks.whole("the number of rows", rows, 0, MAX_ROWS)


def _rows(schema: Schema, given: Any) -> Labelled:
    if isinstance(given, _Csv):
        yield from _from_csv(schema, given)
        return
    if is_table(given) and (table := as_record(given)) and _is_named(table):
        _check_count(len(table.values[0]))
        given = _from_columns(schema, _with_index(given) or table)
    elif hasattr(given, "__arrow_c_stream__") and not hasattr(given, "shape"):
        given = pa.table(given)
        _check_count(len(given))
        given = _from_table(schema, given)
    elif is_table(given):
        given = as_rows(given)
    elif isinstance(named := by_name(given, schema.variables), Mapping):
        first, variable = next(iter(schema.variables.items()))
        is_list = not isinstance(variable, Real | Integer | Choice)
        is_one = _is_allowed(schema, named) or _depth(named.get(first, 0)) <= is_list
        given = [named] if is_one else _transpose(named)
    elif (record := as_record(given)) and _is_named(record):
        given = [given]
    if not np.iterable(given):
        raise TypeError(f"give rows, a table, a file or a run folder, not {given!r}")
    given = given if hasattr(given, "__len__") else list(given)
    _check_count(len(given))
    for number, row in enumerate(given):
        yield f"row {number + 1}", row


def _is_named(record: Record) -> bool:
    return any(isinstance(label, str) for label in record.labels)


def _with_index(table: Any) -> Record | None:
    """The columns of a pandas table whose index has a name, and so may hold a variable."""
    names = set(getattr(getattr(table, "index", None), "names", ())) - {None}
    return as_record(table.reset_index()) if names and names.isdisjoint(table.columns) else None


def _depth(value: Any) -> int:
    """Like `np.ndim`, also for options of unequal shapes."""
    value = plain(value)
    return 1 + _depth(value[0]) if isinstance(value, list | tuple | range) and value else 0


def _transpose(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    if not all(map(np.iterable, columns.values())) or len(set(map(len, columns.values()))) > 1:
        raise ValueError("give one value for each variable, or columns of one length")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _aliases(schema: Schema, header: list[str]) -> dict[str, str]:
    """The column to look for under each name, which differs in a history for a few."""
    pairs = zip([*schema.variables, *schema.outputs], tables.history_names(schema), strict=True)
    return {alias if alias in header else name: name for name, alias in pairs}


def _from_csv(schema: Schema, source: str) -> Labelled:
    _check_count(source.count("\n") // 2)  # quickly, and allowing for empty lines
    aliases = _aliases(schema, re.findall(r"\w+", source[: 2**16]))
    columns, count = list(aliases), len(schema.variables)
    numeric = {
        column
        for column, name in aliases.items()
        if isinstance(each := schema.variables.get(name), Real | Integer | None)
        or (isinstance(each, Choice) and set(map(type, each.labels)) <= {int, float, type(None)})
    }
    rows = read_csv(source, columns[:count], columns[count:], numeric)
    _check_count(len(rows))
    unclear = [column for column in columns[:count] if _has_two_blanks(schema, aliases[column])]
    for line, row in rows.items():
        for column in (each for each in unclear if row[each] == ""):
            raise ValueError(f"line {line}: an empty {column!r} may be '' or None; use Parquet")
        yield f"line {line}", {aliases[column]: value for column, value in row.items()}


def _has_two_blanks(schema: Schema, name: str) -> bool:
    variable = schema.variables[name]
    return isinstance(variable, Choice) and {"", None} <= set(variable.labels)


def _from_table(schema: Schema, table: pa.Table) -> list[dict[str, Any]]:
    return _from_columns(schema, Record(table.column_names, table.columns))


def _from_columns(schema: Schema, table: Record) -> list[dict[str, Any]]:
    header = [str(label) for label in table.labels]
    aliases = _aliases(schema, header)
    places = match_columns(header, aliases)
    if absent := [name for name in list(aliases)[: len(schema.variables)] if name not in places]:
        raise ValueError(f"variable {absent[0]!r} is missing; add a column of that name")
    return _transpose({aliases[name]: plain(table.values[at]) for name, at in places.items()})


def _from_run(schema: Schema, run: RunData) -> tuple[Labelled, dict[int, Note]]:
    """The front and the latest history with their extras, less what is no longer allowed."""
    if absent := schema.variables.keys() - run.schema.variables.keys():
        raise ValueError(f"that run has no variable {min(absent)!r}")
    parts = [
        (run.front_table, run.front.notes),
        (run.least_violating_table, run.least_violating.notes),
    ]
    # With a further variable, the outputs depend on values that this problem does not have.
    same_variables = run.schema.variables.keys() == schema.variables.keys()
    complete = same_variables and set(schema.outputs) <= set(run.schema.outputs)
    if complete and run.history:
        latest = run.history.slice(max(len(run.history) - MAX_ROWS, 0))
        latest = latest.filter(latest["error"].is_null())
        parts.append((latest, tables.read_extras(run.schema, latest)))
    rows = [row for table, _ in parts for row in _from_table(schema, table)]
    if not same_variables:
        rows = [{name: row[name] for name in schema.variables} for row in rows]
    allowed = [at for at, row in enumerate(rows) if _is_allowed(schema, row)]
    if rows and not allowed:
        raise ValueError("none of that run's designs lies within this problem's bounds")
    notes = chain_notes((len(table), own) for table, own in parts) if complete else {}
    return (("a design", rows[at]) for at in allowed), _of_rows(notes, allowed)


def _of_rows(notes: dict[int, Note], rows: list[int]) -> dict[int, Note]:
    return {new: notes[old] for new, old in enumerate(rows) if old in notes}


def _is_allowed(schema: Schema, row: Mapping[str, Any]) -> bool:
    try:
        schema.encode(row)
    except ValueError:
        return False
    return True


def _encode(schema: Schema, where: str, row: Any) -> tuple[list[float], list[float]]:
    count = len(schema.outputs)
    with checks.about(where):
        if isinstance(row := by_name(row, schema.variables), Mapping):
            outputs = [row.get(name) for name in schema.outputs]
        elif np.iterable(row) and len(cells := list(row)) == len(schema.genes) + count:
            row, outputs = cells[:-count], cells[-count:]
        else:
            outputs = [None] * count
        return schema.encode(row), [
            _output(*pair) for pair in zip(schema.outputs, outputs, strict=True)
        ]


def _output(name: str, value: Any) -> float:
    try:
        return math.nan if (value := plain(value)) is None else float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{name!r} is {value!r}; give a number, or nothing") from None
