"""The serial loop: propose, evaluate and observe, in this process."""

import time
from collections.abc import Callable, Iterator

from microga_ray.backends.base import Backend
from microga_ray.execution.evaluator import Evaluates
from microga_ray.islands.messages import Update
from microga_ray.problem.evaluations import Evaluations
from microga_ray.search.base import Search
from microga_ray.search.designs.points import HISTORY
from microga_ray.search.memory import changes
from microga_ray.search.termination import Termination

_STEP = 0.004  # seconds


class SerialBackend(Backend):
    evaluates_here = True

    def __init__(
        self, search: Search, used: int, failures: int, make_evaluator: Callable[[], Evaluates]
    ) -> None:
        super().__init__()
        self.search, self.make_evaluator = search, make_evaluator
        self.used, self.failures = used, failures
        self.termination = Termination(search.plan, used)
        self.status = self.termination.status(used, failures, search.memory.archive)
        self.screening, self.costs = search.plan.screening, list[float]()
        self.evaluator: Evaluates | None = None
        self.steps: Iterator[Evaluations] | None = None

    def start(self) -> None:
        self.evaluator = self.make_evaluator()

    def step(self) -> Update:
        search, batches, deadline = self.search, [], time.monotonic() + _STEP
        try:
            while self.steps and not self.status and time.monotonic() < deadline:
                if (made := next(self.steps, None)) and len(made.outputs):
                    batches.append(made)
        except KeyboardInterrupt:
            self.stop("interrupted")
        self.steps = self.steps or self._loop()  # the first update comes before any evaluation
        if over := self.status is not None:
            search.conclude()
        cycles = search.plan.earlier_cycles + search.cycles
        return Update(batches, changes(search.memory), cycles, self.screening, 1, self.status, over)

    def stop(self, status: str) -> None:
        self.status = self.status or status

    def close(self) -> None:
        if self.evaluator:
            self.evaluator.close()

    def _loop(self) -> Iterator[Evaluations]:
        """What is proposed never depends on the clock or the budget, so a run can be replayed."""
        search, genes = self.search, self.search.space.layout.x
        assert self.evaluator
        while len(points := search.propose(search.batch_size(self.used), search.nothing)):
            allowed = self.termination.next_check(self.used, self.failures) - self.used
            for made in self.evaluator.run(points[:allowed, genes]):
                if count := len(made.outputs):
                    made = search.plan.complete(points[:count], made, HISTORY, self.used)
                    points = points[count:]
                    self._observe(made)
                yield made
            search.put_back(points)
        self.stop(search.ending or "finished")

    def _observe(self, made: Evaluations) -> None:
        self.search.observe(made.points)
        self.used, self.failures = self.used + len(made.points), self.failures + made.failures
        if self.screening is None:
            self.costs += made.seconds[:64].tolist()
            self.screening = self.search.plan.screening_for(self.costs)
            self.search.set_screening(self.screening)
        self.status = self.termination.status(self.used, self.failures, self.search.memory.archive)
