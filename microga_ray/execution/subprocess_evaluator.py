"""The objective in a process of its own, which can hang or crash and be replaced.

The worker writes its results into a buffer in shared memory, so the design to blame is known even
in the middle of a batch.
"""

import random
import sys
import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import partial
from mmap import mmap
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.errors import ObjectiveError
from microga_ray.execution.evaluation_folders import EvaluationFolders
from microga_ray.execution.evaluator import Evaluator, read_buffer
from microga_ray.execution.process_tree import describe_exit, is_dead, kill_tree
from microga_ray.execution.setup_limit import overdue
from microga_ray.execution.system import has_input, reap_orphans
from microga_ray.execution.task import Task
from microga_ray.execution.worker_server import Child, WorkerServer
from microga_ray.problem.evaluations import Evaluations, Note
from microga_ray.problem.simulators.command import Command
from microga_ray.problem.simulators.simulator import Simulator

_ROWS = 2048
_TICK = 0.05  # seconds
_LOADED = "loaded"  # what a worker says before it begins the setup
_RESTARTS = 3  # in a row, of a worker that dies before it is ready


class SubprocessEvaluator:
    def __init__(self, task: Task, make_server: Callable[[], WorkerServer]) -> None:
        self.task, self.make_server = task, make_server
        self.folders = task.simulator and EvaluationFolders(task.simulator, task.token)
        self.server = self._start_server()
        self.buffer: Floats = np.zeros((0, len(task.outputs) + 1))
        self.nothing = read_buffer(task.outputs, self.buffer, self.buffer, 0, {})
        self.worker: Child | None = None
        self.vectorized = False

    def start(self) -> None:
        """Start the first worker. The run's clock is not going yet, so the setup has a limit."""
        for _ in self._start_worker(self.task.setup_limit):
            pass

    def _start_worker(self, limit: float | None = None) -> Iterator[Evaluations]:
        """Start a worker, and wait until it has set the objective up."""
        for _ in range(_RESTARTS):
            worker = self._spawn()
            try:
                answer = yield from self._next_message(worker, None)
                if answer == _LOADED:
                    answer = yield from self._next_message(worker, limit)
            except (EOFError, OSError):
                ending = describe_exit(self.server.end(worker))
                continue
            if isinstance(answer, Exception):
                raise answer
            assert worker.memory
            self.worker, self.buffer = worker, _as_buffer(worker.memory)
            self.vectorized = bool(answer)
            return
        raise ObjectiveError(f"the worker {ending} while it set the objective up")

    def _next_message(
        self, worker: Child, limit: float | None
    ) -> Generator[Evaluations, None, Any]:
        began = time.monotonic()
        while not _has_message(worker, _TICK):
            if limit and time.monotonic() - began > limit:
                self.server.end(worker)
                raise overdue(limit)
            yield self.nothing
        return worker.connection.recv()

    def run(self, genes: Floats) -> Iterator[Evaluations]:
        if self.worker and has_input(self.worker.connection, 0):  # it died while it was idle
            self._end_worker()
        if not self.worker:
            yield from self._start_worker()
        assert self.worker
        genes = genes[:1] if self.folders else genes  # since there is one current folder
        buffer, timeout = self.buffer[: len(genes)], self.task.timeout or np.inf
        buffer[:, -1] = 0
        notes: dict[int, Note] = {}
        began = moved_at = time.perf_counter()
        handed = 0
        try:
            self.worker.connection.send_bytes(genes[:_ROWS].tobytes())
            yield self.nothing
            over = False
            while not over:
                _has_message(self.worker, min(_TICK, moved_at + timeout - time.perf_counter()))
                done = int(np.count_nonzero(buffer[:, -1]))  # first, since notes precede their rows
                over = self._read_messages(notes)
                done = int(np.count_nonzero(buffer[:, -1])) if over else done
                if done > handed:
                    moved_at = time.perf_counter()
                elif time.perf_counter() - moved_at >= timeout and not over:
                    raise TimeoutError
                finished = self._rows(genes, buffer, handed, done, began, notes)
                handed = done
                yield finished
        except (EOFError, OSError) as error:
            note = self._failure_note(timed_out=isinstance(error, TimeoutError))
            done = int(np.count_nonzero(buffer[:, -1]))
            blamed = range(done, len(buffer) if self.vectorized else min(done + 1, len(buffer)))
            buffer[blamed, :-1], buffer[blamed, -1] = np.nan, time.perf_counter()
            notes |= dict.fromkeys(blamed, note)
            yield self._rows(genes, buffer, handed, blamed.stop, began, notes)

    def close(self) -> None:
        self.server.close()
        if self.worker:
            self.worker.connection.close()

    def _start_server(self) -> WorkerServer:
        server = self.make_server()
        if self.folders:
            server.tidy_up(str(self.folders.parent))
        return server

    def _spawn(self) -> Child:
        parent = self.folders and self.folders.parent
        size = _ROWS * self.buffer.shape[1] * self.buffer.itemsize
        try:
            return self.server.spawn(_work, self.task, parent, memory=size)
        except (EOFError, OSError):
            self.server = self._start_server()
            return self.server.spawn(_work, self.task, parent, memory=size)

    def _read_messages(self, notes: dict[int, Note]) -> bool:
        """Returns whether the batch is over."""
        assert self.worker
        while _has_message(self.worker, 0):
            message = self.worker.connection.recv()
            if message is None:
                return True
            if self.folders and isinstance(message, Path):
                self.folders.current = message
            else:
                notes.update(message)
        return False

    def _rows(
        self,
        genes: Floats,
        buffer: Floats,
        start: int,
        stop: int,
        began: float,
        notes: dict[int, Note],
    ) -> Evaluations:
        if start == stop:
            return self.nothing
        own = {row - start: note for row, note in notes.items()}
        if self.folders:
            own[0] = self.folders.finish(own.get(0, Note()))
        return read_buffer(
            self.task.outputs,
            genes[start:],
            buffer[start:stop],
            buffer[start - 1, -1] if start else began,
            own,
        )

    def _end_worker(self) -> int | None:
        worker, self.worker = self.worker, None
        assert worker
        return self.server.end(worker)

    def _failure_note(self, *, timed_out: bool) -> Note:
        code = self._end_worker()
        if timed_out:
            return Note("timeout", f"killed at the timeout of {self.task.timeout:g} s")
        return Note("crashed", f"the worker {describe_exit(code)}")


