"""The time that a problem's `setup` may take in a run that has a limit of `seconds`."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from microga_ray.errors import SlowSetupError

LEAST = 10.0  # seconds, so that a short trial run can still load its model
_LONGEST_ALARM = 1e8  # seconds


class _Alarm(BaseException):
    """No `Exception`, which a loop that waits for a licence might swallow."""


def allowance(seconds: float | None) -> float | None:
    return seconds and max(seconds, LEAST)


def overdue(limit: float) -> SlowSetupError:
    return SlowSetupError(
        f"setup had not returned after {limit:g} s; if it needs longer, raise seconds"
    )


@contextmanager
def alarm_after(limit: float | None) -> Iterator[None]:
    """Interrupt a setup in this process. That takes the main thread, and a free alarm."""
    if sys.platform != "win32" and limit and _is_free(signal.SIGALRM):
        signal.signal(signal.SIGALRM, _ring)
        signal.setitimer(signal.ITIMER_REAL, min(limit, _LONGEST_ALARM))
        try:
            yield
        except _Alarm:
            raise overdue(limit) from None
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            if signal.getsignal(signal.SIGALRM) is _ring:
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
    else:
        yield


def _is_free(number: int) -> bool:
    on_main_thread = threading.current_thread() is threading.main_thread()
    return on_main_thread and signal.getsignal(number) == signal.SIG_DFL


def _ring(*_: object) -> None:
    raise _Alarm
