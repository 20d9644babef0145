"""Linux's worker server, which forks.

Forking from a clean process is quick, lets workers share what is loaded, and is safe from the
owner's threads. Every descendant stays below the server, even one that detaches itself.
"""

import contextlib
import ctypes
import os
import pickle
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from mmap import mmap
from multiprocessing.connection import Connection
from typing import Any, NoReturn, Self

import psutil

from microga_ray.execution import process_tree
from microga_ray.execution.worker_server import (
    Child,
    WorkerServer,
    enlarge_buffer,
    module_path,
    remove_folders,
    run_to_exit,
)

assert sys.platform == "linux"

_PARENT_DEATH_SIGNAL, _CHILD_SUBREAPER = 1, 36  # options of prctl
_BOOT = """
import sys
sys.path[:] = sys.argv[3:]
from microga_ray.execution.fork_server import boot
boot(int(sys.argv[1]), sys.argv[2] == "detach")
"""


class ForkServer(WorkerServer):
    @classmethod
    def launch(cls, environment: Mapping[str, str], *, detach: bool = False) -> Self:
        """A server in a new interpreter. `detach` hides it from those who kill our children."""
        ours, theirs = socket.socketpair()
        with theirs:
            arguments = str(theirs.fileno()), "detach" * detach, *module_path()
            process = subprocess.Popen(
                [sys.executable, "-c", _BOOT, *arguments],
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
            _Server(theirs).run()
        theirs.close()
        return cls(ours, lambda: os.waitpid(pid, 0))

    def prepare(self, function: Callable[..., object], *args: Any) -> None:
        self._channel.send(("prepare", pickle.dumps((function, args))))

    def spawn(self, target: Callable[..., object], *args: Any, memory: int = 0) -> Child:
        ours, theirs = socket.socketpair()
        enlarge_buffer(ours)
        enlarge_buffer(theirs)
        with ours, theirs, contextlib.ExitStack() as stack:
            descriptors, shared = [theirs.fileno()], None
            if memory:
                (file := stack.enter_context(tempfile.TemporaryFile())).truncate(memory)
                shared = mmap(file.fileno(), 0)
                descriptors.append(file.fileno())
            self._channel.send(("spawn", pickle.dumps((target, args))))
            socket.send_fds(self._socket, [b"."], descriptors)
            return Child(self._channel.recv(), Connection(ours.detach()), shared)


def boot(descriptor: int, detach: bool) -> NoReturn:
    if detach and os.fork():
        os._exit(0)
    _Server(socket.socket(fileno=descriptor)).run()


class _Server:
    def __init__(self, control: socket.socket) -> None:
        self.control, self.channel = control, Connection(os.dup(control.fileno()))
        self.workers: set[int] = set()
        self.folders: list[str] = []

    def run(self) -> NoReturn:
        _prctl(_CHILD_SUBREAPER, 1)
        signal.signal(signal.SIGTERM, lambda *_: None)  # the owner decides when the work ends
        run_to_exit(self._serve, self._clean_up)

    def _serve(self) -> None:
        while True:
            request, payload = self.channel.recv()
            if request == "prepare":
                function, args = pickle.loads(payload)
                function(*args)
            elif request == "tidy":
                self.folders.append(payload)
            elif request == "spawn":
                self.channel.send(self._spawn(*pickle.loads(payload)))
            else:
                self.channel.send(self._end(payload))

    def _spawn(self, target: Callable[..., object], args: Any) -> int:
        _, descriptors, _, _ = socket.recv_fds(self.control, 1, 2)
        if (pid := os.fork()) == 0:
            run_to_exit(lambda: self._become_worker(descriptors, target, args))
        for descriptor in descriptors:
            os.close(descriptor)
        self.workers.add(pid)
        return pid

    def _become_worker(self, files: list[int], target: Callable[..., object], args: Any) -> None:
        self.control.close()
        self.channel.close()
        os.setsid()
        _prctl(_CHILD_SUBREAPER, 1)
        _prctl(_PARENT_DEATH_SIGNAL, signal.SIGKILL)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        for descriptor in files:
            os.set_inheritable(descriptor, False)
        shared = {"memory": mmap(files[1], 0)} if files[1:] else {}
        target(Connection(files[0]), *args, **shared)

    def _end(self, pid: int) -> int:
        self.workers.remove(pid)
        process_tree.kill_tree(pid)
        code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        while orphans := {child.pid for child in psutil.Process().children()} - self.workers:
            for orphan in orphans:
                process_tree.kill_tree(orphan)
                os.waitpid(orphan, 0)
        return code

    def _clean_up(self) -> None:
        process_tree.kill_descendants(os.getpid())
        with contextlib.suppress(ChildProcessError):
            while True:
                os.wait()
        remove_folders(self.folders)


def _prctl(option: int, value: int) -> None:
    ctypes.CDLL(None).prctl(option, value, 0, 0, 0)
