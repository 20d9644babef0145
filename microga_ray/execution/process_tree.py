"""Ending whole families of processes."""

import contextlib
import ctypes
import os
import signal
import sys

import psutil

_PARENT_DEATH_SIGNAL, _CHILD_SUBREAPER = 1, 36


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, value, 0, 0, 0)


def adopt_orphans() -> None:
    """Keep every descendant below this process, even one that detaches itself."""
    _prctl(_CHILD_SUBREAPER, 1)


def reap_orphans() -> None:
    """Let go of adopted processes that have ended. This process must await no child itself."""
    with contextlib.suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def die_with_parent() -> None:
    _prctl(_PARENT_DEATH_SIGNAL, signal.SIGKILL)


def kill_descendants(pid: int) -> None:
    killed: set[psutil.Process] = set()
    with contextlib.suppress(psutil.Error):
        while left := set(psutil.Process(pid).children(recursive=True)) - killed:
            killed |= left
            for process in left:
                with contextlib.suppress(psutil.Error):
                    process.kill()


def kill_tree(pid: int) -> None:
    """Kill a process that leads its own group, with all that it started."""
    with contextlib.suppress(OSError):
        os.kill(pid, signal.SIGSTOP)  # it starts no more, and still holds its children together
    kill_descendants(pid)
    for kill in (os.killpg, os.kill):
        with contextlib.suppress(OSError):
            kill(pid, signal.SIGKILL)


def is_dead(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def describe_exit(code: int | None) -> str:
    if code is None:
        return "was killed"
    if code >= 0:
        return f"ended with exit code {code}"
    name = signal.Signals(-code).name if -code in signal.Signals.__members__.values() else "unknown"
    hint = ", perhaps for lack of memory" if name == "SIGKILL" else ""
    return f"was killed by signal {-code} ({name}){hint}"
