"""A run on a Ray that exists already: placing the actors, and replacing those that die."""

import contextlib
import logging
import os
import pickle
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import GetTimeoutError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from microga_ray.backends.base import Backend
from microga_ray.backends.capacity import Demand, is_ray_job
from microga_ray.backends.island_names import IslandNames
from microga_ray.backends.ray import shipping
from microga_ray.backends.ray.actors import ArchiveActor, IslandActor
from microga_ray.compiling import HINT, cache_folder
from microga_ray.errors import ClusterError, MicroGAError
from microga_ray.execution.task import Task
from microga_ray.islands.checkpoint import Checkpoint, Checkpointer, CoordinatorState
from microga_ray.islands.messages import IslandId, Update
from microga_ray.search.plan import Plan
from microga_ray.storage.record import Event

_STEP = 0.1  # seconds
_RESIZE_EVERY = 2.0  # seconds between looks at the cluster's size
_REMINDER = 120.0
_GIVE_UP = 30.0  # seconds without a fitting node, on a cluster that cannot grow
_ARCHIVE_FAILURES = 5  # in a row


@dataclass
class IslandHandle:
    """An island's actor, and the call that it is busy with."""

    name: IslandId
    actor: Any
    call: Any
    stage: str = "placing"  # then "preparing", "admitting" and "running"


