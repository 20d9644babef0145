"""An island: it breeds, hands designs out for evaluation, and reports. It does no I/O."""

import math

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.islands.budget import Lease
from microga_ray.islands.messages import Assignment, IslandId, Log, Reply, Report, join
from microga_ray.problem.evaluations import Outcome
from microga_ray.search.designs import seen
from microga_ray.search.designs.goals import write_results
from microga_ray.search.designs.points import COMMON, INITIAL, KEY, ORIGIN, VIOLATION
from microga_ray.search.memory import Memory, changes, merge
from microga_ray.search.plan import Plan
from microga_ray.search.rng import stream
from microga_ray.search.start import make_search

SLOW = 0.002  # seconds; from here on an evaluation is worth a round trip to avoid repeating it
_BATCH_SECONDS = 0.025
_MOST_CLAIMS = 8
_IDLE_PACE = 0.05
_HEARTBEAT = 0.5
_PATIENCE = 30.0  # seconds before a reply counts as lost


class Island:
    def __init__(self, plan: Plan, name: IslandId, epoch: int, shared: Memory | None = None):
        self.plan, self.name, self.epoch = plan, name, epoch
        self.memory = shared or plan.new_memory(*name)
        self.memory.archive.clock[0] = 1
        rng = stream(plan.seed, 2, plan.attempt, *name)
        self.search = make_search(plan.space, plan.settings, self.memory, rng, plan.new_table())
        self.screening: bool | None = None

        # A design goes from `unclaimed`, if it needs a claim, to `waiting`, `running` and `done`.
        self.nothing = plan.space.layout.blank(0)
        self.unclaimed = self.waiting = self.running = self.nothing
        self.done: list[Floats] = []
        self.attempts: dict[float, int] = {}
        self.spent = self.limit = self.granted = self.cycle_limit = self.heard_of = 0
        self.starters_out = 0  # at most this many are still to be absorbed
        self.cost: float | None = None
        self.starved = True  # the last `take` gave nothing
        self.stopped = False

        self.fresh: list[Log] = []
        self.unsaved: list[Log] = []
        self.saved = self.merged = 0  # counts of logs
        self.sequence = self.acknowledged = self.known = 0
        self.awaiting = self.urgent = False
        self.sent_at, self.pace = -math.inf, _IDLE_PACE

    @property
    def careful(self) -> bool:
        """Whether it matters that no other island evaluates the same design."""
        slow = self.cost is None or self.cost >= SLOW
        return not self.plan.solo and (slow or self.plan.space.size <= seen.COUNTABLE)

    def take(self, most: int | None = None) -> Floats:
        """Evaluations to evaluate now, if any. They stay in `running` until `finish` or `put_back`."""
        allowed = 0 if self.stopped else self.limit - self.spent - len(self.running)
        # Where the archive is crowded, claims go with the next report, and other designs go first.
        crowded = self.cost is not None and self.pace > max(self.cost, _HEARTBEAT) / 2
        most_claims = _MOST_CLAIMS if crowded else 1
        for _ in range(most_claims):
            if allowed and len(self.unclaimed) < most_claims and not len(self.waiting):
                self._breed(most or self._batch(allowed))
        count = min(allowed, most or self._batch(allowed, len(self.waiting)))
        taken, self.waiting = self.waiting[:count], self.waiting[count:]
        self.running = _chain(self.running, taken)
        self.starved = not len(taken)
        return taken

    def finish(self, outcome: Outcome) -> None:
        """Take the results of the first designs in `running`."""
        if not (count := len(outcome.outputs)):
            return
        points, self.running = self.running[:count], self.running[count:]
        space = self.plan.space
        failures = write_results(space.layout, space.goals, outcome.outputs, points)
        self.fresh.append(Log(self.name.number, points, *outcome, failures))
        self.spent += count
        cost = float(outcome.seconds.sum()) / count
        self.cost = cost if self.cost is None else 0.7 * self.cost + 0.3 * cost
        self.done.append(self._hold_retries(points) if self.plan.retries else points)

    def bring_forward(self, point: Floats) -> None:
        """Make a design the first in `running`, also one that this island did not propose."""
        if len(rows := np.flatnonzero(self.running[:, KEY] == point[KEY])):
            point, self.running = self.running[rows[0]], np.delete(self.running, rows[0], axis=0)
        else:
            seen.remember_all(self.search.table, point[None])
        self.running = np.vstack([point, self.running])

    def put_back(self) -> None:
        self.waiting, self.running = _chain(self.running, self.waiting), self.nothing

    def absorb(self) -> None:
        if self.done:
            points = self.done[0] if len(self.done) == 1 else np.concatenate(self.done)
            self.done = []
            if self.starters_out:
                starters = points[:, ORIGIN] == INITIAL
                self.starters_out -= int(starters.sum())
                self.search.adopt(points[starters])
                points = points[~starters]
            self.search.absorb(points)

    def conclude(self) -> None:
        self.absorb()
        self.search.conclude()

    def due(self, now: float) -> bool:
        """Whether to report now."""
        waited = now - self.sent_at
        if self.awaiting or self.urgent:
            return self.urgent or waited > _PATIENCE
        if self.starved:
            has_news = self.fresh or (len(self.unclaimed) and not self.stopped)
            return self.plan.solo or bool(has_news) or waited > max(self.pace, _IDLE_PACE)
        if self.plan.solo:
            undecided = self.screening is None and not len(self.waiting) + len(self.running)
            return undecided or waited > self.pace
        if not len(self.running):  # start the next evaluation first, and report during it
            return False
        if self.fresh:
            return waited > self.pace or 2 * (self.limit - self.spent) <= self.granted
        return waited > max(2 * self.pace, _HEARTBEAT)

    def report(self, now: float) -> Report:
        stuck = len(self.running) > 0 and not self.fresh and not self.plan.solo
        if stuck:
            self._give_back()
        if self.fresh:
            self.unsaved.append(join(self.fresh))
            self.fresh = []
        finished = self._finished()
        if finished:
            self.conclude()
            self.limit = self.spent
        elif (
            not self.plan.solo or not self.search.cycles
        ):  # alone, the clock must not split a batch
            self.absorb()
        self.sequence += 1
        self.memory.archive.clock[0] = self.sequence + 1
        self.awaiting, self.urgent, self.sent_at = True, False, now
        return Report(
            island=self.name,
            sequence=self.sequence,
            epoch=self.epoch,
            first_log=self.merged,
            logs=self.unsaved[self.merged - self.saved :],
            changes=None if self.plan.solo else changes(self.memory, self.acknowledged),
            known=self.known,
            evaluations=Lease(self.spent, self.limit),
            cycles=Lease(self.search.cycles, max(self.cycle_limit, self.search.cycles)),
            cost=self.cost,
            busy=len(self.running),
            running=self._held(self.running),
            waiting=self._held(self.waiting),
            claims=self.unclaimed.copy(),
            wants_more=not stuck and not self.stopped,
            finished=finished,
        )

    def receive(self, reply: Reply) -> None:
        if reply.sequence != self.sequence or not self.awaiting or reply.epoch < self.epoch:
            return
        self.awaiting, self.pace = False, reply.pace
        self.urgent = reply.stop != self.stopped or (reply.terms is None and not reply.stop)
        self.stopped = reply.stop
        if reply.epoch > self.epoch:  # a new archive, which is told the whole memory
            self.epoch, self.known, self.acknowledged = reply.epoch, 0, -1
        if reply.saved > self.saved:
            del self.unsaved[: reply.saved - self.saved]
            self.saved = reply.saved
        self.merged = max(reply.merged, self.saved)
        if reply.terms:
            self._accept(reply.terms)

    def reconnect(self) -> None:
        """Stop waiting for a reply that will not come."""
        self.urgent = True

    def _accept(self, terms: Assignment) -> None:
        self.limit, self.cycle_limit = terms.evaluations, terms.cycles
        self.granted = self.limit - self.spent
        if len(terms.news):  # before the merge, so that it shows what they gained
            self.search.hear(terms.news)
        if terms.changes:
            merge(self.memory, terms.changes, self.sequence, 0)
        self.known, self.acknowledged = terms.stamp, self.sequence
        if terms.screening is not None and self.screening is None:
            self.screening = terms.screening
            self.search.set_screening(on=terms.screening)
        if terms.seen is not None:
            seen.restore(self.search.table, terms.seen)
        if terms.refused is not None and len(terms.claims):
            self.search.withdraw(terms.claims[terms.refused])
            self.waiting = _chain(self.waiting, terms.claims[~terms.refused])
            self.unclaimed = self.unclaimed[len(terms.claims) :]
        if len(terms.starters):
            seen.remember_all(self.search.table, terms.starters)
            self.starters_out += len(terms.starters)
            self.waiting = _chain(terms.starters.copy(), self.waiting)
        self.search.in_flight = terms.in_flight
        self.heard_of = terms.others

    def _batch(self, allowed: int, ready: int = 0) -> int:
        """How many designs to handle at once. Alone, that never depends on the clock or budget."""
        width = ready or self.search.width(self.spent + self.heard_of)
        if self.plan.solo:
            return width
        affordable = 1 if self.cost is None else int(_BATCH_SECONDS / max(self.cost, 1e-9))
        return max(min(width, allowed, affordable), 1)

    def _breed(self, count: int) -> None:
        self.absorb()
        if self.plan.solo:
            self.search.in_flight = self.running
        points = self.search.propose(count, max(self.cycle_limit - self.search.cycles, 0))
        if self.careful and self.plan.cache and points[:, COMMON].any():
            common = points[:, COMMON] > 0
            self.unclaimed, points = _chain(self.unclaimed, points[common]), points[~common]
        self.waiting = points

    def _hold_retries(self, points: Floats) -> Floats:
        """Queue failed designs again while they have retries left, and return the others."""
        again = np.zeros(len(points), bool)
        for row, (key, violation) in enumerate(points[:, [KEY, VIOLATION]].tolist()):
            tried = self.attempts.pop(key, 0)
            if violation == math.inf and tried < self.plan.retries:
                self.attempts[key], again[row] = tried + 1, True
        self.waiting = _chain(self.waiting, points[again])
        return points[~again]

    def _give_back(self) -> None:
        """During a long evaluation, let others have the budget and the starters."""
        self.limit, self.cycle_limit = self.spent + len(self.running), self.search.cycles
        retry = np.isin(self.waiting[:, KEY], list(self.attempts))
        self.waiting = self.waiting[(self.waiting[:, ORIGIN] != INITIAL) | retry]

    def _held(self, points: Floats) -> Floats:
        if self.careful or not len(points):
            return points.copy()
        return points.compress(points[:, ORIGIN] == INITIAL, axis=0)

    def _finished(self) -> str | None:
        if len(self.running) or not (self.starved or self.stopped):
            return None
        if self.stopped:
            return "stopped"
        if len(self.waiting) or len(self.unclaimed):
            return None
        if self.search.exhausted:
            return "exhausted"
        return "cycles" if self.search.is_between_cycles(self.cycle_limit) else None


def _chain(first: Floats, second: Floats) -> Floats:
    if len(first) and len(second):
        return np.concatenate([first, second])
    return first if len(first) else second
