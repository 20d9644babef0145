"""Ask and tell, for those who run their own evaluations."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from microga_ray import checks
from microga_ray.api.options import RunOptions, as_initial, as_problem
from microga_ray.api.run import start_run
from microga_ray.arrays import chain
from microga_ray.islands.messages import Update
from microga_ray.problem.evaluations import Evaluations, Note, failure, mark_invalid
from microga_ray.problem.problem import Problem
from microga_ray.problem.returns import pair_up, read_return
from microga_ray.results.result import Result
from microga_ray.search.designs.points import HISTORY, KEY
from microga_ray.search.memory import changes
from microga_ray.settings import Adaptive, Paper
from microga_ray.storage.record import Limits
from microga_ray.storage.run_storage import Storage

_MOST_AT_ONCE = 100_000


class Optimizer:
    """The search alone: it suggests designs, and takes their results in any order.

    The keywords are those of `optimize`. Evaluations are taken to be slow, so ``"auto"`` screens.

    Examples
    --------
    >>> optimizer = Optimizer(Problem(bounds=[(0, 1)] * 2, objectives=2), seed=1)
    >>> for x in optimizer.ask(8):
    ...     optimizer.tell(x, [x[0], 1 - x[0] + x[1]])
    >>> optimizer.result().evaluations
    8
    """

    def __init__(
        self,
        problem: Problem | str,
        *,
        algorithm: str | Adaptive | Paper | None = None,
        prefer: Mapping[str, Any] | None = None,
        seed: int | None = None,
        initial: Any = None,
        cache: bool = True,
    ) -> None:
        self._problem = as_problem(problem)
        options = RunOptions(algorithm=algorithm, prefer=prefer, seed=seed, cache=cache)
        record = options.record(self._problem, "ask and tell")
        record.limits, record.screening = Limits(), record.screening is not False
        storage = Storage(record.schema, as_initial(self._problem, initial), history=True)
        self._search, self._recorder = start_run(record, storage, self._problem.region)
        self._pending, self._asked_at = self._search.nothing, dict[float, float]()
        self._record([])

    def ask(self, n: int = 1) -> list[Any]:
        """`n` new designs, or fewer once the space is exhausted.

        Each is a dict in the named form, and an array in the array form.
        """
        search, first = self._search, len(self._pending)
        wanted = first + checks.whole("n", n, 1, _MOST_AT_ONCE)
        while (left := wanted - len(self._pending)) and len(
            points := search.propose(left, self._pending)
        ):
            self._pending = chain(self._pending, points[:left])
            search.put_back(points[left:])
        self._asked_at |= dict.fromkeys(self._pending[first:, KEY].tolist(), time.time())
        genes = self._pending[first:, search.space.layout.x]
        schema = self._problem.schema
        return schema.designs(genes) if self._problem.by_name else list(schema.rows(genes))

    def tell(self, design: Any, outputs: Any) -> None:
        """Give a design's outputs, as the objective would return them, or lists of both.

        None, NaN or an exception records a failure. The design need not have been asked for.
        """
        schema, told = self._problem.schema, pair_up(design, outputs)
        # Everything is read before anything is taken, so that an error leaves no trace.
        rows = [(schema.encode(design), *self._read(result)) for design, result in told]
        self._problem.region.check(np.array([genes for genes, *_ in rows], float))
        first = self._recorder.record.evaluations
        self._record([self._observe(*row, first + i) for i, row in enumerate(rows)])

    def result(self) -> Result:
        """What has been found so far, with its history."""
        self._search.conclude()
        self._record([])
        recorder, ending = self._recorder, None if len(self._pending) else self._search.ending
        infeasible = len(recorder.least_violating) and not len(recorder.front)
        recorder.record.status = "infeasible" if infeasible else ending or "running"
        return Result(recorder.data())

    def _read(self, outputs: Any) -> tuple[list[float], Note]:
        names = self._problem.schema.outputs
        if outputs is None:
            return [np.nan] * len(names), Note("invalid", "no result was given")
        if isinstance(outputs, BaseException):
            return [np.nan] * len(names), failure(outputs)
        values, extras = read_return(names, outputs)
        return values, Note(extras=extras)

    def _observe(
        self, genes: list[float], outputs: list[float], note: Note, row: int
    ) -> Evaluations:
        search, now = self._search, time.time()
        told = Evaluations(np.array([genes], float), np.array([outputs], float), {0: note})
        mark_invalid(self._problem.schema.outputs, told.outputs, told.notes)
        points = search.plan.points(told, HISTORY, row)
        started = self._asked_at.pop(float(points[0, KEY]), now)
        told = told._replace(started=np.array([started]), seconds=np.array([now - started]))
        if len(asked := np.flatnonzero(self._pending[:, KEY] == points[0, KEY])[:1]):
            points, self._pending = self._pending[asked], np.delete(self._pending, asked, axis=0)
            search.observe(search.plan.complete(points, told, HISTORY, row).points)
        else:
            search.observe_known(points)
        return told._replace(points=points)

    def _record(self, batches: list[Evaluations]) -> None:
        search = self._search
        search.update()
        progress = search.cycles, search.plan.screening, 1, None, False
        self._recorder.follow(Update(batches, changes(search.memory), *progress))
