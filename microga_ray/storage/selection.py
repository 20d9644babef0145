"""A run's saved results under other objectives or limits than it was run with."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from microga_ray import indicators
from microga_ray.arrays import Flags, Floats, Ints
from microga_ray.problem.evaluations import Evaluations, Note, concatenate
from microga_ray.problem.schema import Schema
from microga_ray.storage import tables
from microga_ray.storage.run_data import LEAST_VIOLATING_KEPT, RunData


def saved_outputs(data: RunData) -> list[str]:
    """The run's outputs, and its extras that are numbers."""
    found = dict.fromkeys(data.schema.outputs)
    initial = tables.designs_table(data.schema, data.initial or data.schema.no_evaluations)
    for table in (data.history, initial):
        for each in tables.extras_of(data.schema, table).schema if table is not None else ():
            if pa.types.is_floating(each.type) or pa.types.is_integer(each.type):
                found[each.name] = None
    return list(found)


def convert(designs: Evaluations, was: Schema, schema: Schema) -> Evaluations:
    """The same rows under `schema`, by which outputs become extras and extras outputs."""
    outputs, notes = np.full((len(designs.genes), len(schema.outputs)), np.nan), {}
    for row, values in enumerate(designs.outputs.tolist()):
        note = designs.notes.get(row, Note())
        if note.status == "ok":
            own = zip(was.outputs, values, strict=True)
            results = {name: each for name, each in own if not np.isnan(each)}
            results |= note.extras or {}
            cells = [results.pop(name, np.nan) for name in schema.outputs]
            outputs[row] = [each if isinstance(each, int | float) else np.nan for each in cells]
            note = Note(extras=results or None)
        if note != Note():
            notes[row] = note
    variables = tables.variables_table(was, designs.genes)
    return Evaluations(
        tables.read_designs(schema, variables).genes, outputs, notes, ids=designs.ids
    )


class Selection:
    """Rows count through the initial designs and then the history."""

    def __init__(
        self, data: RunData, schema: Schema, allows: Callable[[Floats], Flags] | None = None
    ) -> None:
        """`allows` tells the designs that `schema` still has, where its variables differ."""
        assert data.history is not None
        self.data, self.schema, self.history = data, schema, data.history
        self.initial = convert(data.initial or data.schema.no_evaluations, data.schema, schema)
        names = [name for name in tables.history_names(schema) if name in self.history.column_names]
        later = tables.read_designs(schema, self.history.select(names), history=True)
        later.outputs[self.history["error"].is_valid().to_numpy()] = np.nan
        self.genes = np.vstack([self.initial.genes, later.genes])
        self.outputs = np.vstack([self.initial.outputs, later.outputs])
        self.has_results = np.isfinite(self.outputs).all(axis=1)
        self.usable = self.has_results & (allows(self.genes) if allows else True)
        self.minimised = self.outputs[:, : len(schema.objectives)] * schema.signs
        self.violation = np.where(self.usable, self._violation(), np.inf)

    @property
    def lacking(self) -> int:
        """How many evaluations that succeeded have no value for one of the outputs."""
        succeeded = self.history["error"].is_null().to_numpy()
        return int((succeeded & ~self.has_results[len(self.initial.genes) :]).sum())

    def front(self) -> Evaluations:
        rows = np.flatnonzero(self.violation == 0)
        rows = rows[indicators.is_nondominated(self.minimised[rows])]
        results = np.hstack([self.genes[rows], self.outputs[rows]])
        rows = rows[np.sort(np.unique(results, axis=0, return_index=True)[1])]
        return self._designs(rows[np.lexsort(self.minimised[rows].T[::-1])])

    def least_violating(self) -> Evaluations:
        rows = np.argsort(self.violation, kind="stable")[:LEAST_VIOLATING_KEPT]
        is_needed = not (self.violation == 0).any()
        return self._designs(rows[self.usable[rows] & is_needed])

    def earlier_fronts(self) -> dict[int, Floats]:
        """At the counts of evaluations at which the run recorded its own."""
        fronts, front, start = {}, self.minimised[:0], 0
        for count in self.data.earlier_fronts:
            rows = slice(start, start := len(self.initial.genes) + count)
            newer = self.minimised[rows][self.violation[rows] == 0]
            fronts[count] = front = indicators.nondominated(np.vstack([front, newer]))
        return fronts

    def _violation(self) -> Floats:
        total = np.zeros(len(self.outputs))
        for name, limit in self.schema.constraints.items():
            values = np.nan_to_num(self.outputs[:, self.schema.outputs.index(name)])
            total += np.maximum(limit.low - values, values - limit.high).clip(0) / limit.scale
        return total

    def _designs(self, rows: Ints) -> Evaluations:
        was, first = self.data.schema, len(self.initial.genes)
        given, ids = rows[rows < first], rows[rows >= first] - first
        later = tables.read_designs(was, self.history.take(ids), history=True)
        parts = [
            self.initial.take(given.tolist())._replace(ids=np.full(len(given), np.nan)),
            convert(later, was, self.schema)._replace(ids=ids.astype(float)),
        ]
        return concatenate(parts).take(
            np.argsort(np.argsort(rows >= first, kind="stable")).tolist()
        )
