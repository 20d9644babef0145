"""Two kinds of lock on a folder. Neither outlasts a holder that was killed."""

import contextlib
import hashlib
import os
import secrets
import socket
import sys
import threading
import time
from pathlib import Path
from typing import Protocol

import psutil

from microga_ray.storage.folder import Folder
from microga_ray.storage.waiting import in_thread, interruptibly, is_done

HEARTBEAT = 3.0  # seconds
_LAPSE = 5 * HEARTBEAT
_NAME = ".lock"
# Mount options of Lustre and NFS under which flock succeeds, but other machines do not see it.
_ONE_NODE_ONLY = {"localflock", "nolock", "local_lock=all", "local_lock=flock"}


class Lock(Protocol):
    def try_acquire(self) -> bool | None:
        """False if a live process holds it, and None if that is not yet known."""

    def is_held(self) -> bool: ...

    def release(self) -> None:
        """Also for a lock that was only tried."""


def make_lock(folder: Folder) -> Lock:
    if sys.platform != "win32" and folder.is_local and not _locks_one_node_only(folder.root):
        lock = SystemLock(folder.path(_NAME))
        try:
            lock.try_acquire()
            return lock
        except OSError:  # the disk has no flock
            lock.release()
    return HeartbeatLock(folder)


def _locks_one_node_only(path: str) -> bool:
    try:
        mounts = psutil.disk_partitions(all=True)
    except OSError:
        return False
    resolved = Path(path).resolve()
    above = {each.mountpoint: each for each in mounts if resolved.is_relative_to(each.mountpoint)}
    return bool(above and _ONE_NODE_ONLY & set(above[max(above, key=len)].opts.split(",")))


def is_running(pid: int, born: float) -> bool:
    try:
        process = psutil.Process(pid)
        same = abs(process.create_time() - born) < 2
        return same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


if sys.platform != "win32":
    import fcntl

    _open_locks: set["SystemLock"] = set()

    class SystemLock:
        """A lock that the system releases with its process."""

        def __init__(self, path: str) -> None:
            self._path, self._token = path, secrets.token_hex(8).encode()
            self._file = os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "r+b", 0)
            _open_locks.add(self)

        def try_acquire(self) -> bool:
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                return False
            with contextlib.suppress(OSError):  # a full disk is for the writer to report
                os.pwrite(self._file.fileno(), self._token, 0)
            return True

        def is_held(self) -> bool:
            """The token tells if the folder was deleted, and another run has made it anew."""
            try:
                return Path(self._path).read_bytes() in (self._token, b"")
            except OSError:
                return True

        def release(self) -> None:
            _open_locks.discard(self)
            self._file.close()

    def _release_in_child() -> None:
        """A process that the objective forks must not keep the lock of a driver that is gone."""
        while _open_locks:
            _open_locks.pop().release()

    os.register_at_fork(after_in_child=_release_in_child)


class HeartbeatLock:
    """A lock for object storage, and for disks without flock.

    Each contender writes a ticket under a name of its own, and holds the lock if it then finds no
    other. Beside the ticket it keeps rewriting a heartbeat. Anyone may delete the files of a
    process that has ended, or whose heartbeat has lapsed by the storage's own clock.
    """

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._place = hashlib.sha256(f"{socket.gethostname()} {folder.root}".encode()).hexdigest()
        process = f"{os.getpid()}-{psutil.Process().create_time():.0f}"
        self._name = f"{_NAME}-{self._place[:12]}-{process}-{secrets.token_hex(4)}"
        self._first_seen: dict[str, float] = {}  # the heartbeats of others
        self._released = threading.Event()
        interruptibly(lambda: self._touch(f"{self._name}.beat"))
        self._beating = in_thread(self._keep_beating)

    def try_acquire(self) -> bool | None:
        return interruptibly(self._try_acquire)

    def is_held(self) -> bool:
        return bool(self._folder.info(f"{self._name}.ticket").is_file)

    def release(self) -> None:
        self._released.set()
        is_done(self._beating, HEARTBEAT)

    def _try_acquire(self) -> bool | None:
        files = self._files()
        now = files.get(f"{self._name}.beat", 0)
        others = {file.rpartition(".")[0] for file in files} - {self._name}
        alive = {name: self._is_alive(name, files.get(f"{name}.beat", 0), now) for name in others}
        for name in others:
            if alive[name] is False:
                self._remove(name)
        if rivals := [name for name in others if f"{name}.ticket" in files]:
            return False if any(alive[name] for name in rivals) else None
        self._touch(ticket := f"{self._name}.ticket")
        if [file for file in self._files() if file.endswith(".ticket")] == [ticket]:
            return True
        self._delete(ticket)
        return None

    def _is_alive(self, name: str, beat: float, now: float) -> bool | None:
        if name.startswith(f"{_NAME}-{self._place[:12]}-"):
            pid, born = name.split("-")[2:4]
            return is_running(int(pid), float(born))
        if now - beat > _LAPSE:
            return False
        return self._first_seen.setdefault(name, beat) != beat or None

    def _keep_beating(self) -> None:
        while not self._released.wait(HEARTBEAT):
            with contextlib.suppress(OSError):
                self._touch(f"{self._name}.beat")
        while True:  # as long as this process lives, its ticket would count
            with contextlib.suppress(OSError):
                return self._remove(self._name)
            time.sleep(HEARTBEAT)

    def _files(self) -> dict[str, float]:
        """When each ticket and heartbeat was written."""
        return {
            each.base_name: each.mtime_ns / 1e9
            for each in self._folder.listing()
            if each.base_name.startswith(f"{_NAME}-")
        }

    def _remove(self, name: str) -> None:
        self._delete(f"{name}.ticket")
        self._delete(f"{name}.beat")

    # These two pass by the folder's own methods, which are for the holder of the lock.
    def _touch(self, file: str) -> None:
        with self._folder.system.open_output_stream(self._folder.path(file)) as stream:
            stream.write(b".")

    def _delete(self, file: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._folder.system.delete_file(self._folder.path(file))
