"""A restart beside the main search: a Gaussian distribution that begins wide, and contracts.

Each generation moves it to the better half of its samples. So it follows the problem's broad
shape, and not the local optimum that the archive is caught in. Samples are offered to the archive
like any child. They carry the restart's age, by which all islands share one distribution.
"""

from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.compiling import helper
from microga_ray.genes import ORDERED
from microga_ray.search.archive.members import Archive, members
from microga_ray.search.designs.points import COMMON, ORIGIN, RESTART, SLOT, VIOLATION, copy
from microga_ray.search.designs.space import Space, from_unit, is_common
from microga_ray.search.rng import bell

_GENERATION = 24  # samples, at least
_LIFE = 1000  # samples from the widest distribution to the narrowest
_WIDEST, _NARROWEST = 0.25, 0.008


class Distribution(NamedTuple):
    base: Floats  # the member that it began from, whose unordered genes the samples keep
    genes: Ints  # the ordered genes
    centre: Floats  # a position for each
    width: float  # a standard deviation, as a share of each range


@helper
def restart_sample(space: Space, distribution: Distribution, rng: Ints, child: Floats) -> None:
    copy(distribution.base, child)
    for i in range(len(distribution.genes)):
        gene = space.genes[distribution.genes[i]]
        unit = abs(
            (distribution.centre[i] - gene.origin) / gene.span + distribution.width * bell(rng)
        )
        child[distribution.genes[i]] = from_unit(
            gene, min(unit, 2 - unit)
        )  # mirrored at the bounds
    child[COMMON] = is_common(space, child, distribution.base, distribution.base)


class Restart:
    def __init__(self, space: Space, archive: Archive) -> None:
        self.space, self.archive = space, archive
        genes = space.free[space.genes["kind"][space.free] == ORDERED]
        self.distribution = Distribution(
            space.layout.blank(1)[0], genes, np.zeros(len(genes)), _WIDEST
        )
        self.logarithmic = space.genes["log"][genes] > 0
        self.age = -1.0  # the restarts so far, and the share of this one that has passed
        self.weights: Floats | None = None  # of the objectives
        self.generation: list[Floats] = []

    def is_ready(self) -> bool:
        """Whether there is a distribution to sample. Begins the first restart, if it can."""
        if self.age < 0 and len(self.distribution.genes) and self.archive.size[0]:
            self._grow_to(0.0)
        return self.age >= 0

    def learn(self, points: Floats) -> None:
        """Take the samples among `points`, and move on if they complete a generation."""
        if len(samples := points.compress(points[:, ORIGIN] <= RESTART, axis=0)):
            self.generation.append(samples)
        if sum(map(len, self.generation)) < _GENERATION or not self.is_ready():
            return
        samples, self.generation = np.concatenate(self.generation), []
        ages = RESTART - samples[:, ORIGIN]
        self._grow_to(ages.max())  # other islands may be ahead
        self._follow(samples[(ages >= int(self.age)) & (samples[:, VIOLATION] < np.inf)])
        # However wide the batches, a restart lasts for ten generations.
        self._grow_to(ages.sum() / len(ages) + min(len(ages) / _LIFE, 0.1))

    def _grow_to(self, age: float) -> None:
        if age <= self.age:
            return
        base = self.distribution.base
        if age // 1 > self.age // 1:
            front = members(self.archive)
            base[:] = front[self._cost(front, 1.0).argmin()]
            base[VIOLATION], base[SLOT] = np.inf, -1
            self.distribution.centre[:] = self._positions(base)
            self.weights = None
        self.age, base[ORIGIN] = age, RESTART - age
        self.distribution = self.distribution._replace(
            width=_WIDEST * (_NARROWEST / _WIDEST) ** (age % 1)
        )

    def _follow(self, samples: Floats) -> None:
        """Move to the mean of the better half, in which the best weigh most."""
        if len(samples) < 2:
            return
        if self.weights is None:
            simulated = samples[np.isfinite(samples[:, self.space.layout.f]).all(axis=1)]
            self.weights = self._weigh(simulated) if len(simulated) else None
        costs = self._cost(samples, 1.0 if self.weights is None else self.weights)
        ranking = np.lexsort((costs, samples[:, VIOLATION]))
        better = self._positions(samples[ranking[: len(samples) // 2]])
        weights = np.log((len(better) + 0.5) / np.arange(1, len(better) + 1))
        self.distribution.centre[:] = (weights[:, None] * better).sum(axis=0) / weights.sum()

    @np.errstate(all="ignore")
    def _weigh(self, samples: Floats) -> Floats:
        """Favour the objectives that vary least among wide samples. Those have no steep slope
        that leads the main search to their optimum."""
        scaled = samples[:, self.space.layout.f] / self.archive.scale[1]
        return np.asarray((abs(scaled - np.median(scaled, axis=0)).mean(axis=0) + 0.01) ** -2.0)

    @np.errstate(all="ignore")
    def _cost(self, points: Floats, weights: Floats | float) -> Floats:
        scaled = points[:, self.space.layout.f] / self.archive.scale[1]
        return np.asarray((scaled * weights).sum(axis=1))

    def _positions(self, points: Floats) -> Floats:
        values = points.take(self.distribution.genes, axis=-1)
        if self.logarithmic.any():
            np.log(values, out=values, where=self.logarithmic)
        return values
