"""An island at work: the loop that every back end runs."""

import time
from collections.abc import Iterator
from typing import NoReturn, Protocol

from microga_ray.arrays import Floats
from microga_ray.islands.island import Island
from microga_ray.islands.messages import Reply, Report
from microga_ray.problem.evaluations import Outcome

_IDLE_WAIT = 0.05


class Evaluates(Protocol):
    def run(self, genes: Floats) -> Iterator[Outcome]:
        """Evaluate some leading designs. A long wait is broken by outcomes with no rows."""

    def close(self) -> None: ...


class Link(Protocol):
    """An island's line to the archive. `receive` raises ConnectionResetError after a loss."""

    def send(self, report: Report) -> None: ...

    def receive(self, seconds: float) -> Reply | None: ...


def labour(island: Island, evaluator: Evaluates) -> Iterator[None]:
    """Work for ever, pausing wherever the island may talk to the archive."""
    genes = island.plan.space.layout.x
    while True:
        designs = island.take()
        if not len(designs):
            yield
            continue
        for outcome in evaluator.run(designs[:, genes]):
            island.finish(outcome)
            yield
        island.put_back()


def serve(island: Island, evaluator: Evaluates, link: Link) -> NoReturn:
    """Run an island that is apart from the archive, until its process is ended."""
    steps = labour(island, evaluator)
    while True:
        next(steps)
        if island.awaiting:
            heard = _listen(island, link, _IDLE_WAIT if island.starved else 0)
            if heard and island.starved:
                continue
        if island.due(now := time.monotonic()):
            link.send(island.report(now))
        elif island.starved and not island.awaiting:
            time.sleep(_IDLE_WAIT / 5)


def _listen(island: Island, link: Link, seconds: float) -> bool:
    try:
        reply = link.receive(seconds)
    except ConnectionResetError:
        island.reconnect()
        return False
    if reply:
        island.receive(reply)
    return reply is not None
