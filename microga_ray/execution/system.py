"""The choice between Linux's way to run workers and the portable one."""

import contextlib
import os
import select
import sys
from collections.abc import Mapping
from multiprocessing.connection import Connection

from microga_ray.execution.spawn_server import SpawnServer
from microga_ray.execution.worker_server import WorkerServer

if sys.platform == "linux":
    from microga_ray.execution.fork_server import ForkServer

_FORKS = not os.environ.get("MICROGA_RAY_PORTABLE")  # so that Linux can test the other way


def launch_server(environment: Mapping[str, str], *, detach: bool = False) -> WorkerServer:
    """A server in a new interpreter. `detach` hides it from Ray, which on Linux kills children."""
    if sys.platform == "linux" and _FORKS:
        return ForkServer.launch(environment, detach=detach)
    return SpawnServer.launch(environment)


def launch_inner_server(to_owner: Connection) -> WorkerServer:
    """A server for a process that is itself a worker, and has one thread."""
    if sys.platform == "linux" and _FORKS:
        return ForkServer.fork(to_owner)
    return SpawnServer.launch(os.environ)


def has_input(connection: Connection, seconds: float) -> bool:
    """Like `Connection.poll`, on Linux at a tenth of its cost."""
    if sys.platform == "linux" and _FORKS:
        poller = select.poll()
        poller.register(connection.fileno(), select.POLLIN)
        return bool(poller.poll(1000 * max(seconds, 0)))
    return connection.poll(max(seconds, 0))


def reap_orphans() -> None:
    """Let go of processes that a forked worker has adopted. It must await no child itself."""
    if sys.platform == "linux" and _FORKS:
        with contextlib.suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
