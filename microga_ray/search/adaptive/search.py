"""The default algorithm: the paper's frame, with operators that choose themselves."""

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.search.adaptive.cycle import (
    CYCLE,
    Breeder,
    ExplorationRates,
    breed,
    observe,
    select,
)
from microga_ray.search.adaptive.portfolio import (
    make_portfolio,
    model_share,
    ruggedness,
    stagnation,
)
from microga_ray.search.adaptive.restart import Restart
from microga_ray.search.adaptive.tuning import Tuning
from microga_ray.search.archive.archive import offer_all
from microga_ray.search.base import Search
from microga_ray.search.designs.space import Space
from microga_ray.search.memory import Memory
from microga_ray.search.surrogates.screening import LocalScreening, suits

_EARLY = 1000  # evaluations


class AdaptiveSearch(Search):
    def __init__(self, space: Space, memory: Memory, rng: Ints, table: Floats, tuning: Tuning):
        super().__init__(space, memory, rng, table)
        parents, sweep = np.zeros(CYCLE, np.int64), rng / 2.0**64
        self.breeder = Breeder(make_portfolio(tuning.banned), parents, sweep, tuning)
        # The screen learns from the start, in case it is turned on.
        self.screen = (
            LocalScreening(space, memory, self.breeder, table, rng) if suits(space) else None
        )
        self.screening = False
        self.restart = Restart(space, memory.archive)
        self.children = 0
        self.known = 0  # evaluations, also those of other islands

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
        long_mutations, restarts = self._exploration_rates()
        made, screened = 0, 0.0
        if self.screen and self.screening:
            least, most = self.breeder.tuning.screened
            screened = (1 - long_mutations - restarts) * min(
                max(model_share(self.breeder.portfolio), least), most
            )
            made = self.screen.choose(out, screened, self.in_flight)
        rest = 1 - screened or 1.0
        rates = ExplorationRates(long_mutations / rest, restarts / rest, self.restart.distribution)
        state = self.space, self.memory, self.breeder, rates, self.table, self.rng
        made += breed(*state, out[made:])
        self.exhausted, self.idle = made < count, made == 0
        self.children += made
        return out[:made]

    def absorb(self, points: Floats) -> None:
        select(self.memory, self.breeder, self.rng, points, offer_all(self.memory.archive, points))
        self._learn(points)

    def hear(self, points: Floats) -> None:
        super().hear(points)
        observe(self.memory.archive, self.breeder.portfolio, points)
        self._learn(points)

    def conclude(self) -> None:
        """Every child has been offered already."""

    def _learn(self, points: Floats) -> None:
        self.known += len(points)
        self.restart.learn(points)
        if self.screen:
            self.screen.learn(points)

    def _exploration_rates(self) -> tuple[float, float]:
        """The shares of long_mutations and of restarts. A young run has better things to do than either."""
        portfolio, tuning = self.breeder.portfolio, self.breeder.tuning
        stagnant, rugged = stagnation(portfolio), ruggedness(portfolio)
        long_mutations, restarts = (
            stagnant * ((1 - rugged) * least + rugged * most)
            for least, most in (tuning.long_mutations, tuning.restarts)
        )
        long_mutations *= min(0.4 + 0.2 * self.known / _EARLY, 1)
        if self.known < _EARLY or not self.restart.is_ready():
            return long_mutations, 0.0
        return long_mutations, restarts / (
            1 + int(self.restart.age) / 2
        )  # ever fewer, as restarts pile up
