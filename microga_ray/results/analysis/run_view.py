"""A run, arranged for analysis."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import moocore
import numpy as np
import pyarrow as pa

from microga_ray.arrays import Flags, Floats, Ints
from microga_ray.problem.schema import Schema
from microga_ray.results import measures
from microga_ray.results.analysis.designs import DesignColumns
from microga_ray.results.analysis.quantities import Quantity, digits_for
from microga_ray.results.picking import pick
from microga_ray.storage import tables
from microga_ray.storage.changed_problem import changed_region
from microga_ray.storage.record import ASK_AND_TELL
from microga_ray.storage.run_data import RunData

_MOST_BASELINES = 5  # more initial designs than this are a warm start


class Standing(IntEnum):
    """How a design fared. One that is nondominated found no room on the front."""

    FRONT = 0
    NONDOMINATED = 1
    DOMINATED = 2
    INFEASIBLE = 3
    FAILED = 4
    DISALLOWED = 5  # by bounds or requirements that were changed later


@dataclass
class RunView:
    data: RunData

    @property
    def schema(self) -> Schema:
        return self.data.schema

    @property
    def has_front(self) -> bool:
        return len(self.data.front.genes) > 0

    @property
    def is_noisy(self) -> bool:
        return self.data.record.noisy

    @property
    def is_told(self) -> bool:
        return self.data.record.backend == ASK_AND_TELL

    @property
    def best_table(self) -> pa.Table:
        return self.data.front_table if self.has_front else self.data.least_violating_table

    @cached_property
    def best(self) -> DesignColumns:
        """The front, or where nothing is feasible the least violating designs."""
        best = DesignColumns.from_table(self.schema, self.best_table)
        ids = (self.data.front if self.has_front else self.data.least_violating).ids
        if ids is not None and self.data.history is not None:
            return replace(best, ids=ids)
        same = self.history.take(self.history.among(best) & ~self.history.failed)
        first = dict(zip(reversed(same.keys), same.ids[::-1], strict=True))
        return replace(best, ids=np.array([first.get(key, np.nan) for key in best.keys]))

    @cached_property
    def suggested(self) -> int:
        """The row of `best` that `pick` gives, or the least violating one."""
        if not self.has_front:
            return 0
        return pick(self.schema, self.best.minimised * self.schema.signs, None, None, None)

    @cached_property
    def history(self) -> DesignColumns:
        if self.data.history is None:
            return self._nothing()
        return DesignColumns.from_table(self.schema, self.data.history, history=True)

    @cached_property
    def initial(self) -> DesignColumns:
        if self.data.initial is None:
            return self._nothing()
        table = tables.designs_table(self.schema, self.data.initial)
        return DesignColumns.from_table(self.schema, table)

    @cached_property
    def tried(self) -> DesignColumns:
        """The initial designs that came with results, and then the history."""
        given = self.initial.take(~self.initial.failed)
        return given + self.history if len(given) else self.history

    @cached_property
    def allowed(self) -> Flags:
        """Which of the designs that were tried the problem still allows."""
        if not (region := changed_region(self.data.record)):
            return np.ones(len(self.tried), bool)
        genes = np.column_stack([self.tried[name] for name in self.schema.variables])
        return region.contains(self.schema.reset_inactive(genes))

    @cached_property
    def standings(self) -> Ints:
        """The `Standing` of each design that was tried."""
        tried = self.tried
        standings = np.where(self.allowed, Standing.INFEASIBLE, Standing.DISALLOWED)
        standings[tried.failed] = Standing.FAILED
        if (feasible := tried.feasible & self.allowed).any():
            unbeaten = moocore.is_nondominated(tried.minimised[feasible], keep_weakly=True)
            standings[feasible] = np.where(unbeaten, Standing.NONDOMINATED, Standing.DOMINATED)
        if self.has_front:
            standings[tried.among(self.best) & tried.has_results] = Standing.FRONT
        return standings

    @cached_property
    def baselines(self) -> DesignColumns:
        """The initial designs, if there were only a few, with their results where known."""
        if not 0 < len(keys := dict.fromkeys(self.initial.keys)) <= _MOST_BASELINES:
            return self._nothing()
        repeats = self.tried.take(self.tried.among(self.initial) & ~self.tried.failed)
        repeats = repeats.averaged() if self.is_noisy else repeats
        known = self.best + repeats + self.initial  # the front's estimates come first
        return known.take([known.keys.index(key) for key in keys])

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        """The objectives, the variables and the constraints, in that order."""
        schema = self.schema
        return {
            name: Quantity(
                name,
                schema.units.get(name, ""),
                schema.variables.get(name),
                digits_for(self._extent(name)),
            )
            for name in schema.objectives | schema.variables | schema.constraints
        }

    @cached_property
    def free_variables(self) -> list[Quantity]:
        """The numbers and choices that are not held fixed."""
        return [
            each
            for each in self.quantities.values()
            if len(set(each.options or each.bounds or ())) > 1
        ]

    @cached_property
    def true_front(self) -> Floats | None:
        return measures.true_front(self.data)

    @property
    def unnumbered(self) -> str:
        """What to call a design that has no id."""
        return "a design" if self.data.history is None else "an initial design"

    def name(self, designs: DesignColumns, row: int) -> str:
        return self.unnumbered if np.isnan(id_ := designs.ids[row]) else f"design {id_:.0f}"

    def levels(self, variable: Quantity) -> float:
        """How many values a number or a choice can take, which may be infinitely many."""
        return float(self.schema.genes["levels"][self.schema.places[variable.name].start])

    def _extent(self, name: str) -> Floats:
        """The values that a reader must be able to tell apart."""
        if name in self.schema.variables:
            gene = self.schema.genes[self.schema.places[name].start]
            return np.array([gene["low"], gene["high"]])
        return (self.best if self.has_front else self.tried)[name]

    def _nothing(self) -> DesignColumns:
        return replace(DesignColumns.from_table(self.schema, self.best_table[:0]), errors={})
