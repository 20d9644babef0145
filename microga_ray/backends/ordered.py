"""A run that can be repeated: one search in the driver, and islands that only evaluate."""

import time

import numpy as np

from microga_ray.backends.base import Backend
from microga_ray.islands.messages import Update
from microga_ray.problem.evaluations import Evaluations
from microga_ray.search.designs.points import KEY
from microga_ray.search.memory import changes
from microga_ray.search.ordered import OrderedSearch

_THINKING = 0.003  # seconds, after which the islands are attended to again


class OrderedBackend(Backend):
    def __init__(self, ordered: OrderedSearch, islands: Backend, saved: list[Evaluations]) -> None:
        """`saved` are single results, with their ids, that an earlier attempt had ahead of turn."""
        super().__init__()
        self.ordered, self.islands = ordered, islands
        self.ahead = {int(each.ids[0]): each for each in saved if each.ids is not None}
        self.submitted = ordered.used  # designs that the islands have, or that need none
        self.stopped: str | None = None
        self.alive = 0  # islands

    def start(self) -> None:
        self.islands.start()

    def step(self) -> Update:
        batches = self._advance()
        self._submit()
        if status := self.stopped or self.ordered.status:
            self.islands.stop(status)
        update = self.islands.step()
        self.events += self.islands.events
        self.islands.events = []
        for batch in update.batches if update else ():
            self._hold(batch)
        search, over = self.ordered.search, bool(update and update.over)
        if self.stopped:
            batches += self._advance()
        if status or self.stopped:
            search.conclude()
        if update:
            self.alive = update.islands
        cycles, memory = search.plan.earlier_cycles + search.cycles, changes(search.memory)
        progress = cycles, search.plan.screening, self.alive, status, over
        return Update(batches, memory, *progress, tuple(self.ahead.values()))

    def stop(self, status: str) -> None:
        self.stopped = self.stopped or status

    def close(self) -> None:
        self.islands.close()

    def _advance(self) -> list[Evaluations]:
        """Follow the search's sequence as far as the results allow, and return those it took."""
        ordered, taken, deadline = self.ordered, [], time.monotonic() + _THINKING
        while not ordered.status and (self.stopped or time.monotonic() < deadline):
            if ordered.must_propose and not self.stopped:
                ordered.propose()
            elif ordered.used in self.ahead and ordered.used < self.submitted:
                taken.append(ordered.observe(self.ahead.pop(ordered.used)._replace(ids=None)))
            else:
                break
        return taken

    def _submit(self) -> None:
        ordered, genes = self.ordered, self.ordered.search.space.layout.x
        designs = ordered.pending[self.submitted - ordered.used :, genes]
        numbers = np.arange(self.submitted, ordered.proposed)
        is_new = np.ones(len(numbers), bool)
        for row, number in enumerate(numbers.tolist()):
            if (saved := self.ahead.pop(number, None)) and (saved.genes == designs[row]).all():
                self.ahead[number] = saved._replace(started=np.array([time.time()]))
                is_new[row] = False
        if is_new.any():
            points = ordered.search.space.layout.points(designs[is_new])
            points[:, KEY] = numbers[is_new] + 1
            self.islands.submit(points)
        self.submitted = ordered.proposed

    def _hold(self, batch: Evaluations) -> None:
        for row, number in enumerate((batch.points[:, KEY] - 1).astype(int).tolist()):
            if number >= self.ordered.used:
                times = batch.started[[row]], batch.seconds[[row]]
                made = Evaluations(*batch.take([row])[:3], *times, batch.island)
                self.ahead.setdefault(number, made._replace(ids=np.array([float(number)])))
