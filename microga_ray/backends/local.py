"""Islands as local processes, with the coordinator in the driver."""

import contextlib
import selectors
import time
from functools import partial
from multiprocessing.connection import Connection
from typing import NoReturn

from microga_ray.arrays import Floats
from microga_ray.backends import silence
from microga_ray.backends.base import Backend
from microga_ray.backends.early_start import READY, EarlyStart
from microga_ray.backends.island_names import IslandNames
from microga_ray.backends.warmup import load_kernels
from microga_ray.backends.watchdog import Watchdog
from microga_ray.errors import ClusterError, MicroGAError
from microga_ray.execution.evaluation_folders import tidy_up_after_islands
from microga_ray.execution.evaluator import Evaluates
from microga_ray.execution.process_tree import describe_exit
from microga_ray.execution.subprocess_evaluator import SubprocessEvaluator
from microga_ray.execution.system import has_input, launch_inner_server, launch_server
from microga_ray.execution.task import Task
from microga_ray.execution.worker_server import Child
from microga_ray.islands.checkpoint import Checkpoint
from microga_ray.islands.coordinator import Coordinator
from microga_ray.islands.island import Island
from microga_ray.islands.messages import IslandId, Reply, Report, Update
from microga_ray.islands.worker_loop import worker_loop
from microga_ray.problem.evaluations import Evaluations
from microga_ray.search.plan import Plan
from microga_ray.storage.record import Event

_STEP = 0.05  # seconds


class LocalBackend(Backend):
    def __init__(
        self,
        plan: Plan,
        start: Checkpoint,
        task: Task,
        islands: int,
        early: EarlyStart | None = None,
    ) -> None:
        super().__init__()
        self.plan, self.task, self.islands = plan, task, islands
        self.coordinator, self.names = Coordinator(plan, start), IslandNames()
        self.selector = selectors.DefaultSelector()
        self.early, self.server = early, early.server if early else None
        self.watchdog = Watchdog()

    def start(self) -> None:
        self.watchdog.start()
        if self.early:
            self._take_over(self.early)
        for number in range(len(self.selector.get_map()), self.islands):
            self._spawn(number)

    def step(self) -> Update:
        is_urgent = self.coordinator.state.status or not self.plan.islands_breed
        deadline = time.monotonic() + (_STEP / 10 if is_urgent else _STEP)
        # On Windows it is an error to select from nothing.
        while self.selector.get_map() and (left := deadline - time.monotonic()) > 0:
            for key, _ in self.selector.select(left):
                self._answer(*key.data)
        self.watchdog.has_listened = True
        return self.coordinator.drain()

    def submit(self, points: Floats) -> None:
        self.coordinator.submit(points)

    def stop(self, status: str) -> None:
        self.coordinator.stop(status)

    def close(self) -> None:
        self.watchdog.close()
        if self.server:
            self.server.close()
        for key in self.selector.get_map().values():
            key.data[1].connection.close()
        self.selector.close()

    def _take_over(self, early: EarlyStart) -> None:
        """Turn the workers that began while the kernels compiled into the first islands."""
        if early.error:
            raise early.error
        early.server.prepare(load_kernels, self.plan)
        for number, (child, rows) in enumerate(early.workers):
            name, points = self.names.name(number), self.plan.space.layout.points(early.genes[rows])
            if rows:
                points = self.coordinator.reserve(name, points)
                self.names.started()
                self.watchdog.hear(child.pid)
            with contextlib.suppress(OSError):  # a dead one is replaced like any island
                child.connection.send(
                    partial(_continue_as_island, self.plan, name, self.task, points)
                )
            self.selector.register(child.connection, selectors.EVENT_READ, (name, child))

    def _spawn(self, number: int) -> None:
        name = self.names.name(number)
        for _ in range(2):
            if not self.server:
                self.server = launch_server(self.task.worker_environment())
                self.server.prepare(load_kernels, self.plan)
                tidy_up_after_islands(self.task, self.server)
            try:
                child = self.server.spawn(_run_island, self.plan, name, self.task)
            except (EOFError, OSError):
                self.server.close()
                self.server = None
            else:
                self.selector.register(child.connection, selectors.EVENT_READ, (name, child))
                return
        raise ClusterError("cannot start a worker process; its own error is printed above")

    def _answer(self, name: IslandId, child: Child) -> None:
        began = time.thread_time()
        try:
            self.watchdog.talking_to = child.pid
            message = child.connection.recv()
            self.watchdog.hear(child.pid)
            if message is READY:  # asked just before it was taken over
                return
            if isinstance(message, MicroGAError):
                if not self.names.can_go_on_after(message, name.number, self.islands):
                    raise message
                self._replace(name, child, "did not finish its setup")
                return
            if name not in self.coordinator.islands:
                self.coordinator.admit(name)
                self.names.started()
            child.connection.send(self.coordinator.handle(message))
        except (EOFError, OSError):
            self._replace(name, child)
        finally:
            self.watchdog.talking_to = None
        self.coordinator.measure(time.thread_time() - began)

    def _replace(self, name: IslandId, child: Child, reason: str = "") -> None:
        assert self.server
        self.selector.unregister(child.connection)
        if self.watchdog.forget(child.pid):
            reason = silence.describe()
        code = self.server.end(child)
        ending = reason or describe_exit(code)
        if name not in self.coordinator.islands:
            self.names.failed_to_start(name.number, f"it {ending}")
        self.coordinator.lose(name, time.time())
        if not self.coordinator.state.status:
            text = f"island {name.number} {ending}, and is replaced"
            self.events.append(Event("restart", text, name.number))
            self._spawn(name.number)


class _Pipe:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def send(self, report: Report) -> None:
        self.connection.send(report)

    def receive(self, seconds: float) -> Reply | None:
        return self.connection.recv() if has_input(self.connection, seconds) else None


def _run_island(connection: Connection, plan: Plan, name: IslandId, task: Task) -> None:
    try:
        evaluator = SubprocessEvaluator(task, partial(launch_inner_server, connection))
        evaluator.start()
        task.extend_path()
        worker_loop(Island(plan, name, 0), evaluator, _Pipe(connection))
    except MicroGAError as error:
        connection.send(error)


def _continue_as_island(
    plan: Plan,
    name: IslandId,
    task: Task,
    points: Floats,
    connection: Connection,
    evaluator: Evaluates,
    finished: list[Evaluations],
) -> NoReturn:
    task.extend_path()
    (island := Island(plan, name, 0)).take_over(points, finished)
    worker_loop(island, evaluator, _Pipe(connection))