def _has_message(worker: Child, seconds: float) -> bool:
    """Whether there is a message to read, or the end of the connection."""
    if has_input(worker.connection, seconds):
        return True
    if seconds > 0 and is_dead(worker.pid):  # a process that it forked keeps the connection open
        kill_tree(worker.pid)
        return has_input(worker.connection, _TICK)
    return False


def _as_buffer(memory: mmap) -> Floats:
    return np.frombuffer(memory, float).reshape(_ROWS, -1)


def _work(connection: Connection, task: Task, parent: Path | None, *, memory: mmap) -> None:
    # A forked worker would repeat its siblings' random numbers.
    random.seed()
    np.random.seed()
    try:
        task.script.enter(task.relocate)
        problem = task.unpack()
        connection.send(_LOADED)
        evaluator = Evaluator(problem)
    except ObjectiveError as error:
        connection.send(error)
        return
    if isinstance(problem.function, Command):
        simulator = replace(problem.function.simulator, workdir=parent)
        evaluator.function = partial(_simulate, simulator, connection)
    buffer, width = _as_buffer(memory), len(problem.schema.genes)
    connection.send(problem.vectorized)
    while True:
        genes = np.frombuffer(connection.recv_bytes()).reshape(-1, width)
        evaluator.fill(
            genes, buffer[: len(genes)], lambda row, note: connection.send({row: note}), _TICK
        )
        if isinstance(problem.function, Command):
            reap_orphans()
        sys.stdout.flush()
        connection.send(None)


def _simulate(simulator: Simulator, connection: Connection, /, **design: Any) -> dict[str, Any]:
    """The owner looks after the folder, since this worker may be killed."""
    connection.send(folder := simulator.new_folder())
    return simulator.evaluate(design, folder)
