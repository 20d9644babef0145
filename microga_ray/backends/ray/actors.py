"""The archive and the islands as Ray actors.

Messages travel as bytes, which Ray carries quicker than arrays and does not make read-only.
"""

import os
import pickle
import tempfile
import time
from dataclasses import replace
from typing import Any, NamedTuple

import ray
from ray.exceptions import GetTimeoutError, RayError

from microga_ray.backends.ray.shipping import Bundle
from microga_ray.backends.silence import own_thread
from microga_ray.backends.warmup import compile_once, load_kernels
from microga_ray.errors import MicroGAError
from microga_ray.execution.subprocess_evaluator import SubprocessEvaluator
from microga_ray.execution.system import launch_server
from microga_ray.execution.task import Task
from microga_ray.execution.worker_server import WorkerServer
from microga_ray.islands.checkpoint import CoordinatorState
from microga_ray.islands.coordinator import Coordinator
from microga_ray.islands.island import Island
from microga_ray.islands.messages import IslandId, Reply, Report, Update
from microga_ray.islands.worker_loop import worker_loop
from microga_ray.search.plan import Plan

RAY_CALL = 8e-4  # seconds that Ray itself spends in the archive's process on each call
_RETRY = 0.1  # seconds between calls to an archive that is away


class Drained(NamedTuple):
    update: Update
    state: CoordinatorState
    thread: int  # the archive's own
    quiet: set[IslandId] | None  # if a roll call was asked for


class ArchiveActor:
    def __init__(self, start_from: bytes) -> None:
        plan, *start = pickle.loads(start_from)
        compile_once(plan)
        load_kernels(plan)
        self.coordinator = Coordinator(plan, *start)
        self.coordinator.call_cost += RAY_CALL

    def handle(self, report: bytes) -> bytes:
        began = time.thread_time()
        reply = pickle.dumps(self.coordinator.handle(pickle.loads(report)))
        self.coordinator.measure(time.thread_time() - began + RAY_CALL)
        return reply

    def drain(
        self,
        arrived: list[IslandId],
        lost: list[IslandId],
        submitted: bytes,
        status: str | None,
        *,
        roll_call: bool,
    ) -> bytes:
        self.coordinator.submit(pickle.loads(submitted))
        for island in arrived:
            self.coordinator.admit(island)
        for island in lost:
            self.coordinator.lose(island, time.time())
        if status:
            self.coordinator.stop(status)
        update = self.coordinator.drain()
        quiet = set(self.coordinator.roll_call()) if roll_call else None
        return pickle.dumps(Drained(update, self.coordinator.state, own_thread(), quiet))


class IslandActor:
    """`run` never returns, so a second thread takes `reconnect`. All else is on the first."""

    def locate(self) -> tuple[str, int]:
        return ray.get_runtime_context().get_node_id(), own_thread()

    def prepare(self, instructions: bytes, bundle: Bundle | None) -> MicroGAError | None:
        self.plan: Plan
        self.plan, task = pickle.loads(instructions)
        self.folder = tempfile.mkdtemp(prefix="microga-ray-") if bundle else None
        if bundle and self.folder:
            task = replace(task, moved=bundle.unpack(self.folder))
        self.task: Task = task
        self.evaluator = SubprocessEvaluator(task, self._make_server)
        compile_once(self.plan)
        load_kernels(self.plan)
        try:
            self.evaluator.start()
        except MicroGAError as error:
            return error
        return None

    def run(self, name: IslandId, epoch: int, archive: Any) -> MicroGAError:
        self.link = _Calls(archive)
        self.task.extend_path()
        try:
            worker_loop(Island(self.plan, name, epoch), self.evaluator, self.link)
        except MicroGAError as error:
            return error

    def reconnect(self, archive: Any) -> None:
        while not hasattr(self, "link"):
            time.sleep(_RETRY)
        self.link.archive = archive

    def _make_server(self) -> WorkerServer:
        # Ray kills a dying worker's own children, and so would leave the grandchildren behind.
        server = launch_server(self.task.worker_environment(), detach=True)
        if self.folder and os.path.isdir(self.folder):
            server.tidy_up(self.folder)
        return server


class _Calls:
    def __init__(self, archive: Any) -> None:
        self.archive = self.asked = archive
        self.answer: Any = None

    def send(self, report: Report) -> None:
        self.asked = self.archive
        self.answer = self.asked.handle.remote(pickle.dumps(report)).future()

    def receive(self, seconds: float) -> Reply | None:
        if self.asked is not self.archive:
            raise ConnectionResetError
        if not seconds and not self.answer.done():
            return None
        try:
            reply: Reply | None = pickle.loads(self.answer.result(seconds))
        except (TimeoutError, GetTimeoutError):
            return None
        except RayError:
            time.sleep(_RETRY)
            raise ConnectionResetError from None
        return reply
