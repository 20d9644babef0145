"""What an archive starts from: a new run, a resumed one, or the archive's own earlier life."""

import copy
import math
from collections.abc import Iterable

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.islands.budget import Budget
from microga_ray.islands.messages import Checkpoint, CoordinatorState, Update
from microga_ray.islands.pending import RECENT
from microga_ray.problem.evaluations import Evaluations
from microga_ray.search import start as algorithms
from microga_ray.search.archive.archive import offer_all
from microga_ray.search.designs import seen
from microga_ray.search.designs.points import INITIAL, KEY, ORIGIN, SLOT, VIOLATION
from microga_ray.search.memory import changes, place_all, refill
from microga_ray.search.plan import Plan
from microga_ray.search.rng import stream


def opening(
    plan: Plan, initial: Evaluations | None, past: Iterable[Evaluations] = (), cycles: int = 0
) -> Checkpoint:
    memory, table, layout = plan.new_memory(), plan.new_table(), plan.space.layout
    firsts = algorithms.starters(plan.space, plan.settings, plan.seed)
    if initial is not None:
        given = plan.points(initial.genes, initial.outputs)
        given[:, ORIGIN] = INITIAL
        seated = min(len(given), memory.size - memory.fixed)
        given[:seated, SLOT] = memory.size - 1 - np.arange(seated)
        firsts = np.vstack([given, firsts[: memory.size - seated]])
    known = firsts[firsts[:, VIOLATION] < math.inf]
    starters: dict[float, Floats] = {}
    for point in firsts:
        starters.setdefault(float(point[KEY]), point)
    recent, used, failures = layout.blank(0), 0, 0

    def take(points: Floats) -> Floats:
        for row in np.flatnonzero(np.isin(points[:, KEY], list(starters))):
            if (starter := starters.pop(points[row, KEY], None)) is not None:
                points[row, SLOT] = starter[SLOT]
        place_all(memory, points, 0)
        offer_all(memory.archive, points)
        seen.remember_all(table, points)
        return np.vstack([recent, points[-RECENT:]])[-RECENT:]

    if len(known):
        recent = take(known)
    untried = dict(starters)
    for part in past:
        points = plan.points(part.genes, part.outputs)
        recent = take(points)
        used += len(points)
        failures += int(np.isinf(points[:, VIOLATION]).sum())
    if used == failures > 0 and not len(known):  # the objective has been mended, so begin again
        starters, recent, table = untried, recent[:0], plan.new_table()
    if used + len(known) > 2 * memory.size:
        refill(memory, stream(plan.seed, 3, plan.attempt))
    ledgers = Budget(plan.evaluations, used), Budget(plan.cycles, cycles)
    books = CoordinatorState(*ledgers, starters, plan.screening, failures=failures)
    contents = seen.contents(table) if len(recent) else table[:0]
    return Checkpoint(books, changes(memory, -math.inf), contents, recent)


class Checkpointer:
    """Follows an archive's updates, so that it can bring the archive back."""

    def __init__(self, plan: Plan, start: Checkpoint) -> None:
        self.books, self.memory, self.recent = (
            copy.deepcopy(start.books),
            start.memory,
            start.recent,
        )
        self.table = plan.new_table()
        seen.restore(self.table, start.seen)

    def follow(self, update: Update) -> None:
        self.books, self.memory = update.books, update.memory
        for log in update.logs:
            seen.remember_all(self.table, log.points)
        latest = (log.points[-RECENT:] for log in update.logs)
        self.recent = np.vstack([self.recent, *latest])[-RECENT:]

    def revive(self) -> Checkpoint:
        self.books.epoch += 1
        return Checkpoint(
            copy.deepcopy(self.books), self.memory, seen.contents(self.table), self.recent
        )
