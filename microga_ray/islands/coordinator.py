"""The coordinator, which is the archive actor on Ray: it owns both memories and the budget."""

import math
from dataclasses import dataclass

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.islands.budget import Lease
from microga_ray.islands.checkpoint import Checkpoint
from microga_ray.islands.island import SLOW
from microga_ray.islands.messages import Assignment, IslandId, Reply, Report, Update
from microga_ray.islands.pending import PendingDesigns, RecentResults
from microga_ray.problem.evaluations import Evaluations, Note
from microga_ray.search.designs import seen
from microga_ray.search.designs.points import HISTORY, INITIAL, KEY, ORIGIN, SLOT
from microga_ray.search.memory import changes, merge
from microga_ray.search.plan import UNLIMITED, Plan
from microga_ray.search.termination import Termination

_LOAD = 0.5  # the share of its time that the coordinator aims to be busy
_QUICK = 0.02  # seconds; quicker evaluations are reported in batches
# Even a lone island leaves the time of this many calls between two reports, or two batches.
_CALLS_APART, _CALLS_BETWEEN_BATCHES = 40, 150
# How many islands may die with one design before it counts as crashed. A reproducible run allows
# more, since reaching the number by chance would change its history.
_LOSSES, _LOSSES_IF_SUBMITTED = 2, 8


@dataclass
class IslandState:
    sequence: int = 0  # of its latest report
    saved: int = 0  # batches that the driver is known to have
    drained: int = 0  # batches that were handed to the driver
    finished: str | None = None
    called: int = 0  # its sequence at the last roll call


