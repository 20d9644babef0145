"""The default algorithm: the paper's frame, with operators that choose themselves."""

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.search.archive import offer_all
from microga_ray.search.base import Search
from microga_ray.search.breeding import CYCLE, Breeder, breed, select
from microga_ray.search.memory import Memory
from microga_ray.search.portfolio import make_portfolio
from microga_ray.search.screening import Screen, suits
from microga_ray.search.space import Space
from microga_ray.search.tuning import Tuning


class AdaptiveSearch(Search):
    def __init__(self, space: Space, memory: Memory, rng: Ints, table: Floats, tuning: Tuning):
        super().__init__(space, memory, rng, table)
        self.breeder = Breeder(make_portfolio(tuning.banned), np.zeros(CYCLE, np.int64), tuning)
        # The screen learns from the start, in case it is turned on.
        self.screen = Screen(space, memory, self.breeder, table, rng) if suits(space) else None
        self.screening = False
        self.children = 0

    @property
    def cycles(self) -> int:
        return -(-self.children // CYCLE)

    def width(self, evaluations: int) -> int:
        return CYCLE if self.screening else super().width(evaluations)

    def set_screening(self, *, on: bool) -> None:
        self.screen = self.screen if on else None
        self.screening = self.screen is not None

    def propose(self, count: int, cycles: int) -> Floats:
        count = min(count, (self.cycles + cycles) * CYCLE - self.children)
        out = np.empty((count, self.memory.points.shape[1]))
        made = self.screen.choose(out, self.in_flight) if self.screen and self.screening else 0
        made += breed(self.space, self.memory, self.breeder, self.table, self.rng, out[made:])
        self.exhausted, self.idle = made < count, made == 0
        self.children += made
        return out[:made]

    def absorb(self, points: Floats) -> None:
        select(self.memory, self.breeder, self.rng, points, offer_all(self.memory.archive, points))
        if self.screen:
            self.screen.learn(points)

    def hear(self, points: Floats) -> None:
        super().hear(points)
        if self.screen:
            self.screen.learn(points)

    def conclude(self) -> None:
        """Every child has been offered already."""
