"""A run whose caller does the evaluating."""

import time

import numpy as np

from microga_ray.api.run import start_run
from microga_ray.arrays import Floats, chain
from microga_ray.islands.messages import Update
from microga_ray.problem.evaluations import Evaluations, Told, mark_invalid
from microga_ray.problem.region import Region
from microga_ray.search.designs.points import HISTORY, KEY
from microga_ray.search.memory import changes
from microga_ray.storage import requests
from microga_ray.storage.record import RunRecord
from microga_ray.storage.requests import Request
from microga_ray.storage.run_data import RunData
from microga_ray.storage.run_storage import Storage


class AskTellRun:
    def __init__(self, record: RunRecord, storage: Storage, region: Region) -> None:
        self.record, self.storage, self.region = record, storage, region
        self._search, self._recorder, self._points, _ = start_run(record, storage, region)
        self.pending = [each for each in storage.requests if each.is_pending]  # as in `_points`
        self._record([])

    def ask(self, count: int) -> list[Request]:
        search, first = self._search, len(self._points)
        while (left := first + count - len(self._points)) and len(
            points := search.propose(left, self._points)
        ):
            self._points = chain(self._points, points[:left])
            search.put_back(points[left:])
        genes, now = self._points[first:, search.space.layout.x].copy(), time.time()
        numbered = enumerate(genes, requests.FIRST_ID + len(self.storage.requests))
        asked = [Request(number, design, now) for number, design in numbered]
        self.storage.requests += asked
        self.pending += asked
        self._record([])
        return asked

    def tell(self, rows: list[Told]) -> None:
        first = self._recorder.record.evaluations
        self._record([self._observe(row, first + at) for at, row in enumerate(rows)])

    def give_up(self, given_up: list[Request]) -> None:
        for request in given_up:
            self._search.withdraw(self._take_pending(request))
            request.is_given_up = True
        self._record([])

    def find_pending(self, genes: Floats | list[float]) -> Request | None:
        key = self._search.space.layout.points(np.array([genes], float))[0, KEY]
        found = np.flatnonzero(self._points[:, KEY] == key)
        return self.pending[found[0]] if len(found) else None

    def data(self) -> RunData:
        """The run as it stands."""
        self._search.conclude()
        self._record([])
        recorder, ending = self._recorder, None if self.pending else self._search.ending
        infeasible = len(recorder.least_violating) and not len(recorder.front)
        recorder.record.status = "infeasible" if infeasible else ending or "running"
        return recorder.data()

    def _observe(self, row: Told, history_id: int) -> Evaluations:
        search, schema, now = self._search, self.region.schema, time.time()
        number = row.request
        request = self.storage.requests[number - requests.FIRST_ID] if number else None
        request = request or self.find_pending(row.genes)
        told = Evaluations(np.array([row.genes], float), np.array([row.outputs], float), {})
        told.notes[0] = row.note
        mark_invalid(schema.outputs, told.outputs, told.notes)
        asked = self._take_pending(request) if request and request.is_pending else search.nothing
        points = search.plan.points(told, HISTORY, history_id)
        if not self.region.contains(told.genes)[0]:  # asked for before the problem was narrowed
            search.withdraw(asked)
        elif len(asked) and asked[0, KEY] == points[0, KEY]:
            search.observe(points := search.plan.complete(asked, told, HISTORY, history_id).points)
        else:
            search.withdraw(asked)
            search.observe_known(points)
        if request:
            request.answer = history_id
        if self.storage.writer:
            name, note = requests.id_column(schema), told.notes[0]
            extras = (note.extras or {}) | {name: request and request.id}
            told.notes[0] = note._replace(extras=extras)
        started = request.asked_at if request else now
        times = np.array([started]), np.array([now - started])
        return told._replace(started=times[0], seconds=times[1], points=points)

    def _take_pending(self, request: Request) -> Floats:
        at = next(at for at, each in enumerate(self.pending) if each is request)
        del self.pending[at]
        point, self._points = self._points[[at]], np.delete(self._points, at, axis=0)
        return point

    def _record(self, batches: list[Evaluations]) -> None:
        search = self._search
        search.update()
        self._recorder.record.pending = len(self.pending)
        progress = search.plan.earlier_cycles + search.cycles, search.plan.screening, 1, None, False
        self._recorder.follow(Update(batches, changes(search.memory), *progress))
