"""Waiting for storage that may not answer.

Python handles a signal only between calls into Arrow or the system. So such a call is made in a
thread, which the caller can leave behind.
"""

import atexit
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import cache
from typing import TypeVar

_Value = TypeVar("_Value")
TICK = 0.05  # seconds; on Windows a wait without a limit is deaf to Ctrl-C
_THREAD = "microga-ray storage"


def in_thread(call: Callable[[], _Value]) -> Future[_Value]:
    """Unlike an executor's thread, this one does not hold up the interpreter's exit."""
    future: Future[_Value] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    _register_exit()
    threading.Thread(target=run, name=_THREAD, daemon=True).start()
    return future


def is_any_left_behind() -> bool:
    return any(thread.name == _THREAD for thread in threading.enumerate())


def is_done(future: Future[_Value], seconds: float = TICK) -> bool:
    return bool(wait([future], seconds).done)


def interruptibly(call: Callable[[], _Value]) -> _Value:
    if threading.current_thread() is not threading.main_thread():
        return call()
    future = in_thread(call)
    while not is_done(future):
        pass
    return future.result()


@cache
def _register_exit() -> None:
    atexit.register(_let_ctrl_c_kill)  # after Arrow's own, and so it runs before that


def _let_ctrl_c_kill() -> None:
    """At exit Arrow waits for every request to S3, and Python's handler would not be heard."""
    if is_any_left_behind():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
