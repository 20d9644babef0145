"""What a search is asked to do, in the form that the coordinator and every island get."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median

import numpy as np

from microga_ray.arrays import Flags, Floats
from microga_ray.problem.evaluations import Evaluations, mark_skipped
from microga_ray.problem.limits import Limit
from microga_ray.problem.region import Region
from microga_ray.problem.schema import Schema
from microga_ray.search import tuning
from microga_ray.search.designs import seen
from microga_ray.search.designs.goals import Goals, write_results
from microga_ray.search.designs.points import INITIAL, ORIGIN, VIOLATION, Layout
from microga_ray.search.designs.space import Space, make_space
from microga_ray.search.memory import Memory, Shape, make_memory
from microga_ray.search.rng import stream
from microga_ray.settings import Adaptive, Paper, Screening

UNLIMITED = 2**60
_SPARE_ROOM = 512  # in the table of seen designs, for those that are bred and never evaluated
_BRED_PER_ADMITTED = 64  # the table also holds the forms that designs had before their admission
# Each model is used up to a budget, and beyond it if an evaluation takes so many seconds.
GLOBAL_BUDGET, _GLOBAL_PAYS = 300, 0.02
_LOCAL_BUDGET, _LOCAL_PAYS = 2000, 0.005
_COSTS_TO_DECIDE = 8


@dataclass(frozen=True)
class Plan:
    schema: Schema
    settings: Adaptive | Paper
    seed: int
    evaluations: int = UNLIMITED
    cycles: int = UNLIMITED
    stall: int | None = None
    retries: int = 0
    cache: bool = True
    prefer: dict[str, Limit] = field(default_factory=dict)
    screening: Screening = False
    noisy: bool = False
    islands_breed: bool = True  # otherwise they evaluate what the driver submits
    given: int = 0  # designs of a warm start
    attempt: int = 0  # a resumed run breeds from new random streams
    earlier_cycles: int = 0  # of earlier attempts
    region: Region | None = None  # unless it is the whole box

    @cached_property
    def space(self) -> Space:
        schema = self.schema
        names = [*schema.objectives, *schema.constraints]
        limits = [self.prefer.get(name, Limit()) for name in schema.objectives]
        limits += schema.constraints.values()
        low, high = np.array(limits, float).T.copy()
        goals = Goals(
            source=np.array([schema.outputs.index(name) for name in names]),
            sign=np.concatenate([schema.signs, np.ones(len(schema.constraints))]),
            low=low,
            high=high,
            scale=np.array([limit.scale for limit in limits]),
        )
        layout = Layout(len(schema.genes), len(schema.objectives), len(schema.constraints))
        return make_space(layout, schema.genes, goals)

    def screening_for(self, costs: list[float], islands: int = 1) -> Screening:
        """The models that pay, if evaluations take so many seconds. None if those are too few."""
        if len(costs) < _COSTS_TO_DECIDE:
            return None
        if (cost := median(costs)) >= _GLOBAL_PAYS * islands:  # each tunes a model of its own
            return True
        return "local" if cost >= _LOCAL_PAYS or self.evaluations <= _LOCAL_BUDGET else False

    def without_breeding(self) -> "Plan":
        """For the islands of a reproducible run, whose search and limits are the driver's."""
        return Plan(self.schema, self.settings, self.seed, cache=False, islands_breed=False)

    def new_memory(self, *island: int) -> Memory:
        settings, own = self.settings, tuning.TUNING
        if isinstance(settings, Paper):
            size, divisions = int(settings.get("memory_size")), int(settings.get("grid_divisions"))
            fixed, by_volume = round(size * settings.get("non_replaceable")), False
        else:
            size, fixed, by_volume = own.fixed + own.replaceable, own.fixed, own.by_volume
            divisions = max(round(25 ** (1 / max(len(self.schema.objectives) - 1, 1))), 3)
        shape = Shape(fixed, size, int(settings.archive_size), divisions, by_volume)
        return make_memory(self.space.layout, shape, stream(self.seed, 1, self.attempt, *island))

    def new_table(self) -> Floats:
        """The paper's cycles go on with a known individual, so its table keeps the results too."""
        designs = self.evaluations + self.given + _SPARE_ROOM if self.cache else 0
        designs *= _BRED_PER_ADMITTED if self.region else 1
        results = len(self.space.goals.sign) + 3  # the outputs, source, number and violation
        return seen.make_table(designs, results if isinstance(self.settings, Paper) else 0)

    def complete(self, points: Floats, made: Evaluations, source: int, first: int) -> Evaluations:
        """`made` with its `points`, into which its results are written. Marks skipped ones."""
        write_results(self.space.layout, self.space.goals, made.outputs, source, first, points)
        if made.notes:
            mark_skipped(made.notes, points[:, VIOLATION] < np.inf)
        return made._replace(points=points)

    def points(self, known: Evaluations, source: int, first: int = 0) -> Floats:
        """The points of evaluations that this search did not propose."""
        points = self.space.layout.points(known.genes)
        points[:, ORIGIN] = INITIAL
        self.complete(
            points, known._replace(outputs=np.array(known.outputs, order="C")), source, first
        )
        return points

    def allows(self, genes: Floats) -> Flags:
        """Saved designs may lie outside a problem that has been narrowed since."""
        return (self.region or Region(self.schema, [], {})).contains(genes)

    def outputs(self, points: Floats) -> Floats:
        """What the objective returned for `points`."""
        goals = self.space.goals
        outputs = np.full((len(points), len(self.schema.outputs)), math.nan)
        outputs[:, goals.source] = points[:, self.space.layout.outputs] * goals.sign
        return outputs
