"""An island: it takes designs from its search, has them evaluated, and reports the results."""

import math

from microga_ray.arrays import Floats, chain
from microga_ray.islands.budget import Lease
from microga_ray.islands.messages import Assignment, IslandId, Reply, Report
from microga_ray.problem.evaluations import Evaluations, concatenate
from microga_ray.search.designs import seen
from microga_ray.search.designs.points import COMMON, INITIAL, ORIGIN
from microga_ray.search.memory import changes, merge
from microga_ray.search.plan import Plan
from microga_ray.search.start import make_search

SLOW = 0.002  # seconds; from here on an evaluation is worth a round trip to avoid repeating it
_BATCH_SECONDS = 0.025
_MOST_CLAIMS = 8
_IDLE_PACE = 0.05
_HEARTBEAT = 0.5
_REPLY_TIMEOUT = 30.0


class Island:
    def __init__(self, plan: Plan, name: IslandId, epoch: int) -> None:
        self.plan, self.name, self.epoch = plan, name, epoch
        self.search = make_search(plan, *name)
        self.search.cycle_limit, self.search.memory.archive.clock[0] = 0, 1

        # A design goes from `unclaimed`, if it needs a claim, to `waiting` and then `running`.
        self.unclaimed = self.waiting = self.running = self.elsewhere = self.search.nothing
        self.spent = self.limit = self.granted = self.others_spent = 0  # evaluations
        self.cost: float | None = None
        self.idle = True  # the last `take` gave nothing
        self.stopped = False

        self.unreported: list[Evaluations] = []
        self.unsaved: list[Evaluations] = []  # reported, but perhaps not yet with the driver
        self.saved = self.merged = 0  # counts of batches
        self.sequence = self.acknowledged = self.known = 0
        self.awaiting = self.urgent = False
        self.sent_at, self.pace = -math.inf, _IDLE_PACE

    def take_over(self, points: Floats, finished: list[Evaluations]) -> None:
        """Begin with reserved designs. Those that are not yet `finished` are taken first."""
        seen.remember_all(self.search.table, points)
        self.running, self.limit = points, len(points)
        for made in finished:
            self.finish(made)
        self.put_back()

    def take(self) -> Floats:
        """Designs to evaluate now, if any. They stay in `running` until `finish` or `put_back`."""
        allowed = 0 if self.stopped else self.limit - self.spent - len(self.running)
        # Where the coordinator is busy, claims wait for the next report, and others go first.
        crowded = self.cost is not None and self.pace > max(self.cost, _HEARTBEAT) / 2
        most_claims = _MOST_CLAIMS if crowded else 1
        for _ in range(most_claims):
            if allowed and len(self.unclaimed) < most_claims and not len(self.waiting):
                size = self.search.batch_size(self.spent + self.others_spent)
                self._propose(self._affordable(min(size, allowed)))
        count = min(allowed, self._affordable(len(self.waiting)))
        taken, self.waiting = self.waiting[:count], self.waiting[count:]
        self.running, self.idle = chain(self.running, taken), not len(taken)
        return taken

    def finish(self, made: Evaluations) -> None:
        """Take the results of the first designs in `running`."""
        if not (count := len(made.outputs)):
            return
        points, self.running = self.running[:count], self.running[count:]
        made = made._replace(island=self.name.number)
        self.unreported.append(self.plan.complete(points, made, self.name.source, self.spent))
        self.search.observe(points)
        self.spent += count
        cost = float(made.seconds.sum()) / count
        self.cost = cost if self.cost is None else 0.7 * self.cost + 0.3 * cost

    def put_back(self) -> None:
        self.waiting, self.running = chain(self.running, self.waiting), self.search.nothing

    def due(self, now: float) -> bool:
        """Whether to report now."""
        waited = now - self.sent_at
        if self.awaiting or self.urgent:
            return self.urgent or waited > _REPLY_TIMEOUT
        if self.idle:
            has_news = self.unreported or (len(self.unclaimed) and not self.stopped)
            return bool(has_news) or waited > max(self.pace, _IDLE_PACE)
        if not len(self.running):  # start the next evaluation first, and report during it
            return False
        if self.unreported:
            return waited > self.pace or 2 * (self.limit - self.spent) <= self.granted
        return waited > max(2 * self.pace, _HEARTBEAT)

    def report(self, now: float) -> Report:
        search = self.search
        if stuck := len(self.running) > 0 and not self.unreported:
            self._give_back()
        if self.unreported:
            self.unsaved.append(concatenate(self.unreported))
            self.unreported = []
        if finished := self._finished():
            search.conclude()
            self.limit = self.spent
        search.update()
        self.sequence += 1
        search.memory.archive.clock[0] = self.sequence + 1
        self.awaiting, self.urgent, self.sent_at = True, False, now
        return Report(
            island=self.name,
            sequence=self.sequence,
            epoch=self.epoch,
            first_batch=self.merged,
            batches=self.unsaved[self.merged - self.saved :],
            changes=changes(search.memory, self.acknowledged),
            known=self.known,
            evaluations=Lease(self.spent, self.limit),
            cycles=Lease(search.cycles, max(search.cycle_limit, search.cycles)),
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
        self.urgent = reply.stop != self.stopped or (reply.assignment is None and not reply.stop)
        self.stopped = reply.stop
        if reply.epoch > self.epoch:  # a new coordinator, which is told the whole memory
            self.epoch, self.known, self.acknowledged = reply.epoch, 0, -1
        if reply.saved > self.saved:
            del self.unsaved[: reply.saved - self.saved]
            self.saved = reply.saved
        self.merged = max(reply.merged, self.saved)
        if reply.assignment:
            self._accept(reply.assignment)

    def reconnect(self) -> None:
        """Stop waiting for a reply that will not come."""
        self.urgent = True

    @property
    def _needs_claims(self) -> bool:
        """Whether it matters that no other island evaluates the same design."""
        return self.cost is None or self.cost >= SLOW or self.plan.space.size <= seen.COUNTABLE

    def _accept(self, assignment: Assignment) -> None:
        search, claims = self.search, assignment.claims
        self.limit, search.cycle_limit = assignment.evaluations, assignment.cycles
        self.granted = self.limit - self.spent
        self.elsewhere, self.others_spent = assignment.pending, assignment.others
        if len(assignment.news):  # before the merge, so that it shows what they gained
            search.observe_remote(assignment.news)
        merge(search.memory, assignment.changes, self.sequence, 0)
        self.known, self.acknowledged = assignment.stamp, self.sequence
        search.set_screening(assignment.screening)
        if assignment.seen is not None:
            seen.restore(search.table, assignment.seen)
        if assignment.refused is not None and len(claims):
            search.withdraw(claims[assignment.refused])
            self.waiting = chain(self.waiting, claims[~assignment.refused])
            self.unclaimed = self.unclaimed[len(claims) :]
        if len(assignment.designs):
            seen.remember_all(search.table, assignment.designs)
            self.waiting = chain(assignment.designs.copy(), self.waiting)

    def _affordable(self, count: int) -> int:
        """As many of `count` designs as may be evaluated before the next check for messages."""
        affordable = 1 if self.cost is None else int(_BATCH_SECONDS / max(self.cost, 1e-9))
        return max(min(count, affordable), 1)

    def _propose(self, count: int) -> None:
        points = self.search.propose(count, self.elsewhere)
        if self._needs_claims and self.plan.cache and points[:, COMMON].any():
            common = points[:, COMMON] > 0
            self.unclaimed, points = chain(self.unclaimed, points[common]), points[~common]
        self.waiting = points

    def _give_back(self) -> None:
        """During a long evaluation, let others have the budget and the assigned designs."""
        self.limit, self.search.cycle_limit = self.spent + len(self.running), self.search.cycles
        self.waiting = self.waiting[self.waiting[:, ORIGIN] != INITIAL]

    def _held(self, points: Floats) -> Floats:
        """Those of `points` that the coordinator must keep other islands from."""
        if self._needs_claims or not len(points):
            return points.copy()
        return points.compress(points[:, ORIGIN] == INITIAL, axis=0)

    def _finished(self) -> str | None:
        if len(self.running) or not (self.idle or self.stopped):
            return None
        if self.stopped:
            return "stopped"
        return None if len(self.waiting) or len(self.unclaimed) else self.search.ending
