"""The default algorithm: the paper's frame, with operators that are chosen by their success."""

import numpy as np

from microga_ray.arrays import Floats, Ints, chain
from microga_ray.search import tuning
from microga_ray.search.adaptive.cycle import (
    CYCLE,
    Breeder,
    ExplorationRates,
    breed,
    credit_remote,
    select,
)
from microga_ray.search.adaptive.global_screening import GlobalScreening
from microga_ray.search.adaptive.portfolio import (
    global_share,
    local_share,
    make_portfolio,
    ruggedness,
    stagnation,
)
from microga_ray.search.adaptive.restart import Restart
from microga_ray.search.adaptive.screening import LocalScreening, suits
from microga_ray.search.archive.archive import offer_all
from microga_ray.search.base import Search
from microga_ray.search.memory import Memory, fill_slots
from microga_ray.search.plan import Plan
from microga_ray.settings import Screening

_UNRIVALLED = 20  # evaluations, before which the global model chooses them all
_EARLY = 1000  # evaluations, before which little is spent on exploring


class AdaptiveSearch(Search):
    def __init__(self, plan: Plan, memory: Memory, rng: Ints) -> None:
        super().__init__(plan, memory, rng)
        parents, sweep, own = np.zeros(CYCLE, np.int64), rng / 2.0**64, tuning.TUNING
        self.breeder = Breeder(make_portfolio(own.banned), parents, sweep, own)
        # Both models are used until the cost of an evaluation rules them out.
        self.local_screening: LocalScreening | None = None
        self.global_screening: GlobalScreening | None = None
        if plan.screening is not False and suits(self.space):
            self.local_screening = LocalScreening(self.space, memory, self.breeder, self.table, rng)
            self.global_screening = GlobalScreening(plan, self.table, rng)
        self.set_screening(plan.screening)
        self.credit = 0.5  # of designs that the global model is due to choose
        self.restart = Restart(self.space, memory.archive)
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
        """Each model chooses its share of the children, and plain cycles breed the others."""
        count = max(min(count, self.cycle_limit * CYCLE - self.children), 0)
        out = np.empty((count, self.memory.points.shape[1]))
        mutations, restarts = self._exploration_rates()
        made, screened = self._screen_globally(out, pending), 0.0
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
        if self.plan.noisy:
            return self.global_screening.choose(
                out[: max(self.breeder.tuning.horizon - len(pending), 0)], pending
            )
        least, most = self.breeder.tuning.modelled
        share = min(max(global_share(self.breeder.portfolio), least), most)
        self.credit += len(out) * (share if self.known > _UNRIVALLED else 1)
        wanted = min(int(self.credit), len(out))
        self.credit -= wanted
        room = max(self.breeder.tuning.horizon - self.known - len(pending), 0)
        return self.global_screening.choose(out[: min(wanted, room)], pending)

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
        if self.known >= self.breeder.tuning.horizon and not self.plan.noisy:
            self.global_screening = None
        for screening in (self.local_screening, self.global_screening):
            if screening:
                screening.learn(points)

    def _exploration_rates(self) -> tuple[float, float]:
        """The shares of long mutations and of restart samples, which grow as the gains dry up."""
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
