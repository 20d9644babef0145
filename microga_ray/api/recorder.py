"""The driver's record of a run, kept from the archive's updates."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.islands.messages import Log, Update
from microga_ray.problem.evaluations import Evaluations, Note, Rows, cause
from microga_ray.results.result import History, Result
from microga_ray.search.designs.points import INFEASIBLE, KEY, VIOLATION
from microga_ray.search.plan import Plan

_CLOSEST = 10  # infeasible designs to offer where nothing is feasible
_EXTRAS_KEPT = 5000
_MOST_CAUSES = 100
_MOST_EVENTS = 2000
_GROWTH = 1.12  # of the evaluations, between two recorded fronts


class Recorder:
    def __init__(self, plan: Plan, info: dict[str, Any], keep: Callable[[Rows], None] | None):
        """`info` is what `run.json` holds. `keep` gets the history, if anyone wants it."""
        self.plan, self.info, self.keep = plan, info, keep
        self.origin: float | None = None  # the clock at the run's second zero
        self.population = self.members = self.closest = plan.space.layout.blank(0)
        self.extras: dict[tuple[float, float], dict[str, Any]] = {}
        self.fronts: dict[int, Floats] = {}  # minimised objectives, by the evaluations so far
        self.first_failure: tuple[Floats, Note] | None = None

    @property
    def has_front(self) -> bool:
        return len(self._feasible()) > 0

    def follow(self, update: Update) -> None:
        info, books = self.info, update.books
        if (update.islands or update.logs) and self.origin is None:
            first = min((log.started[0] for log in update.logs), default=time.time())
            self.origin = first - info["seconds"]
        self.population, self.members = update.memory
        for log in update.logs:
            self._record(log)
        self._prune(self.members, self.population)
        info["cycles"], info["screening"] = books.cycles.used, books.screening
        info["islands_alive"], info["islands"] = (
            update.islands,
            max(info["islands"], update.islands),
        )
        if self.origin is not None:
            info["seconds"] = time.time() - self.origin
        if info["evaluations"] > _GROWTH * next(reversed(self.fronts), 0):
            front = self._feasible()[:, self.plan.space.layout.f].copy()
            self.fronts = self.fronts | {info["evaluations"]: front}

    def event(self, kind: str, text: str, island: int | None = None) -> None:
        entry = {"seconds": self.info["seconds"], "kind": kind, "island": island, "text": text}
        self.info["events"] = [*self.info["events"][-_MOST_EVENTS:], entry]

    def recall(
        self, initial: Evaluations | None, past: Iterable[Evaluations], wanted: Floats
    ) -> None:
        """Go over what was known before the start. `wanted` are the points in the memory."""
        if initial:
            self._remember(self.plan.points(initial.genes, initial.outputs), initial.notes)
        self.info |= {"failures": 0, "causes": []}
        for part in past:
            self._remember(self.plan.points(part.genes, part.outputs), part.notes)
            self._prune(wanted)
            self._count(part.notes)

    def _remember(self, points: Floats, notes: dict[int, Note]) -> None:
        """Keep what the front may need of some evaluations."""
        if len(self.plan.schema.constraints) and not self.has_front:
            both = np.vstack([self.closest, points[points[:, VIOLATION] < np.inf]])
            self.closest = both[both[:, VIOLATION].argsort(kind="stable")[:_CLOSEST]]
        for row, note in notes.items():
            if note.extras and note.status == "ok":
                self.extras[self._mark(points[row])] = note.extras

    def _prune(self, *wanted: Floats) -> None:
        if len(self.extras) > 2 * (_EXTRAS_KEPT + sum(map(len, wanted))):
            marks = [self._mark(point) for points in (*wanted, self.closest) for point in points]
            marks += list(self.extras)[-_EXTRAS_KEPT:]
            self.extras = {mark: self.extras[mark] for mark in marks if mark in self.extras}

    def _count(self, notes: dict[int, Note]) -> None:
        """Group the failures among some evaluations by their cause."""
        failed = [note for note in notes.values() if note.status != "ok"]
        if not failed:
            return
        causes = {(each["status"], each["cause"]): dict(each) for each in self.info["causes"]}
        for note in failed:
            key = note.status, cause(note.error or "")
            if key not in causes and len(causes) >= _MOST_CAUSES:
                key = note.status, "other causes"
            blank = {"status": key[0], "cause": key[1], "count": 0, "example": note.error}
            causes.setdefault(key, blank)["count"] += 1
        self.info["causes"] = sorted(causes.values(), key=lambda each: -each["count"])
        self.info["failures"] += len(failed)

    def snapshot(self) -> Callable[..., Result]:
        """The run as it stands, cheaply. Calling it makes a result, later or in another thread."""
        return partial(self._result, dict(self.info), self._feasible(), self.closest, self.fronts)

    def _result(
        self,
        info: dict[str, Any],
        feasible: Floats,
        closest: Floats,
        fronts: dict[int, Floats],
        history: History | None = None,
    ) -> Result:
        front, closest = self._designs(feasible), closest[:0] if len(feasible) else closest
        return Result(self.plan.schema, info, front, self._designs(closest), fronts, history)

    def _record(self, log: Log) -> None:
        self._remember(log.points, log.notes)
        if log.failures:
            self._count(log.notes)
            row = min(row for row, note in log.notes.items() if note.status != "ok")
            self.first_failure = self.first_failure or (log.points[row : row + 1], log.notes[row])
        if self.keep:
            designs = Evaluations(log.points[:, self.plan.space.layout.x], log.outputs, log.notes)
            first, origin = self.info["evaluations"], self.origin or 0
            self.keep(Rows(first, log.island, origin, log.started, log.seconds, designs))
        self.info["evaluations"] += len(log.points)

    def _feasible(self) -> Floats:
        feasible = len(self.members) and self.members[0, VIOLATION] < INFEASIBLE
        return self.members if feasible else self.members[:0]

    def _mark(self, point: Floats) -> tuple[float, float]:
        """Names an evaluation, also among several of one design with a noisy objective."""
        return float(point[KEY]), float(point[self.plan.space.layout.genes])

    def _designs(self, points: Floats) -> Evaluations:
        extras = [self.extras.get(self._mark(point)) for point in points] if self.extras else []
        genes = points[:, self.plan.space.layout.x]
        return Evaluations(
            genes,
            self.plan.outputs(points),
            {i: Note(extras=each) for i, each in enumerate(extras) if each},
        )
