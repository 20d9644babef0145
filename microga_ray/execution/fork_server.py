"""A small server that forks workers, and kills them all when its owner is gone.

Forking from a clean process is quick, needs no ``__main__`` guard, and is safe from the owner's
threads. The server's own session keeps a terminal's Ctrl-C from the workers. It sees the owner's
death, even by ``kill -9``, as the end of a socket.
"""

import contextlib
import os
import pickle
import select
import shutil
import signal
import socket
import subprocess
import sys
import traceback
from collections.abc import Callable, Mapping
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, Self

import psutil

from microga_ray.execution import process_tree

_BUFFER = 2**22
_BOOT = """
import sys
sys.path[:] = sys.argv[3:]
from microga_ray.execution.fork_server import boot
boot(int(sys.argv[1]), sys.argv[2] == "detach")
"""


class Child(NamedTuple):
    pid: int
    connection: Connection


def has_input(connection: Connection, seconds: float) -> bool:
    """Like `Connection.poll`, at a tenth of its cost."""
    poller = select.poll()
    poller.register(connection.fileno(), select.POLLIN)
    return bool(poller.poll(1000 * max(seconds, 0)))


class ForkServer:
    def __init__(self, channel: socket.socket, reap: Callable[[], object]) -> None:
        self._socket, self._reap = channel, reap
        self._channel = Connection(os.dup(channel.fileno()))

    @classmethod
    def launch(cls, environment: Mapping[str, str], *, detach: bool = False) -> Self:
        """A server in a new interpreter. `detach` hides it from those who kill our children."""
        ours, theirs = socket.socketpair()
        path = [*map(os.path.abspath, sys.path), str(Path(__file__).parents[2])]
        with theirs:
            process = subprocess.Popen(
                [sys.executable, "-c", _BOOT, str(theirs.fileno()), "detach" * detach, *path],
                pass_fds=[theirs.fileno()],
                env=environment,
                stdin=subprocess.DEVNULL,
                start_new_session=True,
            )
        return cls(ours, process.wait)

    @classmethod
    def fork(cls, close: Connection) -> Self:
        """A server that is a copy of this process, which must have one thread."""
        ours, theirs = socket.socketpair()
        if (pid := os.fork()) == 0:
            ours.close()
            close.close()
            os.setsid()
            _serve(theirs)
        theirs.close()
        return cls(ours, lambda: os.waitpid(pid, 0))

    def prepare(self, function: Callable[..., object], *args: Any) -> None:
        """Run a function in the server, so that all later workers share what it loads."""
        self._channel.send(("prepare", pickle.dumps((function, args))))

    def tidy_up(self, folder: str) -> None:
        """Remove a folder after the last worker."""
        self._channel.send(("tidy", folder))

    def spawn(self, target: Callable[..., object], *args: Any, file: int | None = None) -> Child:
        """Run ``target(connection, *args)`` in a worker. It gets an open `file` as its keyword."""
        ours, theirs = socket.socketpair()
        for end in (ours, theirs):
            end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER)
        with ours, theirs:
            self._channel.send(("spawn", pickle.dumps((target, args))))
            socket.send_fds(self._socket, [b"."], [theirs.fileno(), *([file] if file else [])])
            return Child(self._channel.recv(), Connection(ours.detach()))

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


def boot(descriptor: int, detach: bool) -> NoReturn:
    if detach and os.fork():
        os._exit(0)
    _serve(socket.socket(fileno=descriptor))


def _serve(control: socket.socket) -> NoReturn:
    process_tree.adopt_orphans()
    signal.signal(signal.SIGTERM, lambda *_: None)  # the owner decides when the work ends
    channel = Connection(os.dup(control.fileno()))
    workers: set[int] = set()
    folders = []
    try:
        while True:
            request, payload = channel.recv()
            if request == "prepare":
                function, args = pickle.loads(payload)
                function(*args)
            elif request == "tidy":
                folders.append(payload)
            elif request == "spawn":
                workers.add(pid := _spawn(control, channel, *pickle.loads(payload)))
                channel.send(pid)
            else:
                workers.remove(payload)
                channel.send(_end(payload, spare=workers))
    except (EOFError, ConnectionError):
        pass
    except BaseException:
        traceback.print_exc()
    finally:
        process_tree.kill_descendants(os.getpid())
        with contextlib.suppress(ChildProcessError):
            while True:
                os.wait()
        for folder in folders:
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)


def _spawn(
    control: socket.socket, channel: Connection, target: Callable[..., object], args: Any
) -> int:
    _, descriptors, _, _ = socket.recv_fds(control, 1, 2)
    if pid := os.fork():
        for descriptor in descriptors:
            os.close(descriptor)
        return pid
    try:
        control.close()
        channel.close()
        os.setsid()
        process_tree.adopt_orphans()
        process_tree.die_with_parent()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        for descriptor in descriptors:
            os.set_inheritable(descriptor, False)
        extra = {"file": descriptors[1]} if descriptors[1:] else {}
        target(Connection(descriptors[0]), *args, **extra)
    except (EOFError, ConnectionError):
        pass
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def _end(pid: int, spare: set[int]) -> int:
    process_tree.kill_tree(pid)
    code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    while orphans := {child.pid for child in psutil.Process().children()} - spare:
        for orphan in orphans:
            process_tree.kill_tree(orphan)
            os.waitpid(orphan, 0)
    return code
