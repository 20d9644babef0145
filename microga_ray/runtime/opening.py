"""What an archive starts from: a new run, a resumed one, or the archive's own earlier life."""

import copy
import math
from collections.abc import Iterable

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.problem.outcome import Designs
from microga_ray.runtime.desk import RECENT
from microga_ray.runtime.ledger import Ledger
from microga_ray.runtime.messages import Books, Checkpoint, Update
from microga_ray.runtime.plan import Plan
from microga_ray.search import algorithms, seen
from microga_ray.search.archive import offer_all
from microga_ray.search.memory import changes, place_all, refill
from microga_ray.search.points import KEY, ORIGIN, SLOT, STARTER, VIOLATION
from microga_ray.search.rng import stream


def opening(
    plan: Plan, initial: Designs | None, past: Iterable[Designs] = (), cycles: int = 0
) -> Checkpoint:
    memory, table, layout = plan.new_memory(), plan.new_table(), plan.space.layout
    firsts = algorithms.starters(plan.space, plan.settings, plan.seed)
    if initial is not None:
        given = plan.points(initial.genes, initial.outputs)
        given[:, ORIGIN] = STARTER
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
    ledgers = Ledger(plan.evaluations, used), Ledger(plan.cycles, cycles)
    books = Books(*ledgers, starters, plan.screening, failures=failures)
    contents = seen.contents(table) if len(recent) else table[:0]
    return Checkpoint(books, changes(memory, -math.inf), contents, recent)


class Keeper:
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
