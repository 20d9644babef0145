"""The search: evaluations go in, and designs come out. It knows nothing of who calls it."""

from abc import ABC, abstractmethod

import numpy as np

from microga_ray.arrays import Flags, Floats, Ints, chain
from microga_ray.search.archive.archive import offer_all
from microga_ray.search.designs import seen
from microga_ray.search.designs.admission import Admission
from microga_ray.search.designs.points import COMMON, INITIAL, KEY, ORIGIN, SLOT, VIOLATION
from microga_ray.search.memory import Memory
from microga_ray.search.plan import Plan
from microga_ray.settings import Screening

_LARGEST_BATCH = 1024
_STALENESS = 32  # a batch is at most this fraction of the evaluations so far
_FRUITLESS = 20  # batches of repeats in a row, before a random design is tried


class Search(ABC):
    """What both algorithms share: the first sample, retries, and results in any order."""

    def __init__(self, plan: Plan, memory: Memory, rng: Ints) -> None:
        self.plan, self.space, self.memory, self.rng = plan, plan.space, memory, rng
        self.table = plan.new_table()
        self.admission = plan.region and Admission(plan.region, plan.space, self.table, rng)
        self.cycle_limit = plan.cycles - plan.earlier_cycles
        # Designs are proposed from `queue`, then from the first `sample`, and only then bred.
        self.queue = self.sample = self.nothing = plan.space.layout.blank(0)
        self._exhausted = self._idle = False
        self._unselected: list[Floats] = []
        self._attempts: dict[float, int] = {}

    def begin_with(self, sample: Floats) -> None:
        """Set the first sample: its distinct designs, with allowed ones in place of the others."""
        if self.admission:
            self.admission.admit_sample(sample)
        self.sample = sample[np.sort(np.unique(sample[:, KEY], return_index=True)[1])]

    def propose(self, count: int, pending: Floats) -> Floats:
        """About `count` designs to evaluate, given those whose results are `pending`."""
        if len(self.queue):
            points, self.queue = self.queue[:count], self.queue[count:]
        elif len(self.sample):
            points, self.sample = self.sample[:count], self.sample[count:]
        else:
            self.update()
            return (self._breed_admitted if self.admission else self._breed)(count, pending)
        seen.remember_all(self.table, points)
        return points

    def observe(self, points: Floats) -> None:
        """Take the results of proposed designs.

        Children are selected only when new ones are bred. So it makes no difference how a batch
        was split, and the clock has no effect on a serial run.
        """
        if self.plan.retries:
            points = self._queue_retries(points)
        if (initial := points[:, ORIGIN] == INITIAL).any():
            self._adopt(points[initial])
            points = points[~initial]
        if len(points):
            self._unselected.append(points)

    def observe_known(self, points: Floats) -> None:
        """Take results that were not asked for. They count towards the first sample."""
        self._assign_slots(points, points[:, VIOLATION] < np.inf)
        if len(self.queue):
            evaluated = np.isin(self.queue[:, KEY], points[:, KEY])
            queued, self.queue = self.queue[evaluated], self.queue[~evaluated]
            self.withdraw(queued[queued[:, ORIGIN] != INITIAL])
        self._adopt(points)
        offer_all(self.memory.archive, points)

    def reserve(self, genes: Floats) -> Floats:
        """The points of designs that are being evaluated already, as if proposed just now."""
        points = self._pass_over(genes, useful=True)
        points[:, ORIGIN] = INITIAL
        return points

    def exclude(self, genes: Floats) -> None:
        """Never propose these designs."""
        self._pass_over(genes, useful=False)

    def observe_remote(self, points: Floats) -> None:
        """Learn from another search's results, whose best arrive with its memory."""
        seen.remember_all(self.table, points)

    def update(self) -> None:
        """Bring the memories up to date with all that has been observed."""
        if parts := self._unselected:
            self._unselected = []
            self._select(parts[0] if len(parts) == 1 else np.concatenate(parts))

    def conclude(self) -> None:
        """Bring the archive to where it can be handed to the user."""
        self.update()

    def enqueue(self, points: Floats) -> None:
        """Have the user's designs evaluated first."""
        self._assign_slots(points, np.ones(len(points), bool))
        self.queue = chain(self.queue, points)

    def put_back(self, points: Floats) -> None:
        """Propose these designs again, before any other."""
        self.queue = chain(points, self.queue)

    def withdraw(self, points: Floats) -> None:  # noqa: B027 - only one algorithm waits for them
        """Drop proposed designs that someone else evaluates. Some come with their results."""

    def set_screening(self, screening: Screening) -> None:  # noqa: B027 - one algorithm screens
        """Give up the models that `screening` rules out, if the algorithm has any."""

    def batch_size(self, evaluations: int) -> int:
        """How many designs are best proposed at once, after so many evaluations."""
        return len(self.queue) or len(self.sample) or self._breeding_size(evaluations)

    @property
    def ending(self) -> str | None:
        """Why there is nothing left to propose: ``exhausted``, or ``finished`` with its cycles."""
        if len(self.queue) or len(self.sample):
            return None
        if self._exhausted:
            return "exhausted"
        return "finished" if self._idle and self.cycles >= self.cycle_limit else None

    @property
    @abstractmethod
    def cycles(self) -> int:
        """How many cycles have begun."""

    @abstractmethod
    def _breed(self, count: int, pending: Floats) -> Floats:
        """New children. Sets `_idle` if there are none, and `_exhausted` if the space has none."""

    @abstractmethod
    def _select(self, children: Floats) -> None:
        """Offer evaluated children to the memories. One without a result loses to all others."""

    @abstractmethod
    def _adopt(self, points: Floats) -> None:
        """Take results that were not bred here. Those with a slot fill the population memory."""

    def _breed_admitted(self, count: int, pending: Floats) -> Floats:
        assert self.admission
        for _ in range(_FRUITLESS):
            if not len(children := self._breed(count, pending)):
                return children
            new = self.admission.admit(children)
            self.withdraw(children[~new])
            if new.any():
                return children[new]
        points = self.admission.unseen(count)
        self._exhausted = not len(points)
        return points

    def _breeding_size(self, evaluations: int) -> int:
        """Larger batches are cheaper for each child, but are bred from older results."""
        return min(4 + evaluations // (4 * _STALENESS) * 4, _LARGEST_BATCH)

    def _pass_over(self, genes: Floats, *, useful: bool) -> Floats:
        if not len(genes):
            return self.nothing
        points = self.space.layout.points(genes)
        self._assign_slots(points, np.full(len(points), useful))
        self.queue = self.queue[~np.isin(self.queue[:, KEY], points[:, KEY])]
        seen.remember_all(self.table, points)
        return points

    def _assign_slots(self, points: Floats, useful: Flags) -> None:
        """Each design replaces its equal in the first sample or, if it is `useful`, the next."""
        if not len(self.sample):
            return
        for row in np.flatnonzero(np.isin(points[:, KEY], self.sample[:, KEY])):
            if (equal := self.sample[:, KEY] == points[row, KEY]).any():
                points[row, SLOT], self.sample = self.sample[equal][0, SLOT], self.sample[~equal]
        rows = np.flatnonzero(useful & (points[:, SLOT] < 0))[: len(self.sample)]
        points[rows, SLOT], self.sample = self.sample[: len(rows), SLOT], self.sample[len(rows) :]

    def _queue_retries(self, points: Floats) -> Floats:
        """Queue failed designs again while they have retries left, and return the others."""
        again = np.zeros(len(points), bool)
        for row, (key, violation) in enumerate(points[:, [KEY, VIOLATION]].tolist()):
            tried = self._attempts.pop(key, 0)
            if violation == np.inf and tried < self.plan.retries:
                self._attempts[key], again[row] = tried + 1, True
        retried = points[again]
        retried[:, COMMON] = 0  # it is this search's own, and needs no second claim
        self.queue = chain(self.queue, retried)
        return points[~again]
