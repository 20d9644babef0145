"""Evaluations and history as Arrow tables in the user's names and types, and back."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from microga_ray.arrays import Flags, Floats
from microga_ray.problem.evaluations import Evaluations, Note, concatenate
from microga_ray.problem.schema import Schema
from microga_ray.problem.variables import Choice, Variable

HISTORY_COLUMNS = ["id", "island", "status", "error", "seconds", "started"]


def history_names(schema: Schema) -> list[str]:
    """The columns of the variables and outputs in a history, which has some names of its own."""
    names = [*schema.variables, *schema.outputs]
    return [
        _free(name, {*names, *HISTORY_COLUMNS}) if name in HISTORY_COLUMNS else name
        for name in names
    ]


def _taken(schema: Schema) -> set[str]:
    """The names that no extra may have, so that it has the same one in every table."""
    own = [own_name(schema, name) for name in HISTORY_COLUMNS]
    return {*HISTORY_COLUMNS, *own, *history_names(schema), *schema.variables, *schema.outputs}


def own_name(schema: Schema, name: str) -> str:
    """Outside the history, a column such as `id` gives way to a variable or output of its name."""
    is_taken = name in schema.variables or name in schema.outputs
    return own_name(schema, f"history_{name}") if is_taken else name


def _free(name: str, taken: set[str]) -> str:
    return _free(f"{name}_value", taken) if name in taken else name


def designs_table(schema: Schema, designs: Evaluations) -> pa.Table:
    """Variables, outputs and extras; then any failures, as a warm start has; then any ids."""
    columns = _columns(schema, designs, [*schema.variables, *schema.outputs])
    own = {}
    if any(note.status != "ok" for note in designs.notes.values()):
        own["status"], own["error"] = _outcomes(designs)
    if designs.ids is not None:
        own["id"] = pa.array(designs.ids, from_pandas=True).cast(pa.int64())
    return pa.table(columns | {own_name(schema, name): column for name, column in own.items()})


def variables_table(schema: Schema, genes: Floats) -> pa.Table:
    designs = Evaluations(genes, np.empty((len(genes), 0)), {})
    return pa.table(_columns(schema, designs, list(schema.variables)))


def history_table(schema: Schema, batches: list[Evaluations], first: int = 0) -> pa.Table:
    """The rows of `batches`, with ids from `first` on."""
    rows = concatenate(batches or [schema.no_evaluations])
    islands = np.repeat([each.island for each in batches], [len(each.genes) for each in batches])
    own: list[Any] = [first + np.arange(len(rows.genes)), islands.astype(np.int64)]
    own += [*_outcomes(rows), rows.seconds, rows.started]
    rest = _columns(schema, rows, history_names(schema))
    return pa.table(dict(zip(HISTORY_COLUMNS, own, strict=True)) | rest)


def _outcomes(rows: Evaluations) -> tuple[pa.Array, pa.Array]:
    """The columns `status` and `error`."""
    failed = {row: note for row, note in rows.notes.items() if note.status != "ok"}
    codes = np.zeros(len(rows.genes), np.int64)
    codes[list(failed)] = np.arange(1, len(failed) + 1)
    statuses = pa.array(["ok", *(note.status for note in failed.values())])
    errors = pa.array([None, *(note.error for note in failed.values())], pa.string())
    return statuses.take(codes), errors.take(codes)


def read_designs(schema: Schema, table: pa.Table, *, history: bool = False) -> Evaluations:
    """The inverse of `designs_table` or `history_table`. An output without a column is NaN."""
    names = history_names(schema) if history else [*schema.variables, *schema.outputs]
    present, count = set(table.column_names), len(schema.variables)
    genes = [
        _genes(each, table[name])
        for name, each in zip(names, schema.variables.values(), strict=False)
    ]
    outputs = np.full((len(table), len(schema.outputs)), np.nan)
    for at, name in enumerate(names[count:]):
        outputs[:, at] = table[name].to_numpy() if name in present else np.nan
    notes, ids = read_extras(schema, table), None
    status, error = (each if history else own_name(schema, each) for each in ("status", "error"))
    if error in present:
        rows = np.flatnonzero(table[error].is_valid().to_numpy())
        failed = table.select([status, error]).take(rows).to_pylist()
        for row, cells in zip(rows.tolist(), failed, strict=True):
            notes[row] = Note(cells[status], cells[error])
    if not history and (name := own_name(schema, "id")) in present:
        ids = table[name].to_numpy().astype(float)
    designs = schema.reset_inactive(np.column_stack(genes).astype(float))
    return Evaluations(designs, outputs, notes, ids=ids)


def extras_of(schema: Schema, table: pa.Table) -> pa.Table:
    taken = _taken(schema)
    return table.select([name for name in table.column_names if name not in taken])


def read_extras(schema: Schema, table: pa.Table) -> dict[int, Note]:
    extras = extras_of(schema, table)
    return {
        row: Note(extras={key: cell for key, cell in cells.items() if cell is not None})
        for row, cells in enumerate(extras.to_pylist() if extras.num_columns else [])
    }


def widest(schemas: Iterable[pa.Schema]) -> pa.Schema:
    """Columns that hold all of these. Extras come and go, and may change their type."""
    types: dict[str, pa.DataType] = {}
    for schema in schemas:
        for field in schema:
            # Not by hash: a list from Parquet names its items otherwise, and is equal all the same.
            if (known := types.setdefault(field.name, field.type)) != field.type:
                numbers = {known, field.type} == {pa.int64(), pa.float64()}
                types[field.name] = pa.float64() if numbers else pa.string()
    return pa.schema(types)


def conform(table: pa.Table, schema: pa.Schema) -> pa.Table:
    if table.schema == schema:
        return table
    columns = [
        table[field.name].cast(field.type, safe=False)
        if field.name in table.column_names
        else pa.nulls(len(table), field.type)
        for field in schema
    ]
    return pa.table(columns, schema=schema)


def stack(tables: list[pa.Table]) -> pa.Table:
    schema = widest(table.schema for table in tables)
    return pa.concat_tables(conform(table, schema) for table in tables)


def _columns(schema: Schema, designs: Evaluations, names: list[str]) -> dict[str, Any]:
    inactive = schema.inactive(designs.genes)
    values = [
        _without(_values(each, designs.genes[:, schema.places[name]]), inactive.get(name))
        for name, each in schema.variables.items()
    ]
    values += [pa.array(column, from_pandas=True) for column in designs.outputs.T]  # NaN is null
    columns = dict(zip(names, values, strict=True))
    taken = _taken(schema)
    extras: dict[str, list[Any]] = defaultdict(lambda: [None] * len(designs.genes))
    for row, note in designs.notes.items():
        for key, cell in (own := note.extras or {}).items():
            if cell is not None:
                extras[_free(key, taken | own.keys()) if key in taken else key][row] = cell
    return columns | {name: _cells(cells) for name, cells in extras.items()}


def _cells(cells: list[Any]) -> pa.Array:
    kinds = set(map(type, cells)) - {type(None)}
    if len(kinds) > 1:
        common = float if kinds == {int, float} else str
        cells = [None if cell is None else common(cell) for cell in cells]
    return pa.array(cells)


def _values(variable: Variable, genes: Floats) -> pa.Array:
    if isinstance(variable, Choice):
        return pa.array(variable.labels).take(genes[:, 0].astype(int))
    values = variable.array(genes)
    if values.ndim == 1:
        return pa.array(values)
    edges = np.arange(len(values) + 1, dtype=np.int32) * values.shape[1]
    return pa.ListArray.from_arrays(edges, values.ravel())


def _without(values: pa.Array, inactive: Flags | None) -> pa.Array:
    """With null in the rows where the variable is inactive."""
    if inactive is None:
        return values
    return values.take(pa.array(np.arange(len(values)), mask=inactive))


def _genes(variable: Variable, column: pa.ChunkedArray) -> Any:
    if variable.when is None or not column.null_count or None in getattr(variable, "labels", ()):
        return _present_genes(variable, column)
    genes, active = np.tile(variable.middle(), (len(column), 1)), column.is_valid().to_numpy()
    genes[active] = np.reshape(_present_genes(variable, column.drop_null()), (-1, genes.shape[1]))
    return genes


def _present_genes(variable: Variable, column: pa.ChunkedArray) -> Any:
    if isinstance(variable, Choice):
        places = {label: i for i, label in enumerate(variable.labels)}
        return [places[label] for label in column.to_pylist()]
    if pa.types.is_list(column.type):
        items = column.combine_chunks().flatten().to_numpy()
        return items.reshape(len(column), len(variable.genes()))
    return column.to_numpy()
