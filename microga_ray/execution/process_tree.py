"""Ending whole families of processes."""

import contextlib
import os
import signal
import sys

import psutil

_WINDOWS_FAULT = 0xC0000000  # exit codes from here on are the system's, such as an access violation


def kill_descendants(pid: int) -> None:
    killed: set[psutil.Process] = set()
    with contextlib.suppress(psutil.Error):
        while left := set(psutil.Process(pid).children(recursive=True)) - killed:
            killed |= left
            for process in left:
                with contextlib.suppress(psutil.Error):
                    process.kill()


def kill_tree(pid: int) -> None:
    """Kill a process with all that it started, and with the group that it leads."""
    with contextlib.suppress(psutil.Error):
        psutil.Process(pid).suspend()  # it starts no more, and still holds its children together
    kill_descendants(pid)
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
    with contextlib.suppress(psutil.Error):
        psutil.Process(pid).kill()


def is_dead(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def describe_exit(code: int | None) -> str:
    if code is None:
        return "was killed"
    if code >= _WINDOWS_FAULT:
        return f"crashed with status 0x{code:X}"
    if code >= 0:
        return f"ended with exit code {code}"
    name = signal.Signals(-code).name if -code in signal.Signals.__members__.values() else "unknown"
    hint = ", perhaps for lack of memory" if name == "SIGKILL" else ""
    return f"was killed by signal {-code} ({name}){hint}"
