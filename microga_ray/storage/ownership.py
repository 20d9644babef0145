"""One writer for a run folder, and no lock left behind by one that was killed.

On a disk that is a lock that the system releases. Object storage has none, so there the owner's
heartbeat in ``run.json`` decides.
"""

import os
import socket
import time
from collections.abc import Callable

import psutil
from filelock import FileLock, Timeout

from microga_ray.errors import RefusedError
from microga_ray.storage.folder import Folder
from microga_ray.storage.record import Owner, RunRecord

HEARTBEAT = 3.0  # seconds
_LAPSE = 5 * HEARTBEAT
_PRESUMED_DEAD = 120.0  # allows for clocks that differ


def this_process() -> Owner:
    return Owner(socket.gethostname(), os.getpid(), psutil.Process().create_time(), time.time())


def is_live(record: RunRecord) -> bool:
    if record.status != "running" or not (owner := record.owner):
        return False
    if owner.host != socket.gethostname():
        return time.time() - owner.beat < _PRESUMED_DEAD
    try:
        process = psutil.Process(owner.pid)
        same = abs(process.create_time() - owner.born) < 2
        return same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def claim(folder: Folder, read: Callable[[], RunRecord | None]) -> Callable[[], None]:
    """Become the folder's one writer. Returns the function that ends that."""
    busy = RefusedError(
        f"another run is writing to {folder.label}; stop it, or choose another output"
    )
    if folder.is_local:
        lock = FileLock(folder.path(".lock"), thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise busy from None
        return lock.release
    first, deadline = read(), time.monotonic() + _LAPSE
    while first and (now := read()) and is_live(now) and time.monotonic() < deadline:
        if now.owner != first.owner or (now.owner and now.owner.host == socket.gethostname()):
            raise busy
        time.sleep(HEARTBEAT / 3)
    return lambda: None
