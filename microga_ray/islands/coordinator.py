"""The archive's state machine: the one owner of both memories and of the budget. It does no I/O.

It is called the coordinator here, to tell it from the external memory that it holds.
"""

import math
from dataclasses import dataclass
from statistics import median

import numpy as np

from microga_ray.islands.island import SLOW
from microga_ray.islands.messages import (
    Assignment,
    Checkpoint,
    IslandId,
    Log,
    Reply,
    Report,
    Update,
)
from microga_ray.islands.pending import PendingDesigns
from microga_ray.problem.evaluations import Note
from microga_ray.search.designs import seen
from microga_ray.search.designs.points import KEY
from microga_ray.search.memory import changes, merge
from microga_ray.search.plan import UNLIMITED, Plan
from microga_ray.search.termination import Termination

SCREENING_PAYS = 0.005  # seconds for an evaluation
_COSTS_TO_DECIDE = 8
_SOLO_PACE = 0.004
_LOAD = 0.5  # the share of its time that the archive aims to be busy
_QUICK = 0.02  # seconds; quicker evaluations are reported in batches
# Even a lone island leaves the time of this many calls between two reports, or two batches.
_CALLS_APART, _CALLS_BETWEEN_BATCHES = 40, 150
_LOST = Note("crashed", "its island was lost")


@dataclass
class Account:
    sequence: int = 0
    saved: int = 0
    drained: int = 0
    finished: str | None = None


