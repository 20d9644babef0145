"""What a coordinator starts from: a search that has just been started, or its own last state."""

import copy
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats, chain
from microga_ray.islands.budget import Budget
from microga_ray.islands.messages import IslandId, Update
from microga_ray.search.base import Search
from microga_ray.search.designs import seen
from microga_ray.search.designs.points import KEY
from microga_ray.search.memory import Changes, changes
from microga_ray.search.plan import Plan
from microga_ray.settings import Screening

RECENT = 2048  # evaluations that a new island is told of


@dataclass
class CoordinatorState:
    """All that the coordinator must not forget, besides its memory and its table."""

    evaluations: Budget
    cycles: Budget
    queue: dict[float, Floats]  # designs to hand out, by key, until they are evaluated
    screening: Screening
    failures: int
    merged: dict[IslandId, int] = field(default_factory=dict)  # batches of each island
    losses: Counter[float] = field(default_factory=Counter)  # islands that died, by design's key
    last_submitted: float = 0  # the key of the latest design from the driver
    epoch: int = 0
    status: str | None = None


class Checkpoint(NamedTuple):
    state: CoordinatorState
    memory: Changes
    seen: Floats
    recent: Floats


def first_checkpoint(
    search: Search, used: int = 0, failures: int = 0, recent: Floats | None = None
) -> Checkpoint:
    """Hand a started search over to islands. `recent` are the latest points that it observed."""
    plan, queue = search.plan, chain(search.queue, search.sample)
    budgets = Budget(plan.evaluations, used), Budget(plan.cycles, plan.earlier_cycles)
    by_key = dict(zip(queue[:, KEY].tolist(), queue, strict=True))
    state = CoordinatorState(*budgets, by_key, plan.screening, failures)
    recent = search.nothing if recent is None else recent[-RECENT:]
    return Checkpoint(state, changes(search.memory), seen.contents(search.table), recent)


class Checkpointer:
    """Follows a coordinator's updates, so that a new one can take its place."""

    def __init__(self, plan: Plan, start: Checkpoint) -> None:
        self.state, self.memory, self.recent = (
            copy.deepcopy(start.state),
            start.memory,
            start.recent,
        )
        self.table = plan.new_table()
        seen.restore(self.table, start.seen)

    def follow(self, update: Update, state: CoordinatorState) -> None:
        self.state, self.memory = state, update.memory
        for batch in update.batches:
            seen.remember_all(self.table, batch.points)
        latest = (batch.points[-RECENT:] for batch in update.batches)
        self.recent = np.vstack([self.recent, *latest])[-RECENT:]

    def next_checkpoint(self) -> Checkpoint:
        self.state.epoch += 1
        state = copy.deepcopy(self.state)
        return Checkpoint(state, self.memory, seen.contents(self.table), self.recent)
