"""The worker server of macOS and Windows, where each worker is a new interpreter.

They cannot inherit a socket everywhere, so each connects to its owner on loopback, and shows a
token that it got on its standard input. No system keeps descendants together for the server, so
it looks them up every second, and remembers them.
"""

import contextlib
import os
import pickle
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from mmap import mmap
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, NoReturn, Self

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

_LOOPBACK = "127.0.0.1"
_LOOK_EVERY = 1.0  # seconds
_TICK = 0.05
_TOKEN_WAIT = 10.0  # seconds that a connection has to show the token
_BOOT = f"""
import pickle, sys
role, port, token, sys.path[:] = pickle.load(sys.stdin.buffer)
from {__name__} import boot
boot(role, port, token)
"""


class _Address(NamedTuple):
    port: int
    token: bytes


class SpawnServer(WorkerServer):
    def __init__(self, control: socket.socket, reap: Callable[[], object]) -> None:
        super().__init__(control, reap)
        self._preparations: list[tuple[Callable[..., object], Any]] = []
        self._launchers: dict[int, int] = {}  # in a venv on Windows, `python` starts the real one

    @classmethod
    def launch(cls, environment: Mapping[str, str]) -> Self:
        with socket.create_server((_LOOPBACK, 0)) as listener:
            address = _address_of(listener)
            process = _start_interpreter("server", address, environment)
            return cls(_accept(listener, address.token, process.pid), process.wait)

    def prepare(self, function: Callable[..., object], *args: Any) -> None:
        self._preparations.append((function, args))

    def spawn(self, target: Callable[..., object], *args: Any, memory: int = 0) -> Child:
        with contextlib.ExitStack() as stack:
            listener = stack.enter_context(socket.create_server((_LOOPBACK, 0)))
            self._channel.send(("spawn", address := _address_of(listener)))
            launcher = self._channel.recv()
            connection = Connection(_accept(listener, address.token, launcher).detach())
            path = shared = None
            if memory:
                (file := stack.enter_context(tempfile.NamedTemporaryFile())).truncate(memory)
                path, shared = file.name, mmap(file.fileno(), 0)
            connection.send((path, pickle.dumps((self._preparations, target, args))))
            self._launchers[pid := connection.recv()] = launcher
        return Child(pid, connection, shared)

    def end(self, child: Child) -> int | None:
        return super().end(child._replace(pid=self._launchers.pop(child.pid)))


def _address_of(listener: socket.socket) -> _Address:
    return _Address(listener.getsockname()[1], secrets.token_bytes(32))


def _start_interpreter(
    role: str, address: _Address, environment: Mapping[str, str]
) -> subprocess.Popen[bytes]:
    process = subprocess.Popen(
        [sys.executable, "-c", _BOOT],
        env=environment,
        stdin=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
    )
    assert process.stdin
    with contextlib.suppress(OSError), process.stdin:  # `_accept` notices if it has died
        pickle.dump((role, *address, module_path()), process.stdin)
    return process


def _accept(listener: socket.socket, token: bytes, pid: int) -> socket.socket:
    """The connection of the process that knows `token`. Nothing else is read from any other."""
    listener.settimeout(_TICK)
    while not process_tree.is_dead(pid):
        with contextlib.suppress(TimeoutError, ConnectionError), listener.accept()[0] as end:
            end.settimeout(_TOKEN_WAIT)
            if secrets.compare_digest(end.recv(len(token)), token):
                return _tuned(end.dup())
    raise ConnectionResetError("a new Python process ended at once; its error is printed above")


def _tuned(end: socket.socket) -> socket.socket:
    end.settimeout(None)
    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    enlarge_buffer(end)
    return end


def boot(role: str, port: int, token: bytes) -> NoReturn:
    try:
        end = _tuned(socket.create_connection((_LOOPBACK, port)))
        end.sendall(token)
    except ConnectionError:  # the owner has ended meanwhile
        sys.exit(1)
    connection = Connection(end.detach())
    if role == "server":
        _Server(connection).run()
    run_to_exit(lambda: _work(connection))


def _work(connection: Connection) -> None:
    path, instructions = connection.recv()
    shared = {}
    if path:  # Windows opens a temporary file only for those who would delete it too
        with open(os.open(path, os.O_RDWR | getattr(os, "O_TEMPORARY", 0)), "r+b") as file:
            shared["memory"] = mmap(file.fileno(), 0)
    connection.send(os.getpid())
    preparations, target, args = pickle.loads(instructions)
    for function, arguments in preparations:
        function(*arguments)
    target(connection, *args, **shared)


class _Server:
    def __init__(self, channel: Connection) -> None:
        self.channel = channel
        self.workers: dict[int, subprocess.Popen[bytes]] = {}
        self.descendants: dict[int, set[psutil.Process]] = {}  # of each worker, when last seen
        self.folders: list[str] = []

    def run(self) -> NoReturn:
        signal.signal(signal.SIGTERM, lambda *_: None)  # the owner decides when the work ends
        run_to_exit(self._serve, self._clean_up)

    def _serve(self) -> None:
        while True:
            while not self.channel.poll(_LOOK_EVERY):
                self._remember_descendants()
            request, payload = self.channel.recv()
            if request == "tidy":
                self.folders.append(payload)
            elif request == "spawn":
                worker = _start_interpreter("worker", payload, os.environ)
                self.workers[worker.pid] = worker
                self.channel.send(worker.pid)
            else:
                self.channel.send(self._end(payload))

    def _remember_descendants(self) -> None:
        for pid in self.workers:
            known = {each for each in self.descendants.get(pid, ()) if each.is_running()}
            with contextlib.suppress(psutil.Error):
                known.update(psutil.Process(pid).children(recursive=True))
            self.descendants[pid] = known

    def _end(self, pid: int) -> int:
        process_tree.kill_tree(pid)
        for process in self.descendants.pop(pid, ()):
            if process.is_running():  # and its id has not gone to another
                process_tree.kill_tree(process.pid)
        return self.workers.pop(pid).wait()

    def _clean_up(self) -> None:
        for pid in list(self.workers):
            self._end(pid)
        remove_folders(self.folders)