class Coordinator:
    def __init__(self, plan: Plan, start: Checkpoint, survivors: list[IslandId] | None = None):
        """`survivors` are the islands that an earlier life of the archive left running."""
        self.plan, self.books = plan, start.books
        self.memory = plan.new_memory()
        merge(self.memory, start.memory, 0, 1)
        self.desk = PendingDesigns(plan.space.layout, plan.new_table())
        self.desk.record(start.recent, 1)
        seen.restore(self.desk.table, start.seen)
        self.endings = Termination(plan, self.books.evaluations.used)
        self.stamp = 1
        self.call_cost = 3e-4  # seconds
        self.logs: list[Log] = []
        self.costs: list[float] = []
        self.accounts: dict[IslandId, Account] = {}
        # Until every survivor has reported, the books may miss leases, and nothing is granted.
        self.unheard = set(survivors or [])
        for island in survivors or []:
            self.admit(island)
        for island in set(self.books.merged) - self.unheard:
            self._close(island, 0)
        self._review()

    def pace(self, cost: float | None = None) -> float:
        """Seconds between the reports of an island whose evaluations take `cost`."""
        if self.plan.solo:
            return _SOLO_PACE
        apart = _CALLS_BETWEEN_BATCHES if cost is not None and cost < _QUICK else _CALLS_APART
        return self.call_cost * max(len(self.accounts) / _LOAD, apart)

    def measure(self, seconds: float) -> None:
        """Learn what a call costs, with its transport."""
        self.call_cost += 0.02 * (min(seconds, 5 * self.call_cost) - self.call_cost)

    def admit(self, island: IslandId) -> None:
        merged = self.books.merged.setdefault(island, 0)
        self.accounts[island] = Account(saved=merged, drained=merged)

    def lose(self, island: IslandId, now: float) -> None:
        """An island is gone. The design that it was evaluating counts as crashed."""
        if self.accounts.pop(island, None) is None:
            return
        self.unheard.discard(island)
        running = self.desk.release(island)
        if running is not None:
            unknown = np.full((1, len(self.plan.schema.outputs)), np.nan)
            points = self.plan.points(running[None, self.plan.space.layout.x], unknown)
            times = np.array([now]), np.zeros(1)
            self._merge(Log(island.number, points, unknown, *times, {0: _LOST}, 1))
        self._close(island, int(running is not None))
        self._review()

    def stop(self, status: str) -> None:
        self.books.status = self.books.status or status

    def handle(self, report: Report) -> Reply | None:
        """Merge a report and answer it. One that is repeated or overtaken needs no answer."""
        island, books = report.island, self.books
        if (account := self.accounts.get(island)) is None:
            return Reply(report.sequence, books.epoch, 0, 0, self.pace(), stop=True)
        if report.sequence <= account.sequence:
            return None
        account.sequence, terms = report.sequence, None
        if report.epoch == books.epoch and report.first_log <= books.merged[island]:
            self._take(report)
            account.finished = report.finished
            self._review()
            terms = self._terms(report)
        stop = books.status is not None
        return Reply(
            report.sequence,
            books.epoch,
            books.merged[island],
            account.saved,
            self.pace(report.cost),
            stop,
            terms,
        )

    def drain(self) -> Update:
        """Hand the driver what is new. Asking again tells the coordinator that the last update arrived."""
        for island, account in self.accounts.items():
            account.saved, account.drained = account.drained, self.books.merged[island]
        settled = (each.finished or not each.sequence for each in self.accounts.values())
        over = self.books.status is not None and not self.unheard and all(settled)
        logs, self.logs = self.logs, []
        return Update(logs, self.books, changes(self.memory, -math.inf), len(self.accounts), over)

    def _take(self, report: Report) -> None:
        island, books = report.island, self.books
        self.stamp += 1
        for log in report.logs[books.merged[island] - report.first_log :]:
            self._merge(log)
            books.merged[island] += 1
        if report.changes:
            merge(self.memory, report.changes, report.known, self.stamp)
        books.evaluations.settle(island, report.evaluations)
        books.cycles.settle(island, report.cycles)
        self.desk.register(report)
        self.unheard.discard(island)

    def _merge(self, log: Log) -> None:
        books = self.books
        self.logs.append(log)
        books.failures += log.failures
        if not self.plan.solo:
            self.desk.record(log.points, self.stamp)
        if books.starters:
            for key in log.points[:, KEY].tolist():
                books.starters.pop(key, None)
        if books.screening is None:
            self.costs += filter(None, log.seconds[:64].tolist())  # replayed ones take no time
            if len(self.costs) >= _COSTS_TO_DECIDE:
                books.screening = median(self.costs) >= SCREENING_PAYS

    def _close(self, island: IslandId, unreported: int) -> None:
        self.books.evaluations.close(island, unreported)
        self.books.cycles.close(island)
        del self.books.merged[island]

    def _review(self) -> None:
        books = self.books
        if books.status or self.unheard:
            return
        books.status = self.endings.verdict(books, self.memory.archive)
        accounts = self.accounts.values()
        if (
            not books.status
            and not books.starters
            and accounts
            and all(each.finished for each in accounts)
        ):
            if any(each.finished == "exhausted" for each in accounts):
                books.status = "exhausted"
            elif books.cycles.used >= books.cycles.total:
                books.status = "finished"

    def _terms(self, report: Report) -> Assignment:
        island, books, desk, solo = report.island, self.books, self.desk, self.plan.solo
        islands, newcomer = len(self.accounts), report.known == 0
        open_for_work = report.wants_more and not self.unheard and not books.status
        ahead = self._lookahead(report) if open_for_work else 0
        cycles = self._lease_cycles(report, ahead)
        idle = report.finished == "exhausted" or (report.finished and cycles == report.cycles.used)
        limit = books.evaluations.extend(
            island, 0 if idle and not books.starters else ahead, islands
        )
        spare = limit - report.evaluations.used - report.busy - len(report.waiting)
        share = UNLIMITED if solo else min(spare, -(-len(books.starters) // islands))
        claims = report.claims.copy()
        refused = None if self.unheard else desk.rule_on(island, claims)
        attentive = not solo and (books.screening is not False or (report.cost or 0) >= SLOW)
        return Assignment(
            evaluations=limit,
            cycles=cycles,
            others=books.evaluations.used - report.evaluations.used,
            stamp=self.stamp,
            changes=None if solo else changes(self.memory, report.known, self.stamp),
            starters=desk.assign(
                island, books.starters, min(share, len(books.starters)) * open_for_work
            ),
            refused=refused,
            claims=claims,
            news=desk.news(report.known, self.stamp) if attentive or newcomer else desk.nothing,
            in_flight=desk.in_flight(island) if attentive else desk.nothing,
            seen=seen.contents(desk.table) if newcomer and desk.count else None,
            screening=books.screening,
        )

    def _lease_cycles(self, report: Report, evaluations: int) -> int:
        ledger = self.books.cycles
        if ledger.total == UNLIMITED:
            return UNLIMITED
        # Known individuals are free, so cycles may run far ahead of evaluations.
        ahead = UNLIMITED if self.plan.solo else 4 * evaluations
        return ledger.extend(report.island, ahead, len(self.accounts))

    def _lookahead(self, report: Report) -> int:
        """How many evaluations an island should hold, with those under way."""
        ledger, islands = self.books.evaluations, len(self.accounts)
        if self.plan.patient:
            return UNLIMITED // 2
        if self.plan.solo:
            return self.endings.horizon(self.books) - ledger.used
        if report.busy and ledger.free < islands:  # the last ones go to islands that are idle
            return 0
        if report.cost is None:
            return report.busy + 2
        # A quick objective must not run far on a memory that the others have left behind.
        fresh = max(ledger.used // (4 * islands), 2)
        paced = math.ceil(3 * self.pace(report.cost) / max(report.cost, 1e-8)) + 1
        return report.busy + (paced if report.cost >= _QUICK else min(paced, fresh))