class RayBackend(Backend):
    def __init__(
        self,
        plan: Plan,
        start: Checkpoint,
        task: Task,
        demand: Demand,
        folders: list[str],
        address: str | None,
    ) -> None:
        super().__init__()
        self.plan, self.demand, self.folders, self.address = plan, demand, folders, address
        self.instructions = pickle.dumps((plan, task))
        self.checkpointer, self.names = Checkpointer(plan, start), IslandNames()
        self.islands: dict[int, IslandHandle] = {}
        self.lost: list[IslandId] = []
        self.archive: Any = None
        self.draining: Any = None
        self.announced: list[IslandHandle] = []
        self.status: str | None = None
        self.connected = False
        self.archive_failures = 0
        self.resized_at = self.reminded_at = -float("inf")

    def start(self) -> None:
        if not ray.is_initialized():
            self.connected = True
            _connect(self.address)
        self.home = ray.get_runtime_context().get_node_id()
        self.fitted_at = self.placed_at = time.monotonic()
        self._start_archive()

    def step(self) -> Update | None:
        try:
            if time.monotonic() - self.resized_at > _RESIZE_EVERY and not self.status:
                self._match_cluster()
            self._watch_islands(_STEP / 10 if self.status else _STEP)
            return self._drain()
        except RayError as error:
            raise ClusterError(f"the Ray cluster failed: {_last_line(error)}") from error

    def stop(self, status: str) -> None:
        self.status = status

    def close(self) -> None:
        for actor in [self.archive, *(island.actor for island in self.islands.values())]:
            if actor is not None:
                with contextlib.suppress(Exception):
                    ray.kill(actor)
        if self.connected:
            ray.shutdown()

    def _start_archive(self) -> None:
        running = [island for island in self.islands.values() if island.stage == "running"]
        start_from = (
            self.plan,
            self.checkpointer.next_checkpoint(),
            [island.name for island in running],
        )
        self.archive = _actor(
            ArchiveActor,
            num_cpus=0,
            scheduling_strategy=NodeAffinitySchedulingStrategy(self.home, soft=False),
        ).remote(pickle.dumps(start_from))
        for island in running:
            island.actor.reconnect.remote(self.archive)

    def _drain(self) -> Update | None:
        if self.draining is None:
            self.announced = [
                island for island in self.islands.values() if island.stage == "admitting"
            ]
            arrived = [island.name for island in self.announced]
            self.draining = self.archive.drain.remote(arrived, self.lost, self.status)
            self.lost = []
        try:
            answer: tuple[Update, CoordinatorState] = pickle.loads(
                ray.get(self.draining, timeout=_STEP)
            )
        except GetTimeoutError:
            return None
        except RayError as error:
            self._restart_archive(error)
            return None
        self.draining, self.archive_failures = None, 0
        update, state = answer
        self.checkpointer.follow(update, state)
        for island in self.announced:
            if island.stage == "admitting":
                call = island.actor.run.remote(island.name, state.epoch, self.archive)
                island.stage, island.call = "running", call
        return update

    def _restart_archive(self, error: RayError) -> None:
        self.draining, self.archive_failures = None, self.archive_failures + 1
        if self.archive_failures >= _ARCHIVE_FAILURES:
            raise ClusterError(f"the archive cannot be started: {_last_line(error)}") from error
        self.events.append(Event("archive", "the archive died, and is brought back"))
        ray.kill(self.archive)
        self._start_archive()

    def _start_island(self, number: int) -> None:
        actor = _actor(
            IslandActor,
            num_cpus=self.demand.cpus,
            num_gpus=self.demand.gpus,
            resources=self.demand.resources,
            scheduling_strategy="SPREAD",
            max_concurrency=2,
        ).remote()
        self.islands[number] = IslandHandle(self.names.name(number), actor, actor.locate.remote())

    def _watch_islands(self, seconds: float) -> None:
        calls = {
            island.call: island for island in self.islands.values() if island.stage != "admitting"
        }
        if not calls:
            time.sleep(seconds)
        elif ray.wait(list(calls), timeout=seconds)[0]:
            for call in ray.wait(list(calls), num_returns=len(calls), timeout=0)[0]:
                self._advance(calls[call])

    def _advance(self, island: IslandHandle) -> None:
        try:
            answer = ray.get(island.call)
        except RayError as error:
            self._replace(island, error)
            return
        if isinstance(answer, MicroGAError):
            if not self.names.can_go_on_after(answer, island.name.number, len(self.islands)):
                raise answer
            self._replace(island, answer)
        elif island.stage == "placing":
            bundle = None if answer == self.home else self._bundle
            island.stage, island.call = (
                "preparing",
                island.actor.prepare.remote(self.instructions, bundle),
            )
            self.placed_at = time.monotonic()
        else:
            island.stage = "admitting"
            self.names.started()

    def _replace(self, island: IslandHandle, error: Exception) -> None:
        number = island.name.number
        ray.kill(island.actor)
        del self.islands[number]
        if isinstance(error, RayTaskError) and island.stage == "running":
            raise ClusterError(f"island {number} failed: {error}") from error
        if island.stage == "running":
            self.lost.append(island.name)
        else:
            self.names.failed_to_start(number, _last_line(error))
        if not self.status:
            self.events.append(
                Event("restart", f"island {number} was lost, and is replaced", number)
            )
            self._start_island(number)

    @cached_property
    def _bundle(self) -> Any:
        bundle = shipping.pack(self.folders)
        if bundle.left_out:
            self.events.append(Event("warning", shipping.left_out_warning(bundle.left_out)))
        return ray.put(bundle)

    def _match_cluster(self) -> None:
        """Grow with the cluster, and say what any islands are waiting for."""
        now = self.resized_at = time.monotonic()
        nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]
        for number in range(self.demand.count(nodes)):
            if number not in self.islands:
                self._start_island(number)
        pending = sum(island.stage == "placing" for island in self.islands.values())
        room = sum(map(self.demand.fitting, nodes)) if self.demand.each else len(self.islands)
        if room or self.names.has_started:
            self.fitted_at = now
        elif now - self.fitted_at > _GIVE_UP and not _may_grow(nodes):
            raise ClusterError(f"no island can start: {self.demand.explain(nodes)}")
        overdue = room < len(self.islands) or now - self.placed_at > _GIVE_UP / 2
        if pending and overdue and now - self.reminded_at > _REMINDER:
            self.reminded_at = now
            waiting = max(len(self.islands) - room, 0) or pending
            cause = self.demand.explain(nodes)
            if self.demand.each and room >= len(self.islands):
                cause += ", but other work holds it"
            text = f"{waiting} of {len(self.islands)} islands are waiting: {cause}"
            self.events.append(Event("waiting", text))


def _actor(kind: type, **options: Any) -> Any:
    return ray.remote(kind).options(enable_task_events=False, **options)


def _connect(address: str | None) -> None:
    # A job brings this package in its own runtime environment, and Ray refuses a second one.
    ours = {"py_modules": [str(Path(__file__).parents[1])], "env_vars": {HINT: str(cache_folder())}}
    try:
        ray.init(
            address or "auto",
            runtime_env=None if is_ray_job() else ours,
            logging_level=logging.ERROR,
        )
    except Exception as error:
        raise ClusterError(
            f"cannot join Ray at {address or 'auto'}: {_last_line(error)}"
        ) from error


def _may_grow(nodes: list[dict[str, float]]) -> bool:
    """Whether to expect more nodes: there are no workers yet, or an autoscaler is in charge."""
    launcher = Path("~/ray_bootstrap_config.yaml").expanduser()
    return (
        not any(node.get("CPU") for node in nodes)
        or bool({"RAY_CLUSTER_NAME", "RAY_CLOUD_INSTANCE_ID"} & os.environ.keys())
        or (launcher.exists() and "available_node_types" in launcher.read_text())
    )


def _last_line(error: BaseException) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return lines[-1] if lines else type(error).__name__
