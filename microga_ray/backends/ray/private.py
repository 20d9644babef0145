"""A Ray of our own, for one run.

Ray reads its settings from the environment on import, writes in the home folder and prints. So
it is driven from a separate process with an environment of its own, and the user's stays as it is.
"""

import contextlib
import importlib
import io
import os
import pickle
import re
import secrets
import sys
import tempfile
import time
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue
from threading import Thread

from microga_ray.arrays import Floats
from microga_ray.backends.base import Backend
from microga_ray.backends.capacity import Demand, usable_cpus
from microga_ray.compiling import HINT, cache_folder
from microga_ray.errors import ClusterError, MicroGAError
from microga_ray.execution.evaluation_folders import tidy_up_after_islands
from microga_ray.execution.system import has_input, launch_server
from microga_ray.execution.task import Task
from microga_ray.execution.worker_server import Child, WorkerServer
from microga_ray.islands.checkpoint import Checkpoint
from microga_ray.islands.messages import Update
from microga_ray.search.plan import Plan

_LONGEST_FOLDER = 37  # bytes; Ray puts sockets below it
_QUIET = 0.09  # seconds between updates that have nothing new
_SETTINGS = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # the node's address is 127.0.0.1, on Linux too
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_AUTH_MODE": "token",
    "RAY_SCHEDULER_EVENTS": "0",
    "RAY_DEDUP_LOGS": "0",
    "RAY_memory_monitor_refresh_ms": "0",  # it would kill an island for its objective's appetite
    "RAY_worker_niceness": "0",  # as for local processes; at Ray's 15, other work starves islands
    "RAY_enable_worker_prestart": "0",  # it would start one for each CPU, used or not
    "RAY_prestart_worker_first_driver": "0",
}


class PrivateRayBackend(Backend):
    def __init__(self, plan: Plan, start: Checkpoint, task: Task, demand: Demand) -> None:
        super().__init__()
        self.plan, self.checkpoint, self.task, self.demand = plan, start, task, demand
        self.server: WorkerServer | None = None
        self.status: str | None = None

    def start(self) -> None:
        short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER - len("/mg12345678")
        self.home = tempfile.mkdtemp(prefix="mg", dir=None if short or os.name == "nt" else "/tmp")
        Path(self.home, "ray_bootstrap_config.yaml").write_text("{}")  # else Ray probes for a cloud
        # In an island's own standard error, the objective's could not be told from Ray's.
        self.stderr = Path(self.home, "objective").open("a+", errors="replace")  # noqa: SIM115
        task = replace(self.task, stderr=self.stderr.name)
        instructions = pickle.dumps((self.plan, self.checkpoint, task, self.demand))
        self.server = launch_server(self._environment())
        self.server.tidy_up(self.home)
        tidy_up_after_islands(task, self.server)
        self.driver: Child = self.server.spawn(_drive, self.home, instructions)

    def step(self) -> Update | None:
        self._forward_stderr()
        try:
            if not has_input(self.driver.connection, 0.1 if self.plan.islands_breed else 0.005):
                return None
            message = self.driver.connection.recv()
        except (EOFError, OSError):
            log = Path(self.home, "stderr").read_text(errors="replace")[-2000:]
            raise ClusterError(f"the private Ray ended unexpectedly\n{log}".strip()) from None
        if isinstance(message, MicroGAError):
            raise message
        update: Update | None = message[0]
        self.events += message[1]
        return update

    def submit(self, points: Floats) -> None:
        self.driver.connection.send(points)

    def stop(self, status: str) -> None:
        if not self.status:
            self.status = status
            self.driver.connection.send(status)

    def close(self) -> None:
        if self.server:
            self.server.close()
            self._forward_stderr()
            self.stderr.close()

    def _forward_stderr(self) -> None:
        if (text := self.stderr.read()) and sys.stderr:
            sys.stderr.write(text)

    def _environment(self) -> dict[str, str]:
        def inherited(name: str) -> bool:
            return not name.startswith("RAY_") and not name.lower().endswith("_proxy")

        own = {
            "HOME": self.home,
            "USERPROFILE": self.home,  # the same, on Windows
            "RAY_TMPDIR": self.home,
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            HINT: str(cache_folder()),
            "PYTHONUSERBASE": os.environ.get("PYTHONUSERBASE", os.path.expanduser("~/.local")),
        }
        return {key: value for key, value in os.environ.items() if inherited(key)} | _SETTINGS | own


class _ObjectivesOutput(io.StringIO):
    """Of all that Ray prints, passes on only what an island printed."""

    def write(self, text: str) -> int:
        if line := re.search(r"\(IslandActor pid=\d+\)(?:\x1b\[0m)? (.*)", text, re.S):
            os.write(1, f"{line[1]}\n".encode(errors="replace"))
        return len(text)


def _drive(connection: Connection, home: str, instructions: bytes) -> None:
    os.dup2(os.open(Path(home, "stderr"), os.O_WRONLY | os.O_CREAT), 2)
    sys.stdout = _ObjectivesOutput()
    import ray  # noqa: PLC0415 - only in this process

    from microga_ray.backends.ray.cluster import RayBackend  # noqa: PLC0415

    plan, start, task, demand = pickle.loads(instructions)
    # Like local processes, the islands that were asked for all run, sharing the CPUs if they must.
    cpus = max(usable_cpus(), (demand.islands or 1) * demand.cpus)
    _leave_out_services()
    ray.init(
        "local",
        num_cpus=-int(-cpus // 1),
        include_dashboard=False,
        object_store_memory=2**28,
    )
    backend, orders = RayBackend(plan, start, task, demand, [], None), SimpleQueue[Floats | str]()
    (listener := Thread(target=_listen, args=(connection, orders), daemon=True)).start()
    try:
        nodes = [ray.cluster_resources()]
        if demand.each and not demand.fitting(nodes[0]):
            raise ClusterError(f"no island can start here: {demand.explain(nodes)}")
        backend.start()
        _relay(backend, orders, connection)
    except MicroGAError as error:
        connection.send(error)
        listener.join()


def _leave_out_services() -> None:
    """Start neither an autoscaler nor a dashboard, and the agent of Ray's minimal install.

    They take seconds to start, and `ray.init` has no switch for them. Should Ray rename
    one of these, it merely starts that service again.
    """
    node, utils = (importlib.import_module(f"ray._private.{name}") for name in ("node", "utils"))
    node.Node.start_monitor = node.Node.start_api_server = lambda *_, **__: None
    vars(utils)["get_dashboard_dependency_error"] = ImportError


def _listen(connection: Connection, orders: SimpleQueue[Floats | str]) -> None:
    """In a thread, or both ends could wait for ever to send a long message."""
    with contextlib.suppress(EOFError, OSError):
        while True:
            orders.put(connection.recv())


def _relay(backend: Backend, orders: SimpleQueue[Floats | str], connection: Connection) -> None:
    sent_at = 0.0
    while True:
        while not orders.empty():
            if isinstance(order := orders.get(), str):
                backend.stop(order)
            else:
                backend.submit(order)
        update = backend.step()
        has_news = backend.events or (update and (update.batches or update.status))
        if has_news or time.monotonic() - sent_at > _QUIET:
            connection.send((update, backend.events))
            backend.events, sent_at = [], time.monotonic()
