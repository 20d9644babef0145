"""Evaluating the first sample while the kernels compile.

The processes that will be the islands start at once, and ask the driver for designs. They keep
their results, and any evaluation under way, until the driver tells them to become islands.
Nothing here imports Numba, which would delay them.
"""

import selectors
import threading
import time
from collections.abc import Iterator
from functools import partial
from multiprocessing.connection import Connection
from typing import NamedTuple

from microga_ray.arrays import Floats
from microga_ray.errors import MicroGAError
from microga_ray.execution.evaluation_folders import tidy_up_after_islands
from microga_ray.execution.evaluator import Evaluates
from microga_ray.execution.subprocess_evaluator import SubprocessEvaluator
from microga_ray.execution.system import has_input, launch_inner_server, launch_server
from microga_ray.execution.task import Task
from microga_ray.execution.worker_server import Child
from microga_ray.problem.evaluations import Evaluations

READY = None  # the message that asks for another design
_TICK = 0.05  # seconds


class EarlyWorker(NamedTuple):
    child: Child
    rows: list[int]  # of the designs that it was handed, in order


class EarlyStart:
    """Hands out `genes` from a thread, for the length of a ``with`` block."""

    def __init__(self, task: Task, genes: Floats, islands: int) -> None:
        self.genes, self.handed = genes, 0
        self.began: float | None = None  # when the first design was handed out
        self.error: MicroGAError | None = None
        self.server = launch_server(task.worker_environment())
        tidy_up_after_islands(task, self.server)
        children = [self.server.spawn(_work, task) for _ in range(min(islands, len(genes)))]
        self.workers = [EarlyWorker(child, []) for child in children]
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._hand_out, name="microga-ray", daemon=True)

    def __enter__(self) -> None:
        self._thread.start()

    def __exit__(self, failure: object, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        if failure:
            self.server.close()

    def _hand_out(self) -> None:
        with selectors.DefaultSelector() as selector:
            for worker in self.workers:
                selector.register(worker.child.connection, selectors.EVENT_READ, worker)
            while selector.get_map() and not self._closing.is_set():
                for key, _ in selector.select(_TICK):
                    try:
                        self._answer(key.data)
                    except (EOFError, OSError):  # the back end will find it dead, and replace it
                        selector.unregister(key.fileobj)

    def _answer(self, worker: EarlyWorker) -> None:
        if (message := worker.child.connection.recv()) is not READY:
            self.error = message
        elif self.handed < len(self.genes):
            self.began = self.began or time.time()
            worker.child.connection.send(self.genes[self.handed, None])
            worker.rows.append(self.handed)
            self.handed += 1


class _Continuing:
    """An evaluator whose first run has begun already."""

    def __init__(self, evaluator: Evaluates, begun: Iterator[Evaluations]) -> None:
        self._evaluator, self._begun = evaluator, [begun]

    def run(self, genes: Floats) -> Iterator[Evaluations]:
        return self._begun.pop() if self._begun else self._evaluator.run(genes)

    def close(self) -> None:
        self._evaluator.close()


def _work(connection: Connection, task: Task) -> None:
    """The driver sends designs, and at last a function that is the island, and never returns."""
    try:
        evaluator = SubprocessEvaluator(task, partial(launch_inner_server, connection))
        evaluator.start()
        finished: list[Evaluations] = []
        while True:
            connection.send(READY)
            if callable(message := connection.recv()):
                message(connection, evaluator, finished)
            steps, before = evaluator.run(message), len(finished)
            for made in steps:
                if len(made.outputs):
                    finished.append(made)
                elif len(finished) == before and has_input(connection, 0):
                    connection.recv()(connection, _Continuing(evaluator, steps), finished)
    except MicroGAError as error:
        connection.send(error)
