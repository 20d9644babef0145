"""One writer at a time for a folder, on any disk or object storage."""

import os
import random
import socket
import time
from typing import Self

import psutil

from microga_ray.errors import RefusedError, StorageError
from microga_ray.storage import locks
from microga_ray.storage.folder import Folder
from microga_ray.storage.record import Owner, RunRecord

_PRESUMED_DEAD = 120.0  # seconds; allows for clocks that differ
_UNDECIDED = 60.0  # seconds that it may take to learn whether another holder is alive
_LONGEST_PAUSE = 0.05  # seconds between tries, and ten times that on object storage
_jitter = random.SystemRandom()  # the same seed in two processes must not keep them in step


class ClaimLostError(StorageError):
    """This process is no longer the folder's writer."""


class Claim:
    """The right to write to a folder, until `release` or the end of a ``with`` block.

    If another process has it, this waits `wait` seconds for its turn and then raises
    `RefusedError`. From here on `folder` checks the claim before it changes any file.
    """

    def __init__(self, folder: Folder, wait: float = 0) -> None:
        self._label, self._is_released = folder.label, False
        self._lock = locks.make_lock(folder)
        try:
            self._acquire(wait, _LONGEST_PAUSE * (1 if folder.is_local else 10))
        except BaseException:
            self.release()
            raise
        folder.before_change = self.check

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def check(self) -> None:
        if self._is_released:
            raise ClaimLostError(f"this process has let go of {self._label}")
        if not self._lock.is_held():
            raise ClaimLostError(
                f"another run has taken over {self._label}, so this one saves no more there"
            )

    def release(self) -> None:
        self._is_released = True
        self._lock.release()

    def _acquire(self, wait: float, longest_pause: float) -> None:
        deadline, pause = time.monotonic() + wait, longest_pause / 16
        while not (acquired := self._lock.try_acquire()):
            if time.monotonic() >= deadline + (_UNDECIDED if acquired is None else 0):
                raise RefusedError(
                    f"another run is writing to {self._label}; stop it, or choose another output"
                )
            pause = min(2 * pause, longest_pause)
            time.sleep(_jitter.uniform(0, 2 * pause))


def this_process() -> Owner:
    return Owner(socket.gethostname(), os.getpid(), psutil.Process().create_time(), time.time())


def is_live(record: RunRecord) -> bool:
    """Whether the record's writer is still at work, as far as a reader can tell."""
    if record.status != "running" or not (owner := record.owner):
        return False
    if owner.host != socket.gethostname():
        return time.time() - owner.beat < _PRESUMED_DEAD
    return locks.is_running(owner.pid, owner.born)
