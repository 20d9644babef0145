"""Ask and tell, for those who run their own evaluations."""

import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from microga_ray import checks
from microga_ray.api.options import RunOptions, as_initial, as_problem
from microga_ray.api.recorder import Recorder
from microga_ray.backends.serial import Pair
from microga_ray.backends.warmup import compile_once
from microga_ray.islands.checkpoint import opening
from microga_ray.problem.evaluations import Note, Outcome, Rows, failure, mark_invalid
from microga_ray.problem.problem import Problem
from microga_ray.problem.returns import pair_up, read_return
from microga_ray.results.result import Result
from microga_ray.search.designs.points import KEY
from microga_ray.search.plan import UNLIMITED
from microga_ray.settings import Adaptive, Paper
from microga_ray.storage.tables import history_table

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
        plan, info = options.plan(self._problem, None)
        screening = plan.screening is not False
        self._plan = replace(
            plan, evaluations=UNLIMITED, screening=screening, solo=True, patient=True
        )
        compile_once(self._plan)
        known = as_initial(self._problem, initial)
        self._pair = Pair(self._plan, opening(self._plan, known))
        self._rows: list[Rows] = []
        self._asked_at: dict[float, float] = {}
        info |= {"backend": "ask and tell", "islands": 1}
        self._journal = Recorder(self._plan, info, self._rows.append)
        self._journal.recall(known, [], self._pair.coordinator.memory.points)
        self._exchange()

    def ask(self, n: int = 1) -> list[Any]:
        """`n` new designs, or fewer once the space is exhausted.

        Each is a dict in the named form, and an array in the array form.
        """
        island, taken = self._pair.island, []
        left = checks.whole("n", n, 1, _MOST_AT_ONCE)
        while left and len(points := island.take(left)):
            taken.append(points)
            left -= len(points)
        points = np.vstack([island.nothing, *taken])
        self._asked_at |= dict.fromkeys(points[:, KEY].tolist(), time.time())
        genes = points[:, self._plan.space.layout.x]
        return self._plan.schema.designs(genes) if self._problem.by_name else list(genes.copy())

    def tell(self, design: Any, outputs: Any) -> None:
        """Give a design's outputs, as the objective would return them, or lists of both.

        None, NaN or an exception records a failure. The design need not have been asked for.
        """
        schema, told = self._plan.schema, pair_up(design, outputs)
        # Everything is read before anything is taken, so that an error leaves no trace.
        genes = np.array([schema.encode(each) for each, _ in told]).reshape(-1, len(schema.genes))
        results = [self._read(each) for _, each in told]
        for point, (values, note) in zip(
            self._plan.space.layout.points(genes), results, strict=True
        ):
            self._pair.island.bring_forward(point)
            now = time.time()
            started = self._asked_at.pop(float(point[KEY]), now)
            outcome = Outcome(
                np.array([values]), np.array([started]), np.array([now - started]), {0: note}
            )
            mark_invalid(schema.outputs, outcome.outputs, outcome.notes)
            self._pair.island.finish(outcome)
        self._pair.island.absorb()
        self._exchange()

    def result(self) -> Result:
        """What has been found so far, with its history."""
        self._pair.island.conclude()
        self._exchange()
        recorder = self._journal
        infeasible = len(recorder.closest) and not recorder.has_front
        recorder.info["status"] = (
            "infeasible" if infeasible else self._pair.coordinator.books.status or "running"
        )
        return recorder.snapshot()(partial(history_table, self._plan.schema, self._rows[:]))

    def _read(self, outputs: Any) -> tuple[list[float], Note]:
        names = self._plan.schema.outputs
        if outputs is None:
            return [np.nan] * len(names), Note("invalid", "no result was given")
        if isinstance(outputs, BaseException):
            return [np.nan] * len(names), failure(outputs)
        values, extras = read_return(names, outputs)
        return values, Note(extras=extras)

    def _exchange(self) -> None:
        self._pair.exchange()
        self._journal.follow(self._pair.coordinator.drain())
