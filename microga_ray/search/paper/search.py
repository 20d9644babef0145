"""The paper's algorithm as a search. Its cycle is in `cycle.py`."""

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.search.archive.archive import offer_all
from microga_ray.search.archive.members import members
from microga_ray.search.base import Search
from microga_ray.search.designs.points import ORIGIN, SLOT
from microga_ray.search.memory import Memory, fill_slots
from microga_ray.search.paper import cycle
from microga_ray.search.plan import Plan
from microga_ray.settings import Paper


class PaperSearch(Search):
    def __init__(self, plan: Plan, memory: Memory, rng: Ints, settings: Paper) -> None:
        super().__init__(plan, memory, rng)
        self.rules = cycle.make_rules(self.space, memory, settings)
        self.running = cycle.make_cycles(self.space.layout, 1, settings.population_size)
        # Islands begin at different points of the replacement cycle, so that they do not all
        # refill at once, and a short run on many islands has its share of refills.
        self.counters = np.array([0, int(rng[0]) % self.rules.replacement_cycle, 0])
        self.best_evaluated = plan.new_memory().archive  # plays no part in breeding

    @property
    def cycles(self) -> int:
        return int(self.counters[cycle.BEGUN])

    def withdraw(self, points: Floats) -> None:
        self._select(points)

    def conclude(self) -> None:
        """Departure from the paper: the result also has the good designs that won no cycle."""
        super().conclude()
        offer_all(self.memory.archive, members(self.best_evaluated))

    def _breed(self, count: int, pending: Floats) -> Floats:
        cycles, population, width = self.running.parents.shape
        if (missing := count + np.count_nonzero(self.running.awaited) - cycles) > 0:
            more = cycle.make_cycles(self.space.layout, int(missing) + cycles, population)
            both = zip(self.running, more, strict=True)
            self.running = cycle.Cycles._make(map(np.concatenate, both))
        out, allowed = np.empty((count + population, width)), max(self.cycle_limit - self.cycles, 0)
        state = self.running, self.counters, self.table, self.rng
        made = cycle.advance(self.space, self.memory, self.rules, *state, allowed, out)
        self._exhausted, self._idle = made < 0, made <= 0
        return out[: max(made, 0)]

    def _select(self, children: Floats) -> None:
        offer_all(self.best_evaluated, children)
        if cycle.deliver(self.running, self.table, children):
            offer_all(self.memory.archive, children[children[:, ORIGIN] < 0])

    def _adopt(self, points: Floats) -> None:
        """As in the paper, the first population goes to the population memory alone."""
        self.observe_remote(points)
        fill_slots(self.memory, points)
        offer_all(self.best_evaluated, points)
        offer_all(self.memory.archive, points[points[:, SLOT] < 0])

    def _breeding_size(self, evaluations: int) -> int:
        """The memory changes little between two refills, so a batch may grow sooner to that."""
        rules, population = self.rules, self.running.parents.shape[1]
        between_refills = rules.replacement_cycle * rules.generations * population
        early = min(12 + super()._breeding_size(4 * evaluations), between_refills)
        return max(super()._breeding_size(evaluations), early)
