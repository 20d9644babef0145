"""A second, small search beside the main one, which begins again and again from random designs.

It knows nothing of the main archive, so it may settle on another local front. Every other time it
ignores the constraints, and so crosses the gaps between the pieces of a feasible region. Its
children are offered to the main archive like any others. They carry its number in their origin, by
which all islands share it.
"""

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.search.adaptive.cycle import CYCLE, ExplorationRates, breed, make_breeder, select
from microga_ray.search.adaptive.restart import Distribution
from microga_ray.search.archive.archive import offer_all
from microga_ray.search.designs.points import ORIGIN, SECOND_SEARCH, VIOLATION
from microga_ray.search.designs.space import Space
from microga_ray.search.memory import Shape, make_memory

_POPULATION, _ARCHIVE, _DIVISIONS = 12, 8, 3
_RANDOM = 20  # children, before any is selected
_LIFE, _LIFE_PER_GENE = 300, 50  # children
_LARGEST_BATCH = 48
_FEW_GENES = 10  # with more, it seldom catches up with the main search, and gets a smaller share
_LONG_MUTATIONS = 0.3


class SecondSearch:
    def __init__(self, space: Space, table: Floats, rng: Ints, unused: Distribution) -> None:
        self.space, self.table, self.rng = space, table, rng
        self.rates = ExplorationRates(_LONG_MUTATIONS, 0.0, unused)
        self.credit = 0.0  # of children that are due
        self.unselected: list[Floats] = []
        self._begin(1)

    def choose(self, out: Floats, share: float) -> int:
        """Fill a share of `out`. Returns how many rows that was."""
        share /= max(len(self.space.free) / _FEW_GENES, 1) ** 2
        self.credit = min(self.credit + len(out) * share, _LARGEST_BATCH)
        if self.credit < CYCLE:
            return 0
        out = out[: int(self.credit)]
        self.credit -= len(out)
        made = breed(self.space, self.memory, self.breeder, self.rates, self.table, self.rng, out)
        out[:made, ORIGIN] += SECOND_SEARCH * (self.number + 0.5)
        return made

    def learn(self, points: Floats) -> None:
        """Take its own children among `points`."""
        if not len(children := points.compress(points[:, ORIGIN] >= SECOND_SEARCH, axis=0)):
            return
        numbers, origins = np.divmod(children[:, ORIGIN], SECOND_SEARCH)
        if (latest := int(numbers.max())) > self.number:  # other islands are ahead
            self._begin(latest)
        children[:, ORIGIN] = origins - SECOND_SEARCH / 2
        if self.number % 2:
            children[children[:, VIOLATION] < np.inf, VIOLATION] = 0
        self.unselected.append(children.compress(numbers == self.number, axis=0))
        self.age += len(self.unselected[-1])
        if self.age >= _LIFE + _LIFE_PER_GENE * len(self.space.free):
            self._begin(self.number + 1)
        elif self.age >= _RANDOM:
            children, self.unselected = np.concatenate(self.unselected), []
            gains = offer_all(self.memory.archive, children)
            select(self.memory, self.breeder, self.rng, children, gains)

    def _begin(self, number: int) -> None:
        layout = self.space.layout
        shape = Shape(0, _POPULATION, _ARCHIVE, _DIVISIONS, by_volume=layout.objectives < 3)
        self.memory = make_memory(layout, shape, self.rng.copy())
        self.number, self.age, self.breeder = number, 0, make_breeder(self.rng)
        self.unselected = []
