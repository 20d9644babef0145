"""One island and the archive, in this process."""

import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from microga_ray.api.supervisor import Backend
from microga_ray.arrays import Floats
from microga_ray.islands.coordinator import Coordinator
from microga_ray.islands.island import Island
from microga_ray.islands.messages import Checkpoint, IslandId, Update
from microga_ray.islands.worker_loop import Evaluates, labour
from microga_ray.problem.evaluations import Evaluations, Outcome
from microga_ray.search.plan import Plan


class Pair:
    """The two state machines, joined directly and sharing one memory."""

    def __init__(self, plan: Plan, start: Checkpoint) -> None:
        self.coordinator = Coordinator(plan, start)
        self.island = Island(plan, IslandId(0), 0, self.coordinator.memory)
        self.coordinator.admit(self.island.name)

    def exchange(self) -> None:
        if reply := self.coordinator.handle(self.island.report(time.monotonic())):
            self.island.receive(reply)

    def replay(self, past: Iterable[Evaluations]) -> bool:
        """Run again on saved results. False if the search does not ask for the same designs."""
        island, genes = self.island, self.island.plan.space.layout.x
        for part in past:
            at = 0
            while at < len(part.genes):
                if not len(designs := island.take()):
                    self._settle()
                    designs = island.take()
                count = min(len(designs), len(part.genes) - at)
                if not count or not np.array_equal(
                    designs[:count, genes], part.genes[at : at + count]
                ):
                    return False
                never: Floats = np.zeros(count)
                island.finish(Outcome(part.outputs[at : at + count].copy(), never, never, {}))
                island.put_back()
                at += count
            self._settle()
        return True

    def _settle(self) -> None:
        """Hand over what was replayed, and let go of its rows, which are saved already."""
        self.exchange()
        self.coordinator.drain()


class SerialBackend(Backend):
    evaluates_here = True

    def __init__(self, pair: Pair, make_evaluator: Callable[[], Evaluates]) -> None:
        super().__init__()
        self.pair, self.make_evaluator = pair, make_evaluator
        self.evaluator: Evaluates | None = None
        self.steps: Iterator[None] = iter(())
        self.begun = False

    def start(self) -> None:
        self.evaluator = self.make_evaluator()
        self.steps = labour(self.pair.island, self.evaluator)

    def step(self) -> Update:
        island = self.pair.island
        try:
            while self.begun and not island.stopped:
                next(self.steps)
                if island.due(time.monotonic()):
                    break
        except KeyboardInterrupt:
            self.stop("interrupted")
        self.begun = True
        if island.stopped:
            island.put_back()
        self.pair.exchange()
        return self.pair.coordinator.drain()

    def stop(self, status: str) -> None:
        self.pair.coordinator.stop(status)
        self.pair.island.stopped = True

    def close(self) -> None:
        if self.evaluator:
            self.evaluator.close()
