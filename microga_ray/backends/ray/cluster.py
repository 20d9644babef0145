"""A run on a Ray that exists already: placing the actors, and replacing those that are lost."""

import contextlib
import logging
import os
import pickle
import time
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

import ray
from ray._private.state import available_resources_per_node
from ray.exceptions import GetTimeoutError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from microga_ray.arrays import Floats, chain
from microga_ray.backends import silence
from microga_ray.backends.base import Backend
from microga_ray.backends.capacity import Demand, is_ray_job
from microga_ray.backends.island_names import IslandNames
from microga_ray.backends.ray import shipping
from microga_ray.backends.ray.actors import ArchiveActor, Drained, IslandActor
from microga_ray.backends.ray.monitor import Monitor, RemoteMonitor
from microga_ray.backends.silence import Silence, read_activity
from microga_ray.backends.sizing import Node, Place, Sizing
from microga_ray.compiling import HINT, cache_folder
from microga_ray.errors import ClusterError, MicroGAError
from microga_ray.execution.task import Task
from microga_ray.islands.checkpoint import Checkpoint, Checkpointer
from microga_ray.islands.messages import IslandId, Update
from microga_ray.search.designs.points import KEY
from microga_ray.search.plan import Plan
from microga_ray.storage.record import Event

_STEP = 0.1  # seconds
_RESIZE_EVERY = 1.0  # seconds between looks at the cluster
_ARCHIVE_FAILURES = 5  # in a row


