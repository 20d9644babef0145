"""Keeping the run's record, its front and its history up to date, from a back end's updates."""

import copy
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from microga_ray.api.history_ids import HistoryIds
from microga_ray.api.replicates import DIFFERING, DifferingResults, NoisyResults
from microga_ray.arrays import Floats
from microga_ray.console import say
from microga_ray.islands.checkpoint import RECENT
from microga_ray.islands.messages import Update
from microga_ray.problem.evaluations import Evaluations, Note, cause
from microga_ray.problem.simulators import failures
from microga_ray.search.base import Search
from microga_ray.search.designs.points import GIVEN, HISTORY, INFEASIBLE, NUMBER, SOURCE, VIOLATION
from microga_ray.search.memory import changes
from microga_ray.storage.record import ASK_AND_TELL, Cause, Event, RunRecord
from microga_ray.storage.run_data import LEAST_VIOLATING_KEPT, RunData
from microga_ray.storage.run_storage import Storage

_EXTRAS_KEPT = 5000  # evaluations, besides those in the memories
_MOST_CAUSES = 100
_MOST_DOUBTS = 3
_MOST_EVENTS = 2000
_GROWTH = 1.12  # of the evaluations, between two recorded fronts


class Recorder:
    def __init__(self, record: RunRecord, search: Search, storage: Storage) -> None:
        """`search` has observed what `storage` holds."""
        self.record, self.plan, self.storage = record, search.plan, storage
        self.origin: float | None = None  # the clock at the run's second zero
        self.memory = changes(search.memory)
        self._least_violating = self.recent = search.nothing
        self.noisy = NoisyResults(self.plan) if record.noisy else None
        self.differing = None if record.noisy else DifferingResults(self.plan)
        self.extras: dict[tuple[float, float], Note] = {}  # by source and number
        self.ids = HistoryIds()
        self.ahead = tuple(storage.ahead)
        self.earlier_fronts = storage.earlier.earlier_fronts if storage.earlier else {}
        self.first_failure: tuple[Floats, Note] | None = None
        was = storage.earlier and storage.earlier.record
        if was and was.owner and was.backend == record.backend == ASK_AND_TELL:
            asked = [each.asked_at for each in storage.requests[:1]]
            self.origin = min([was.owner.beat - was.seconds, *asked])  # its clock has run on
        record.evaluations, record.failures, record.causes = 0, 0, []
        if storage.initial:
            self._recall(storage.initial, GIVEN, 0)
        for part in storage.earlier_history():
            self._recall(part, HISTORY, record.evaluations)
            self._count(part)
        if record.cache and record.backend != ASK_AND_TELL:  # no design will be repeated
            self.differing = None

    @property
    def front(self) -> Floats:
        members = self._estimated(self.noisy) if self.noisy else self.memory.archive
        return members if len(members) and members[0, VIOLATION] < INFEASIBLE else members[:0]

    @property
    def least_violating(self) -> Floats:
        """The designs that come closest, while there is no front."""
        closest = self._estimated(self.noisy) if self.noisy else self._least_violating
        return closest[: 0 if len(self.front) else None]

    def follow(self, update: Update) -> None:
        record, self.memory = self.record, update.memory
        if self.origin is None and (update.islands or update.batches):
            first = min((batch.started[0] for batch in update.batches), default=time.time())
            self.origin = first - record.seconds
        for batch in update.batches:
            self._add(batch)
        if self.storage.writer and len(update.ahead) > len(self.ahead):
            self.storage.writer.note_result_ahead()
        self.ahead = update.ahead
        record.cycles, record.screening = update.cycles, update.screening
        record.islands_alive, record.islands = update.islands, max(record.islands, update.islands)
        if self.origin is not None:
            record.seconds = time.time() - self.origin
        if record.evaluations > _GROWTH * next(reversed(self.earlier_fronts), 0):
            objectives = self.front[:, self.plan.space.layout.f].copy()
            self.earlier_fronts = self.earlier_fronts | {record.evaluations: objectives}

    def add_event(self, event: Event) -> None:
        timed = event._replace(seconds=self.record.seconds)
        self.record.events = [*self.record.events[-_MOST_EVENTS:], timed]

    def snapshot(self) -> Callable[[], RunData]:
        """The run as it stands, cheaply. Calling it makes the data, later or in another thread."""
        record, earlier = copy.copy(self.record), self.earlier_fronts
        if self.noisy:
            make = partial(self._noisy_data, record, self.noisy, len(self.noisy.points), earlier)
        else:
            make = partial(self._data, record, self.front, self.least_violating, earlier)
        ahead = self.ahead
        return lambda: replace(make(), ahead=ahead)

    def data(self) -> RunData:
        """The run as it stands, with its history."""
        data = self.snapshot()()
        data.read_history = self.storage.history(self.record.evaluations)
        return data

    def _data(
        self, record: RunRecord, front: Floats, least_violating: Floats, earlier: dict[int, Floats]
    ) -> RunData:
        designs = self._designs(front), self._designs(least_violating)
        return RunData(record, *designs, earlier, self.storage.initial, folder=self.storage.root)

    def _noisy_data(
        self, record: RunRecord, noisy: NoisyResults, count: int, earlier: dict[int, Floats]
    ) -> RunData:
        estimates = noisy.estimates(count)
        points, met = estimates.points, estimates.points[:, VIOLATION] < INFEASIBLE
        data = self._data(record, points[met], points[~met], earlier)
        data.front = noisy.annotate(data.front, estimates)
        data.least_violating = noisy.annotate(data.least_violating, estimates)
        return data

    def _estimated(self, noisy: NoisyResults) -> Floats:
        return noisy.estimates(len(noisy.points)).points

    def _add(self, batch: Evaluations) -> None:
        batch = self.storage.kept_folders.take(batch, self.record.evaluations)
        self._warn_of_doubts(batch)
        self.ids.add(batch.points, self.record.evaluations)
        self._remember(batch)
        if batch.failures and not self.first_failure:
            row = min(row for row, note in batch.notes.items() if note.failed)
            self.first_failure = batch.genes[row : row + 1], batch.notes[row]
        self.storage.append(batch, self.origin or 0)
        self._count(batch)

    def _warn_of_doubts(self, batch: Evaluations) -> None:
        """A solver spoke of failure in an evaluation that counts. A few kinds are mentioned."""
        for note in batch.notes.values():
            if line := note.extras and note.extras.get(failures.WARNING):
                warning = failures.doubt(line)
                said = [cause(each) for each in self.record.warnings if failures.WARNING in each]
                if cause(warning) not in said and len(said) < _MOST_DOUBTS:
                    self.record.warnings = [*self.record.warnings, warning]
                    say(f"WARNING: {warning}")

    def _recall(self, known: Evaluations, source: int, first: int) -> None:
        points, allowed = self.plan.points(known, source, first), self.plan.allows(known.genes)
        points[~allowed, VIOLATION] = np.inf
        self._remember(known._replace(points=points))
        points = points[allowed]
        latest = points[-RECENT:] if source == HISTORY else points[points[:, VIOLATION] < np.inf]
        self.recent = np.vstack([self.recent, latest])[-RECENT:]

    def _remember(self, batch: Evaluations) -> None:
        """Keep what the front may need of some evaluations."""
        points = batch.points
        if self.differing and self.differing.are_among(points):
            self.record.warnings = list(dict.fromkeys([*self.record.warnings, DIFFERING]))
            self.differing = None
        if self.noisy:
            self.noisy.add(points)
        elif self.plan.schema.constraints and not len(self.front):
            both = np.vstack([self._least_violating, points[points[:, VIOLATION] < np.inf]])
            order = both[:, VIOLATION].argsort(kind="stable")
            self._least_violating = both[order[:LEAST_VIOLATING_KEPT]]
        for row, note in batch.notes.items():
            if note.extras and note.status == "ok":
                self.extras[_name(points[row])] = note
        if not self.noisy and len(self.extras) > 2 * (_EXTRAS_KEPT + sum(map(len, self.memory))):
            names = [
                _name(point) for each in (*self.memory, self.least_violating) for point in each
            ]
            names += list(self.extras)[-_EXTRAS_KEPT:]
            self.extras = {name: self.extras[name] for name in names if name in self.extras}

    def _count(self, batch: Evaluations) -> None:
        """Add to the totals, and group the failures by their cause."""
        self.record.evaluations += len(batch.genes)
        if not (failed := [note for note in batch.notes.values() if note.failed]):
            return
        causes = {each[:2]: each for each in self.record.causes}
        for note in failed:
            key = note.status, cause(note.error or "")
            if key not in causes and len(causes) >= _MOST_CAUSES:
                key = note.status, "other causes"
            so_far = causes.get(key) or Cause(*key, 0, note.error or "")
            causes[key] = so_far._replace(count=so_far.count + 1)
        self.record.causes = sorted(causes.values(), key=lambda each: -each.count)
        self.record.failures += len(failed)

    def _designs(self, points: Floats) -> Evaluations:
        found = [self.extras.get(_name(point)) for point in points] if self.extras else []
        notes = {row: note for row, note in enumerate(found) if note}
        genes, outputs = points[:, self.plan.space.layout.x], self.plan.outputs(points)
        return Evaluations(genes, outputs, notes, ids=self.ids.of(points))


def _name(point: Floats) -> tuple[float, float]:
    """Tells one evaluation from all others, also from repeats of its design."""
    return float(point[SOURCE]), float(point[NUMBER])
