"""A small server that starts workers, and kills them all when its owner is gone.

The server's own session keeps a terminal's Ctrl-C from the workers. It sees the owner's death,
even by ``kill -9``, as the end of a socket. `system.py` chooses between its two kinds.
"""

import contextlib
import glob
import os
import shutil
import socket
import sys
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable
from mmap import mmap
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from microga_ray.execution import process_tree

_BUFFER = 2**22  # bytes


class Child(NamedTuple):
    pid: int
    connection: Connection
    memory: mmap | None = None  # which it shares with its owner


class WorkerServer(ABC):
    def __init__(self, control: socket.socket, reap: Callable[[], object]) -> None:
        self._socket, self._reap = control, reap
        self._channel = Connection(control.dup().detach())

    @abstractmethod
    def prepare(self, function: Callable[..., object], *args: Any) -> None:
        """Have a function load something for all later workers."""

    @abstractmethod
    def spawn(self, target: Callable[..., object], *args: Any, memory: int = 0) -> Child:
        """Run ``target(connection, *args)`` in a worker.

        With `memory`, it gets a shared map of so many bytes as a keyword of that name.
        """

    def tidy_up(self, folder: str, *, is_prefix: bool = False) -> None:
        """After the last worker, remove a folder, or all whose paths begin so."""
        self._channel.send(("tidy", glob.escape(folder) + "*" * is_prefix))

    def end(self, child: Child) -> int | None:
        """Kill a worker with all that it started. Returns its exit code, if that is known."""
        try:
            self._channel.send(("end", child.pid))
            return int(self._channel.recv())
        except (OSError, EOFError):
            process_tree.kill_tree(child.pid)
            return None
        finally:
            child.connection.close()

    def close(self) -> None:
        with contextlib.suppress(OSError, EOFError):
            self._socket.shutdown(socket.SHUT_WR)
            while True:
                self._channel.recv()
        self._channel.close()
        self._socket.close()
        self._reap()


def module_path() -> list[str]:
    """Where a new interpreter finds what this one can import."""
    return [*map(os.path.abspath, sys.path), str(Path(__file__).parents[2])]


def enlarge_buffer(end: socket.socket) -> None:
    """So that a long message need not wait for its reader. Some systems allow less."""
    with contextlib.suppress(OSError):
        end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER)


def remove_folders(patterns: list[str]) -> None:
    for pattern in patterns:
        for folder in glob.glob(pattern):
            shutil.rmtree(folder, ignore_errors=True)


def run_to_exit(work: Callable[[], object], clean_up: Callable[[], object] = int) -> NoReturn:
    """Be a server or a worker until the owner hangs up, and then wait for no thread."""
    try:
        work()
    except (EOFError, ConnectionError):
        pass
    except BaseException:
        traceback.print_exc()
    finally:
        try:
            clean_up()
        finally:
            os._exit(1)
