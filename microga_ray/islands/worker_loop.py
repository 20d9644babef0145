"""The loop that an island runs, on every parallel back end."""

import time
from collections.abc import Iterator
from typing import NoReturn, Protocol

from microga_ray.execution.evaluator import Evaluates
from microga_ray.islands.island import Island
from microga_ray.islands.messages import Reply, Report

_IDLE_WAIT = 0.05


class Link(Protocol):
    """The connection to the coordinator. `receive` raises ConnectionResetError after a loss."""

    def send(self, report: Report) -> None: ...

    def receive(self, seconds: float) -> Reply | None: ...


def worker_loop(island: Island, evaluator: Evaluates, link: Link) -> NoReturn:
    """Evaluate and report, until this process is ended."""
    steps = _evaluate(island, evaluator)
    while True:
        next(steps)
        if island.awaiting:
            answered = _receive(island, link, _IDLE_WAIT if island.idle else 0)
            if answered and island.idle:
                continue
        if island.due(now := time.monotonic()):
            link.send(island.report(now))
        elif island.idle and not island.awaiting:
            time.sleep(_IDLE_WAIT / 5)


def _evaluate(island: Island, evaluator: Evaluates) -> Iterator[None]:
    """Work for ever, pausing wherever the island may talk to the coordinator."""
    genes = island.plan.space.layout.x
    while True:
        if not len(points := island.take()):
            yield
            continue
        for made in evaluator.run(points[:, genes]):
            island.finish(made)
            yield
        island.put_back()


def _receive(island: Island, link: Link, seconds: float) -> bool:
    try:
        reply = link.receive(seconds)
    except ConnectionResetError:
        island.reconnect()
        return False
    if reply:
        island.receive(reply)
    return reply is not None
