"""One writer for a run folder, and no lock left behind by one that was killed.

On a disk that is a lock that the system releases. Object storage has none, so there the owner's
heartbeat in ``run.json`` decides.
"""

import os
import socket
import time
from collections.abc import Callable
from typing import Any

import psutil

from microga_ray.errors import RefusedError
from microga_ray.storage.folder import Folder

HEARTBEAT = 3.0  # seconds
_LAPSE = 5 * HEARTBEAT
_PRESUMED_DEAD = 120.0  # allows for clocks that differ


def signature() -> dict[str, Any]:
    born = psutil.Process().create_time()
    return {"host": socket.gethostname(), "pid": os.getpid(), "born": born, "beat": time.time()}


def is_live(info: dict[str, Any]) -> bool:
    if info["status"] != "running":
        return False
    owner = info["owner"]
    if owner["host"] != socket.gethostname():
        return bool(time.time() - owner["beat"] < _PRESUMED_DEAD)
    try:
        process = psutil.Process(owner["pid"])
        same = abs(process.create_time() - owner["born"]) < 2
        return bool(same and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def claim(folder: Folder, read_info: Callable[[], dict[str, Any] | None]) -> Callable[[], None]:
    """Become the folder's one writer. Returns the function that ends that."""
    busy = RefusedError(
        f"another run is writing to {folder.label}; stop it, or choose another output"
    )
    if folder.is_local:
        from filelock import FileLock, Timeout

        lock = FileLock(folder.path(".lock"), thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise busy from None
        return lock.release
    first, deadline = read_info(), time.monotonic() + _LAPSE
    while first and (info := read_info()) and is_live(info) and time.monotonic() < deadline:
        if info["owner"] != first["owner"] or info["owner"]["host"] == socket.gethostname():
            raise busy
        time.sleep(HEARTBEAT / 3)
    return lambda: None
