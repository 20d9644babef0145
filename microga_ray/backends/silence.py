"""Telling a frozen island from a busy one.

An island reports during an evaluation, since the objective runs in another process. It cannot
while it fits a model, or while a loaded machine gives it no turn. So it is silent only if it
does not report, does not run, and does not wait for a processor either.

Silence is counted in checks, and not by the clock. So time in which the driver was suspended or
did not listen is held against no island.
"""

import os
import sys
import threading
from typing import NamedTuple

import psutil

CHECK_EVERY = 1.0  # seconds
LIMIT = 30  # checks in a row
_OVERLOADED = 2  # processes for each processor


class Activity(NamedTuple):
    is_runnable: bool  # it has a processor, or waits for one
    switches: int = 0  # how often it has left a processor


class Silence:
    """How many checks in a row have found no sign of life."""

    def __init__(self) -> None:
        self.checks = 0
        self.last: Activity | None = None

    def check(self, activity: Activity | None) -> bool:
        """Count a check without a report, with a reading or none. Returns whether time is up."""
        self.checks += 1
        if activity:
            if activity.is_runnable or (self.last and activity != self.last):
                self.checks = 0
            self.last = activity
        return self.checks > LIMIT


def own_thread() -> int:
    """What `read_activity` takes for the calling thread. Only Linux can read one thread alone."""
    return threading.get_native_id() if sys.platform == "linux" else os.getpid()


def read_activity(thread: int) -> Activity:
    """One that cannot be read passes for alive, since a death shows in other ways."""
    try:
        process = psutil.Process(thread)
        status, switches = process.status(), sum(process.num_ctx_switches())
    except psutil.Error:
        return Activity(is_runnable=True)
    if status == psutil.STATUS_SLEEPING:  # it may wait for a helper that gets no turn
        return Activity(psutil.getloadavg()[0] > _OVERLOADED * (os.cpu_count() or 1), switches)
    return Activity(status == psutil.STATUS_RUNNING, switches)


def describe() -> str:
    return f"gave no sign of life for {LIMIT * CHECK_EVERY:g} s"
