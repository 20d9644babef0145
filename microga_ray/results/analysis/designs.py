"""The front, the history and the initial designs of a run, as columns of numbers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from microga_ray.arrays import Flags, Floats, Ints
from microga_ray.problem.evaluations import SKIPPED
from microga_ray.problem.limits import Limit
from microga_ray.problem.schema import Schema
from microga_ray.problem.variables import Choice, Variable
from microga_ray.storage import tables


@dataclass(frozen=True)
class DesignColumns:
    """A column for each variable and output.

    A choice is the index of its option, and a list has a second axis. NaN stands for an inactive
    variable, a missing result, or the id of a design that the run did not evaluate.
    """

    schema: Schema
    ids: Floats
    skipped: Flags  # broke a constraint, and gave infinity for what it did not simulate
    values: dict[str, Floats]
    errors: dict[str, Floats]  # standard errors, of the outputs that are estimates

    @classmethod
    def from_table(cls, schema: Schema, table: pa.Table, *, history: bool = False) -> Self:
        names = [*schema.variables, *schema.outputs]
        headers = tables.history_names(schema) if history else names
        values = {
            name: _numbers(table[header], schema.variables.get(name))
            for name, header in zip(names, headers, strict=True)
        }
        ids = _numbers(table["id"], None) if history else np.full(len(table), np.nan)
        errors = {
            name: _numbers(table[f"{name}_se"], None)
            for name in schema.outputs
            if {f"{name}_se", "repeats"} <= set(table.column_names) - set(headers)
        }
        if history:
            skipped = pc.equal(table["status"], SKIPPED).to_numpy()
        else:
            skipped = np.any([np.isinf(values[name]) for name in schema.objectives], axis=0)
        return cls(schema, ids, skipped, values, errors)

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, name: str) -> Floats:
        return self.values[name]

    def __add__(self, other: Self) -> Self:
        values = {name: np.concatenate([self[name], other[name]]) for name in self.values}
        errors = {
            name: np.concatenate(
                [each.errors.get(name, each.ids * np.nan) for each in (self, other)]
            )
            for name in self.errors | other.errors
        }
        ids, skipped = np.append(self.ids, other.ids), np.append(self.skipped, other.skipped)
        return type(self)(self.schema, ids, skipped, values, errors)

    def take(self, rows: Ints | Flags | list[int]) -> Self:
        values = {name: column[rows] for name, column in self.values.items()}
        errors = {name: column[rows] for name, column in self.errors.items()}
        return type(self)(self.schema, self.ids[rows], self.skipped[rows], values, errors)

    def averaged(self) -> Self:
        """With each result replaced by the mean of all those of its design."""
        _, design, counts = np.unique(self.keys, return_inverse=True, return_counts=True)
        means = {
            name: (np.bincount(design, self[name]) / counts)[design] for name in self.schema.outputs
        }
        return replace(self, values=self.values | means)

    @cached_property
    def minimised(self) -> Floats:
        objectives = np.column_stack([self[name] for name in self.schema.objectives])
        return objectives * self.schema.signs

    @cached_property
    def has_results(self) -> Flags:
        return np.asarray(np.all([np.isfinite(self[name]) for name in self.schema.outputs], axis=0))

    @cached_property
    def breaks(self) -> dict[str, Flags]:
        """For each constraint, the designs that are known to break it."""
        limits = self.schema.constraints.items()
        return {name: np.isfinite(self[name]) & ~meets(self[name], limit) for name, limit in limits}

    @cached_property
    def failed(self) -> Flags:
        return ~self.has_results & ~self.skipped

    @cached_property
    def feasible(self) -> Flags:
        return np.asarray(~np.any([~self.has_results, *self.breaks.values()], axis=0))

    @cached_property
    def keys(self) -> list[bytes]:
        """Equal for equal designs."""
        variables = np.column_stack([self[name] for name in self.schema.variables])
        return [row.tobytes() for row in _comparable(variables)]

    def among(self, others: Self) -> Flags:
        """Which of these designs are among a few `others`."""
        rows = np.arange(len(self))
        for name in self.schema.variables:  # so that a long history needs few keys
            if self[name].ndim == 1:
                rows = rows[np.isin(_comparable(self[name][rows]), _comparable(others[name]))]
        wanted, found = set(others.keys), np.zeros(len(self), bool)
        found[rows] = [key in wanted for key in self.take(rows).keys]
        return found


def meets(values: Floats, limit: Limit) -> Flags:
    return (limit.low <= values) & (values <= limit.high)


def evenly(count: int, most: int) -> Ints:
    """At most so many of `count` rows, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _comparable(values: Floats) -> Floats:
    return np.where(np.isnan(values), np.inf, values + 0.0)  # adding 0 turns -0 into 0


def _numbers(column: pa.ChunkedArray, variable: Variable | None) -> Floats:
    if isinstance(variable, Choice):
        column = pc.index_in(column, pa.array(variable.labels).cast(column.type))
    elif variable and pa.types.is_list(column.type):
        lists = np.full((len(column), len(variable.genes())), np.nan)
        items = pc.list_flatten(column).to_numpy()
        lists[column.is_valid().to_numpy()] = items.reshape(-1, lists.shape[1])
        return lists
    return np.asarray(column.cast(pa.float64(), safe=False).to_numpy())
