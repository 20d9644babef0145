"""The real state machines in virtual time, for more islands than one machine can run."""

import heapq
import itertools
from dataclasses import dataclass

import numpy as np

from microga_ray.islands.checkpoint import first_checkpoint
from microga_ray.islands.coordinator import Coordinator
from microga_ray.islands.island import Island
from microga_ray.islands.messages import IslandId
from microga_ray.problem.evaluations import Evaluations
from microga_ray.search.designs.points import VIOLATION
from microga_ray.search.start import start_search

TICK, IDLE = 0.05, 0.01  # how often a busy and an idle island look up


@dataclass(frozen=True)
class Costs:
    """Seconds. They are fixed; `benchmarks.scale real` checks their outcome against real Ray."""

    call: float = 0.0012  # of the archive's time, for one report
    latency: float = 0.0005  # each way
    turnaround: float = 0.001  # of an island's time, between two batches
    # A design that is simulated but not built: each node sends its islands' reports together.
    per_node: int = 1  # islands
    gathering: float = 0.0  # for which a node collects reports
    further: float = 0.0004  # of the archive's time, for each report of a call beyond the first


@dataclass(frozen=True)
class Simulated:
    front: np.ndarray
    utilisation: float  # while budget remains
    load: float  # the share of that time for which the archive was busy
    calls: int


def busy_share(started, seconds, islands, begin=0.0):
    """The islands' share of time in evaluations, from `begin` until the last one starts."""
    end = started.max()
    inside = (started + seconds).clip(begin, end) - started.clip(begin, end)
    return float(inside.sum() / (islands * (end - begin)))


def simulate(plan, function, count, duration, costs=Costs()):
    """Run `plan` on `count` islands. `duration` maps rows of outputs to their seconds."""
    coordinator = Coordinator(plan, first_checkpoint(start_search(plan)))
    coordinator.call_cost = costs.call
    queue, order, logs, calls = [], itertools.count(), [], []
    free_at, over = 0.0, False

    def at(moment, action, *args):
        heapq.heappush(queue, (moment, next(order), action, args))

    def arrive(now, node):
        nonlocal free_at
        reports = gathered.pop(node)
        cost = costs.call + costs.further * (len(reports) - 1)
        free_at = max(now, free_at) + cost
        calls.append((free_at, cost))
        for island, report in reports:
            coordinator.measure(cost / len(reports))
            at(free_at + costs.latency, answer, island, coordinator.handle(report))

    def answer(now, island, reply):
        island.receive(reply)
        if island in waiting:
            waiting.remove(island)
            begin(now, island)

    def talk(now, island):
        if island.due(now):
            if (node := island.name.number // costs.per_node) not in gathered:
                at(now + costs.gathering + costs.latency, arrive, node)
            gathered.setdefault(node, []).append((island, island.report(now)))

    def begin(now, island):
        if not len(designs := island.take()):
            talk(now, island)
            waiting.add(island) if island.awaiting else at(
                now + max(IDLE, coordinator.pace() / 10), begin, island
            )
            return
        outputs = np.ascontiguousarray(function(designs[:, plan.space.layout.x]), float)
        seconds = duration(outputs)
        started = now + costs.turnaround + np.cumsum(seconds) - seconds
        at(
            started[0],
            look_up,
            island,
            Evaluations(designs[:, plan.space.layout.x], outputs, {}, started, seconds),
        )

    def look_up(now, island, outcome):
        end = outcome.started[-1] + outcome.seconds[-1]
        if now >= end:
            island.finish(outcome)
            begin(now, island)
        else:
            talk(now, island)
            at(min(now + max(TICK, coordinator.pace() / 10), end), look_up, island, outcome)

    def drain(now):
        nonlocal over
        update = coordinator.drain()
        logs.extend(update.batches)
        over = update.over
        at(now + 0.1, drain)

    waiting, gathered = set(), {}
    for number in range(count):
        coordinator.admit(IslandId(number))
        at(0.0, begin, Island(plan, IslandId(number), 0))
    at(0.1, drain)
    while not over:
        now, _, action, args = heapq.heappop(queue)
        action(now, *args)
    started, seconds = np.concatenate([(log.started, log.seconds) for log in logs], axis=1)
    members = coordinator.drain().memory.archive
    return Simulated(
        front=members[members[:, VIOLATION] == 0][:, plan.space.layout.f],
        utilisation=busy_share(started, seconds, count),
        load=sum(cost for end, cost in calls if end < started.max()) / started.max(),
        calls=len(calls),
    )