@dataclass
class IslandHandle:
    """An island's actor, and the call that it is busy with."""

    name: IslandId
    actor: Any
    call: Any
    node: str | None  # None while it waits for any node
    stage: str = "placing"  # then "preparing", "admitting" and "running"
    thread: int = 0  # that runs it, on its node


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
        self.submitted = plan.space.layout.blank(0)  # until the checkpoint has them
        self.archive: Any = None
        self.draining: Any = None
        self.announced: list[IslandHandle] = []
        self.status: str | None = None
        self.connected = False
        self.archive_failures = 0
        self.resized_at = self.checked_at = -float("inf")
        self.wants_roll_call = True
        self.monitors: dict[str, Monitor] = {}

    def start(self) -> None:
        if not ray.is_initialized():
            self.connected = True
            _connect(self.address)
        self.home = ray.get_runtime_context().get_node_id()
        self.sizing = Sizing(self.demand, time.monotonic(), has_autoscaler=_has_autoscaler())
        self._start_archive()

    def step(self) -> Update | None:
        try:
            now = time.monotonic()
            if not self.status and (now - self.resized_at > _RESIZE_EVERY or not self.islands):
                self._match_cluster(now)
            if now - self.checked_at > silence.CHECK_EVERY:
                self.checked_at, self.wants_roll_call = now, True
                self._check_archive()
            is_urgent = self.status or not self.plan.islands_breed
            self._watch_islands(_STEP / 5 if is_urgent else _STEP)
            return self._drain()
        except RayError as error:
            raise ClusterError(f"the Ray cluster failed: {_last_line(error)}") from error

    def submit(self, points: Floats) -> None:
        self.submitted = chain(self.submitted, points)

    def stop(self, status: str) -> None:
        self.status = status

    def close(self) -> None:
        for actor in [self.archive, *(island.actor for island in self.islands.values())]:
            if actor is not None:
                with contextlib.suppress(Exception):
                    ray.kill(actor)
        for monitor in self.monitors.values():
            with contextlib.suppress(Exception):
                monitor.close()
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
        self.archive_thread: int | None = None  # known once it has started
        self.archive_silence = Silence()
        for island in running:
            island.actor.reconnect.options(concurrency_group="aside").remote(self.archive)

    def _drain(self) -> Update | None:
        if self.draining is None:
            self.announced = [
                island for island in self.islands.values() if island.stage == "admitting"
            ]
            arrived = [island.name for island in self.announced]
            self.draining = self.archive.drain.remote(
                arrived,
                self.lost,
                pickle.dumps(self.submitted),
                self.status,
                roll_call=self.wants_roll_call,
            )
            self.lost, self.wants_roll_call = [], False
        try:
            answer: Drained = pickle.loads(ray.get(self.draining, timeout=_STEP))
        except GetTimeoutError:
            return None
        except RayError as error:
            self._restart_archive("died", _last_line(error))
            return None
        self.draining, self.archive_failures = None, 0
        self.archive_silence = Silence()
        update, state, self.archive_thread, quiet = answer
        self.checkpointer.follow(update, state)
        self.submitted = self.submitted[self.submitted[:, KEY] > state.last_submitted]
        for island in self.announced:
            if island.stage == "admitting":
                call = island.actor.run.remote(island.name, state.epoch, self.archive)
                island.stage, island.call = "running", call
        if quiet is not None:
            self._check_islands(quiet)
        return update

    def _check_archive(self) -> None:
        """It is on this node, so its process can be read from here."""
        if self.archive_thread and self.archive_silence.check(read_activity(self.archive_thread)):
            self._restart_archive(silence.describe(), f"it {silence.describe()}")

    def _restart_archive(self, ending: str, cause: str) -> None:
        self.draining, self.archive_failures = None, self.archive_failures + 1
        if self.archive_failures >= _ARCHIVE_FAILURES:
            raise ClusterError(f"the archive cannot be started: {cause}")
        self.events.append(Event("archive", f"the archive {ending}, and is brought back"))
        ray.kill(self.archive)
        self._start_archive()

    def _check_islands(self, names: set[IslandId]) -> None:
        """Replace those of the islands that have not reported which are silent."""
        quiet: dict[str | None, dict[int, IslandHandle]] = {}
        for island in self.islands.values():
            of_node = quiet.setdefault(island.node, {})
            if island.name in names:
                of_node[island.thread] = island
        for node, monitor in list(self.monitors.items()):
            if node not in quiet:
                self.monitors.pop(node).close()
                continue
            for thread in monitor.find_silent(list(quiet[node])):
                self.sizing.silent_nodes.add(node)
                self._give_up(quiet[node][thread], silence.describe())

    def _start_island(self, number: int, node: str | None) -> None:
        bound = node and NodeAffinitySchedulingStrategy(node, soft=False)
        actor = _actor(
            IslandActor,
            num_cpus=self.demand.cpus,
            num_gpus=self.demand.gpus,
            resources=self.demand.resources,
            scheduling_strategy=bound or "SPREAD",
            concurrency_groups={"aside": 1},
        ).remote()
        name = self.names.name(number)
        self.islands[number] = IslandHandle(name, actor, actor.locate.remote(), node)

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
            island.node, island.thread = node, _ = answer
            if node not in self.monitors:
                self.monitors[node] = Monitor() if node == self.home else RemoteMonitor(node)
            bundle = None if node == self.home else self._bundle
            island.stage, island.call = (
                "preparing",
                island.actor.prepare.remote(self.instructions, bundle),
            )
        else:
            island.stage = "admitting"
            self.names.started()

    def _replace(self, island: IslandHandle, error: Exception) -> None:
        number = island.name.number
        if island.stage != "running":
            self.names.failed_to_start(number, _last_line(error))
        elif isinstance(error, RayTaskError):
            raise ClusterError(f"island {number} failed: {error}") from error
        self._give_up(island, "was lost")

    def _give_up(self, island: IslandHandle, ending: str) -> None:
        """End an island and its lease. The next look at the cluster starts another."""
        number = island.name.number
        ray.kill(island.actor)
        del self.islands[number]
        if island.stage == "running":
            self.lost.append(island.name)
        if not self.status:
            text = f"island {number} {ending}, and is replaced"
            self.events.append(Event("restart", text, number))
            self.resized_at = -float("inf")

    @cached_property
    def _bundle(self) -> Any:
        bundle = shipping.pack(self.folders)
        if bundle.left_out:
            self.events.append(Event("warning", shipping.left_out_warning(bundle.left_out)))
        return ray.put(bundle)

    def _match_cluster(self, now: float) -> None:
        self.resized_at = now
        ours = [Place(each.node, each.stage != "placing") for each in self.islands.values()]
        numbers = (number for number in count() if number not in self.islands)
        for node in self.sizing.to_start(_nodes(), ours, now):
            self._start_island(next(numbers), node)
        self.events += self.sizing.events
        self.sizing.events = []


def _nodes() -> list[Node]:
    free = available_resources_per_node()
    return [
        Node(node["NodeID"], node["Resources"], free.get(node["NodeID"], {}))
        for node in ray.nodes()
        if node["Alive"]
    ]


def _actor(kind: type, **options: Any) -> Any:
    options["enable_task_events"] = False
    return ray.remote(**options)(kind)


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


def _has_autoscaler() -> bool:
    """Whether KubeRay or Ray's launcher started this node."""
    launcher = Path("~/ray_bootstrap_config.yaml").expanduser()
    return bool({"RAY_CLUSTER_NAME", "RAY_CLOUD_INSTANCE_ID"} & os.environ.keys()) or (
        launcher.exists() and "available_node_types" in launcher.read_text()
    )


def _last_line(error: BaseException) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return lines[-1] if lines else type(error).__name__