class Coordinator:
    def __init__(self, plan: Plan, start: Checkpoint, survivors: list[IslandId] | None = None):
        """`survivors` are the islands that an earlier coordinator left running."""
        self.plan, self.state = plan, start.state
        self.memory, self.table = plan.new_memory(), plan.new_table()
        merge(self.memory, start.memory, 0, 1)
        seen.restore(self.table, start.seen)
        self.pending = PendingDesigns(plan.space.layout, self.table)
        self.recent = RecentResults(plan.space.layout)
        self.recent.add(start.recent, 1)
        self.termination = Termination(plan, self.state.evaluations.used)
        self.stamp = 1
        self.call_cost = 3e-4  # seconds
        self.batches: list[Evaluations] = []
        self.costs: list[float] = []
        self.islands: dict[IslandId, IslandState] = {}
        # Until every survivor has reported, some leases are unknown, so nothing is granted.
        self.unheard = set(survivors or [])
        for island in survivors or []:
            self.admit(island)
        for island in set(self.state.merged) - self.unheard:
            self._close_leases(island, 0)
        self._decide_status()

    def pace(self, cost: float | None = None) -> float:
        """Seconds between the reports of an island whose evaluations take `cost`."""
        apart = _CALLS_BETWEEN_BATCHES if cost is not None and cost < _QUICK else _CALLS_APART
        return self.call_cost * max(len(self.islands) / _LOAD, apart)

    def measure(self, seconds: float) -> None:
        """Learn what a call costs, with its transport."""
        self.call_cost += 0.02 * (min(seconds, 5 * self.call_cost) - self.call_cost)

    def admit(self, island: IslandId) -> None:
        merged = self.state.merged.setdefault(island, 0)
        self.islands[island] = IslandState(saved=merged, drained=merged)

    def reserve(self, island: IslandId, points: Floats) -> Floats:
        """Admit an island that has begun on some queued designs. Returns them as queued."""
        self.admit(island)
        self.state.evaluations.settle(island, Lease(0, len(points)))
        queued = {point[KEY]: self.state.queue.get(point[KEY], point) for point in points}
        return self.pending.hand_out(island, queued, len(points))

    def lose(self, island: IslandId, now: float) -> None:
        """An island is gone. Its design is tried again, and in the end counts as crashed."""
        if self.islands.pop(island, None) is None:
            return
        self.unheard.discard(island)
        running, crashed = self.pending.release(island), False
        if running is not None:
            self.state.losses[key := float(running[KEY])] += 1
            allowed = _LOSSES if self.plan.islands_breed else _LOSSES_IF_SUBMITTED
            if crashed := self.state.losses[key] >= allowed:
                self._merge(self._crash(running, island, now, self.state.losses.pop(key)))
            else:
                self._queue_again(running.copy())
        self._close_leases(island, int(crashed))
        self._decide_status()

    def roll_call(self) -> list[IslandId]:
        """The islands that have not reported since the last roll call."""
        quiet = [name for name, each in self.islands.items() if each.called == each.sequence]
        for island in self.islands.values():
            island.called = island.sequence
        return quiet

    def submit(self, points: Floats) -> None:
        """Queue the driver's designs. Their keys count up, so one that comes again is ignored."""
        for point in points[points[:, KEY] > self.state.last_submitted]:
            point[ORIGIN], self.state.last_submitted = INITIAL, float(point[KEY])
            self.state.queue[self.state.last_submitted] = point

    def stop(self, status: str) -> None:
        self.state.status = self.state.status or status

    def handle(self, report: Report) -> Reply | None:
        """Merge a report and answer it. One that is repeated or overtaken needs no answer."""
        name, state = report.island, self.state
        if (island := self.islands.get(name)) is None:
            return Reply(report.sequence, state.epoch, 0, 0, self.pace(), stop=True)
        if report.sequence <= island.sequence:
            return None
        island.sequence, assignment = report.sequence, None
        if report.epoch == state.epoch and report.first_batch <= state.merged[name]:
            self._take(report)
            island.finished = report.finished
            self._decide_status()
            assignment = self._assign(report)
        counts, pace = (state.merged[name], island.saved), self.pace(report.cost)
        return Reply(report.sequence, state.epoch, *counts, pace, bool(state.status), assignment)

    def drain(self) -> Update:
        """Hand the driver what is new. Asking again shows that the last update arrived."""
        state = self.state
        for name, island in self.islands.items():
            island.saved, island.drained = island.drained, state.merged[name]
        settled = (each.finished or not each.sequence for each in self.islands.values())
        over = state.status is not None and not self.unheard and all(settled)
        batches, self.batches = self.batches, []
        progress = state.cycles.used, state.screening, len(self.islands), state.status, over
        return Update(batches, changes(self.memory), *progress)

    def _take(self, report: Report) -> None:
        island, state = report.island, self.state
        self.stamp += 1
        for batch in report.batches[state.merged[island] - report.first_batch :]:
            self._merge(batch)
            state.merged[island] += 1
        merge(self.memory, report.changes, report.known, self.stamp)
        state.evaluations.settle(island, report.evaluations)
        state.cycles.settle(island, report.cycles)
        self.pending.register(report)
        self.unheard.discard(island)

    def _merge(self, batch: Evaluations) -> None:
        state = self.state
        self.batches.append(batch)
        state.failures += batch.failures
        seen.remember_all(self.table, batch.points)
        self.recent.add(batch.points, self.stamp)
        if state.queue:
            for key in batch.points[:, KEY].tolist():
                state.queue.pop(key, None)
        if state.screening is None:
            self.costs += batch.seconds[:64].tolist()
            state.screening = self.plan.screening_for(self.costs, max(len(self.islands), 1))

    def _queue_again(self, point: Floats) -> None:
        if point[ORIGIN] != INITIAL:  # its parents and its cycle were lost with the island
            point[ORIGIN], point[SLOT] = INITIAL, -1
        self.state.queue = {float(point[KEY]): point} | self.state.queue

    def _crash(self, point: Floats, island: IslandId, now: float, losses: int) -> Evaluations:
        genes = point[None, self.plan.space.layout.x]
        unknown = np.full((1, len(self.plan.schema.outputs)), np.nan)
        notes = {0: Note("crashed", f"{losses} islands were lost while they evaluated it")}
        made = Evaluations(genes, unknown, notes, np.array([now]), np.zeros(1), island.number)
        points = self.plan.points(made, HISTORY)
        points[:, KEY] = point[KEY]
        return made._replace(points=points)

    def _close_leases(self, island: IslandId, unreported: int) -> None:
        self.state.evaluations.close(island, unreported)
        self.state.cycles.close(island)
        del self.state.merged[island]

    def _decide_status(self) -> None:
        state = self.state
        if state.status or self.unheard or not self.plan.islands_breed:
            return
        used, archive = state.evaluations.used, self.memory.archive
        state.status = self.termination.status(used, state.failures, archive)
        if state.status or state.queue or not all(each.finished for each in self.islands.values()):
            return
        if any(each.finished == "exhausted" for each in self.islands.values()):
            state.status = "exhausted"
        elif self.islands and state.cycles.used >= state.cycles.total:
            state.status = "finished"

    def _assign(self, report: Report) -> Assignment:
        island, state, pending = report.island, self.state, self.pending
        islands, is_new = len(self.islands), report.known == 0
        gets_work = report.wants_more and not self.unheard and not state.status
        ahead = self._lookahead(report) if gets_work else 0
        cycles = UNLIMITED
        if state.cycles.total < UNLIMITED:  # known children are free, so cycles may run far ahead
            cycles = state.cycles.extend(island, 4 * ahead, islands)
        idle = report.finished == "exhausted" or (report.finished and cycles == report.cycles.used)
        limit = state.evaluations.extend(island, 0 if idle and not state.queue else ahead, islands)
        spare = limit - report.evaluations.used - report.busy - len(report.waiting)
        share = min(spare, -(-len(state.queue) // islands)) if gets_work else 0
        claims = report.claims.copy()
        refused = None if self.unheard else pending.refuse(island, claims)
        # With a quick objective and no model, news would cost more than it gains.
        informed = state.screening is not False or (report.cost or 0) >= SLOW
        return Assignment(
            evaluations=limit,
            cycles=cycles,
            others=state.evaluations.used - report.evaluations.used,
            stamp=self.stamp,
            changes=changes(self.memory, report.known, self.stamp),
            designs=pending.hand_out(island, state.queue, share),
            refused=refused,
            claims=claims,
            news=self.recent.between(report.known, self.stamp)
            if informed or is_new
            else pending.nothing,
            pending=pending.elsewhere(island) if informed else pending.nothing,
            seen=seen.contents(self.table) if is_new and self.recent.count else None,
            screening=state.screening,
        )

    def _lookahead(self, report: Report) -> int:
        """How many evaluations an island should hold, with those under way."""
        budget, islands = self.state.evaluations, len(self.islands)
        if report.busy and budget.free < islands:  # the last ones go to islands that are idle
            return 0
        if not self.plan.islands_breed and (report.cost is None or report.cost >= _QUICK):
            return 1  # a design that waits behind a long evaluation would hold up the whole run
        if report.cost is None:
            return report.busy + 2
        # A quick objective must not run far on a memory that the others have left behind.
        fresh = max(budget.used // (4 * islands), 2)
        paced = math.ceil(3 * self.pace(report.cost) / max(report.cost, 1e-8)) + 1
        return report.busy + (paced if report.cost >= _QUICK else min(paced, fresh))
