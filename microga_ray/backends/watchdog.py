"""Killing local islands that have gone silent, which the driver then sees as any other death."""

import contextlib
import threading

import psutil

from microga_ray.backends import silence
from microga_ray.backends.silence import Silence, read_activity


class Watchdog:
    """It has a thread, since an island that freezes in mid-message holds up the driver's own."""

    def __init__(self) -> None:
        self.talking_to: int | None = None  # the process id of an island
        self.has_listened = False  # to all islands, since the last check
        self._watched: dict[int, tuple[psutil.Process, Silence]] = {}
        self._killed: set[int] = set()
        self._closing = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._keep_checking, name="watchdog", daemon=True).start()

    def close(self) -> None:
        self._closing.set()

    def hear(self, pid: int) -> None:
        """An island has reported. It is watched from its first report on."""
        if pid in self._watched:
            self._watched[pid][1].checks = 0
        else:
            with contextlib.suppress(psutil.Error):
                self._watched[pid] = psutil.Process(pid), Silence()

    def forget(self, pid: int) -> bool:
        """Stop watching an island. Returns whether it was killed for its silence."""
        self._watched.pop(pid, None)
        was_killed = pid in self._killed
        self._killed.discard(pid)
        return was_killed

    def check(self) -> None:
        """Only an island that the driver was ready to hear can be blamed for not reporting."""
        has_listened, self.has_listened = self.has_listened, False
        for pid, (process, quiet) in self._watched.copy().items():
            could_report = has_listened or pid == self.talking_to
            if could_report and quiet.check(read_activity(pid) if quiet.checks else None):
                self._killed.add(pid)
                with contextlib.suppress(psutil.Error):
                    process.kill()

    def _keep_checking(self) -> None:
        while not self._closing.wait(silence.CHECK_EVERY):
            self.check()
