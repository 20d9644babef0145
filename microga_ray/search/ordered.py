"""A search whose designs do not depend on the order in which their results arrive.

Designs are numbered as they are proposed, and results are observed strictly by number. Design k is
proposed once the results up to k - window(k) are in, and from exactly those. So proposing and
observing follow one fixed sequence, and only a result that is a whole window late holds it up.
"""

from collections.abc import Iterable

import numpy as np

from microga_ray.arrays import Floats, chain
from microga_ray.problem.evaluations import Evaluations
from microga_ray.search.base import Search
from microga_ray.search.designs.points import HISTORY
from microga_ray.search.termination import Termination

_NARROWEST, _WIDEST = 2, 14  # the window, in designs for each of the other islands
_GROWTH = 1 / 3  # of the designs so far; early results teach the most, so they wait the least
_MOST_PENDING = 32  # designs that a proposal keeps its distance from


def window(design: int, islands: int) -> int:
    """How many designs before this one may still lack their results."""
    return min(_NARROWEST * (islands - 1) + int(_GROWTH * design), _WIDEST * (islands - 1))


class OrderedSearch:
    def __init__(self, search: Search, islands: int, used: int = 0, failures: int = 0) -> None:
        self.search, self.islands = search, islands
        self.used, self.failures = used, failures  # observed
        self.pending = search.nothing  # proposed, and numbered from `used` on
        self.termination = Termination(search.plan, used)
        self.status = self.termination.status(used, failures, search.memory.archive)
        self._is_waiting = False  # the search has nothing to propose until another result is in

    @property
    def proposed(self) -> int:
        return self.used + len(self.pending)

    @property
    def must_propose(self) -> bool:
        """Whether `propose` is the next step of the sequence. Otherwise `observe` is."""
        has_room = len(self.pending) <= window(self.proposed, self.islands)
        is_wanted = self.proposed < self.search.plan.evaluations and not self.status
        return has_room and is_wanted and not self._is_waiting

    def propose(self) -> Floats:
        """The next designs, whose numbers begin at `proposed`. With one island, as a serial run."""
        search, allowed = self.search, self.search.plan.evaluations - self.proposed
        count = search.batch_size(self.proposed)
        count = min(count, self.islands) if self.islands > 1 else count
        points = search.propose(count, self.pending[-_MOST_PENDING:])[:allowed]
        self.pending, self._is_waiting = chain(self.pending, points), not len(points)
        if not len(self.pending):
            self.status = search.ending or "finished"
        return points

    def observe(self, made: Evaluations) -> Evaluations:
        """Take the one result of design `used`, and return it with its point."""
        search, point, self.pending = self.search, self.pending[:1].copy(), self.pending[1:]
        made = search.plan.complete(point, made, HISTORY, self.used)
        search.observe(made.points)
        self.used, self.failures = self.used + 1, self.failures + made.failures
        self._is_waiting = False
        ending = self.termination.status(self.used, self.failures, search.memory.archive)
        self.status = self.status or ending
        return made

    def is_next(self, genes: Floats) -> bool:
        return np.array_equal(self.pending[:1, self.search.space.layout.x], genes)

    def replay(self, history: Iterable[Evaluations]) -> bool:
        """Go through the sequence again with saved results. False if it gives other designs."""
        for part in history:
            for row in range(len(part.genes)):
                self.status = None  # the run went on, whatever its limits said then
                while self.must_propose:
                    self.propose()
                if not self.is_next((made := part.take([row])).genes):
                    return False
                self.observe(made)
        return True


class NoSearch(Search):
    """For an island that only evaluates what it is handed."""

    cycles = 0

    def _breed(self, count: int, pending: Floats) -> Floats:
        return self.nothing

    def _select(self, children: Floats) -> None:
        pass

    def _adopt(self, points: Floats) -> None:
        pass
