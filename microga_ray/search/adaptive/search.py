"""The default algorithm: the paper's frame, with operators that are chosen by their success."""

import numpy as np

from microga_ray.arrays import Floats, Ints, chain
from microga_ray.search.adaptive.cycle import (
    CYCLE,
    ExplorationRates,
    breed,
    credit_remote,
    make_breeder,
    select,
)
from microga_ray.search.adaptive.global_screening import GlobalScreening
from microga_ray.search.adaptive.portfolio import (
    global_share,
    local_share,
    ruggedness,
    stagnation,
)
from microga_ray.search.adaptive.restart import Restart
from microga_ray.search.adaptive.screening import LocalScreening, suits
from microga_ray.search.adaptive.second_search import SecondSearch
from microga_ray.search.archive.archive import offer_all
from microga_ray.search.base import Search
from microga_ray.search.memory import Memory, fill_slots
from microga_ray.search.plan import Plan
from microga_ray.search.surrogates.base import Surrogate
from microga_ray.settings import Screening

_UNRIVALLED = 20  # evaluations, before which the global model chooses them all
_EARLY = 1000  # evaluations, before which little is spent on exploring


class AdaptiveSearch(Search):
    def __init__(self, plan: Plan, memory: Memory, rng: Ints) -> None:
        super().__init__(plan, memory, rng)
        self.breeder = make_breeder(rng)
        # Both models are used until the cost of an evaluation rules them out.
        self.local_screening: Surrogate | None = None
        self.global_screening: Surrogate | None = None
        if plan.screening is not False and suits(self.space):
            self.local_screening = LocalScreening(self.space, memory, self.breeder, self.table, rng)
            self.global_screening = GlobalScreening(plan, self.table, rng)
        self.set_screening(plan.screening)
        self.restart = Restart(self.space, memory.archive)
        self.second_search = SecondSearch(self.space, self.table, rng, self.restart.distribution)
        self.children = 0
        self.known = 0  # evaluations, also those of other islands

    @property
    def cycles(self) -> int:
        return -(-self.children // CYCLE)

    def set_screening(self, screening: Screening) -> None:
        if screening is False:
            self.local_screening = None
        if screening in (False, "local"):
            self.global_screening = None

    def observe_remote(self, points: Floats) -> None:
        super().observe_remote(points)
        credit_remote(self.memory.archive, self.breeder.portfolio, points)
        self._learn(points)

    def _breed(self, count: int, pending: Floats) -> Floats:
        """Each model, and the second search, has its share. Plain cycles breed the others."""
        count = max(min(count, self.cycle_limit * CYCLE - self.children), 0)
        out = np.empty((count, self.memory.points.shape[1]))
        mutations, restarts = self._exploration_rates()
        made, screened = self._screen_globally(out, pending), 0.0
        if self.known >= _EARLY:
            share = self.breeder.tuning.second_search * stagnation(self.breeder.portfolio)
            made += self.second_search.choose(out[made:], share)
        if self.local_screening and made < count:
            least, most = self.breeder.tuning.screened
            share = min(max(local_share(self.breeder.portfolio), least), most)
            screened = (1 - mutations - restarts) * share
            made += self.local_screening.choose(out[made:], screened, chain(pending, out[:made]))
        rest = 1 - screened or 1.0
        rates = ExplorationRates(mutations / rest, restarts / rest, self.restart.distribution)
        made += breed(
            self.space, self.memory, self.breeder, rates, self.table, self.rng, out[made:]
        )
        self._exhausted, self._idle = made < count, made == 0
        self.children += made
        return out[:made]

    def _screen_globally(self, out: Floats, pending: Floats) -> int:
        if not self.global_screening:
            return 0
        own = self.breeder.tuning
        share, room = 1.0, own.horizon - len(pending)
        if not self.plan.noisy:  # with noise, the others would follow lucky results
            room -= self.known
            if self.known > _UNRIVALLED:
                least, most = own.modelled
                share = min(max(global_share(self.breeder.portfolio), least), most)
        return self.global_screening.choose(out[: max(room, 0)], share, pending)

    def _select(self, children: Floats) -> None:
        gains = offer_all(self.memory.archive, children)
        select(self.memory, self.breeder, self.rng, children, gains)
        self._learn(children)

    def _adopt(self, points: Floats) -> None:
        self.observe_remote(points)
        fill_slots(self.memory, points)
        offer_all(self.memory.archive, points)

    def _breeding_size(self, evaluations: int) -> int:
        if self.global_screening:
            return 1
        return CYCLE if self.local_screening else super()._breeding_size(evaluations)

    def _learn(self, points: Floats) -> None:
        self.known += len(points)
        self.restart.learn(points)
        self.second_search.learn(points)
        if self.known >= self.breeder.tuning.horizon and not self.plan.noisy:
            self.global_screening = None
        for screening in (self.local_screening, self.global_screening):
            if screening:
                screening.learn(points)

    def _exploration_rates(self) -> tuple[float, float]:
        """The shares of long mutations and of restart samples, which grow with stagnation."""
        portfolio, own = self.breeder.portfolio, self.breeder.tuning
        stagnant, rugged = stagnation(portfolio), ruggedness(portfolio)
        mutations, restarts = (
            stagnant * ((1 - rugged) * least + rugged * most)
            for least, most in (own.long_mutations, own.restarts)
        )
        mutations *= min(0.4 + 0.2 * self.known / _EARLY, 1)
        if self.known < _EARLY or not self.restart.is_ready():
            return mutations, 0.0
        return mutations, restarts / (1 + int(self.restart.age) / 2)  # fewer with each restart
