"""What a run is asked to do, in the form that the archive and every island get."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.problem.limits import Limit
from microga_ray.problem.schema import Schema
from microga_ray.search import start as algorithms
from microga_ray.search.designs.goals import Goals, write_results
from microga_ray.search.designs.points import Layout
from microga_ray.search.designs.space import Space, make_space
from microga_ray.search.memory import Memory, make_memory
from microga_ray.search.rng import stream
from microga_ray.settings import Adaptive, Paper

UNLIMITED = 2**60
_IN_HAND = 512  # designs that may be bred and never evaluated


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
    screening: bool | None = False  # None until the cost of an evaluation is known
    solo: bool = False  # one island that shares the archive's memory, as in a serial run
    patient: bool = False  # the user runs the evaluations, and decides when to give up
    given: int = 0  # designs of a warm start
    attempt: int = 0  # a resumed run breeds from new random streams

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

    def new_memory(self, *owner: int) -> Memory:
        shape = algorithms.memory_shape(self.space, self.settings)
        return make_memory(self.space.layout, shape, stream(self.seed, 1, self.attempt, *owner))

    def new_table(self) -> Floats:
        designs = UNLIMITED if self.patient else self.evaluations + self.given + _IN_HAND
        return algorithms.make_table(self.space, self.settings, designs if self.cache else 0)

    def points(self, genes: Floats, outputs: Floats) -> Floats:
        """Points from designs and what the objective returned for them."""
        points = self.space.layout.points(genes)
        write_results(self.space.layout, self.space.goals, np.array(outputs, order="C"), points)
        return points

    def outputs(self, points: Floats) -> Floats:
        """What the objective returned for `points`."""
        goals = self.space.goals
        outputs = np.full((len(points), len(self.schema.outputs)), math.nan)
        outputs[:, goals.source] = points[:, self.space.layout.outputs] * goals.sign
        return outputs
