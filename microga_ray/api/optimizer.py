"""Ask and tell, for those who run their own evaluations."""

import copy
import os
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from microga_ray import checks
from microga_ray.api.ask_tell import AskTellRun
from microga_ray.api.ask_tell_setup import AskTellSetup
from microga_ray.api.options import RunOptions, as_problem
from microga_ray.problem.evaluations import Note, Told, failure
from microga_ray.problem.problem import Problem
from microga_ray.problem.returns import pair_up, read_return
from microga_ray.results.result import Result
from microga_ray.settings import Adaptive, Paper
from microga_ray.storage.requests import Request, genes_of
from microga_ray.storage.run_storage import Storage

MOST_AT_ONCE = 100_000


class Optimizer:
    """The search alone: it suggests designs, and takes their results in any order.

    The keywords are those of `optimize`. Evaluations are taken to be slow, so ``"auto"`` screens.

    With `output`, results and pending designs are kept in that run folder, which is created or
    carried on in. Each call is saved before it returns, and several processes may share the folder.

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
        assume: Mapping[str, Any] | None = None,
        noisy: bool | None = None,
        cache: bool | None = None,
        output: str | os.PathLike[str] | None = None,
    ) -> None:
        self._problem = as_problem(problem)
        options = RunOptions(
            algorithm=algorithm, prefer=prefer, seed=seed, cache=cache, noisy=noisy
        )
        self._setup = AskTellSetup.read(self._problem, options, initial, assume)
        self._folder = None if output is None else self._setup.in_folder(output)
        if self._folder:
            with self._folder.turn(save=True):
                pass
        else:
            storage = Storage(self._problem.schema, self._setup.initial, history=True)
            self._run = AskTellRun(self._setup.record(None), storage, self._problem.region)

    def ask(self, n: int = 1) -> list[Any]:
        """`n` new designs, or fewer once the space is exhausted.

        Each is a dict in the named form, and an array in the array form.
        """
        count = checks.whole("n", n, 1, MOST_AT_ONCE)
        with self._turn(save=True) as run:
            return self._designs(run.ask(count))

    def tell(self, design: Any, outputs: Any) -> None:
        """Give a design's outputs, as the objective would return them, or lists of both.

        None, NaN or an exception records a failure. The design need not have been asked for.
        """
        # Everything is read before anything is taken, so that an error leaves no trace.
        told = [(each, self._read(result)) for each, result in pair_up(design, outputs)]
        with self._turn(save=True) as run:
            run.tell([Told(self._genes(run, each), *results) for each, results in told])

    @property
    def pending(self) -> list[Any]:
        """The designs that were asked for and not yet told, from the oldest on."""
        with self._turn(save=False) as run:
            return self._designs(run.pending)

    def give_up(self, design: Any) -> None:
        """Drop a pending design. It counts as no evaluation, and is not suggested again."""
        with self._turn(save=True) as run:
            if not (request := run.find_pending(self._genes(run, design))):
                raise ValueError(f"{design!r} is not pending; give one of optimizer.pending")
            run.give_up([request])

    def result(self) -> Result:
        """What has been found so far, with its history."""
        with self._turn(save=False) as run:
            return Result(run.data())

    def __getstate__(self) -> tuple[Any, ...]:
        """What is known, and not the search, whose arrays share memory as no copy would."""
        if self._folder:
            return self._setup, self._folder.folder.root, None
        storage = copy.copy(self._run.storage)
        storage.earlier = replace(self._run.data(), read_history=None)
        storage.batches, storage.requests = storage.batches[:], copy.deepcopy(storage.requests)
        return self._setup, None, storage

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._setup, output, storage = state
        self._problem = self._setup.problem
        self._folder = output and self._setup.in_folder(output)
        if storage:
            record = self._setup.record(storage.earlier.record)
            self._run = AskTellRun(record, storage, self._problem.region)

    def _turn(self, *, save: bool) -> AbstractContextManager[AskTellRun]:
        return self._folder.turn(save=save) if self._folder else nullcontext(self._run)

    def _designs(self, asked: list[Request]) -> list[Any]:
        schema = self._problem.schema
        genes = genes_of(schema, asked)
        return schema.designs(genes) if self._problem.by_name else list(schema.rows(genes))

    def _genes(self, run: AskTellRun, design: Any) -> list[float]:
        try:
            genes = self._problem.schema.encode(design)
            self._problem.region.check(np.array([genes], float))
        except ValueError:  # but it may have been asked for before the problem was narrowed
            for request, asked in zip(run.pending, self._designs(run.pending), strict=True):
                if repr(asked) == repr(design):
                    return list(request.genes.tolist())
            raise
        return genes

    def _read(self, outputs: Any) -> tuple[list[float], Note]:
        names = self._problem.schema.outputs
        if outputs is None:
            return [np.nan] * len(names), Note("invalid", "no result was given")
        if isinstance(outputs, BaseException):
            return [np.nan] * len(names), failure(outputs)
        values, extras = read_return(names, outputs)
        return values, Note(extras=extras)
