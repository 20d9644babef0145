"""Waiting for storage that may not answer.

Python handles a signal only between calls into Arrow or the system. So such a call is made in a
thread, which the caller can leave behind.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

_Value = TypeVar("_Value")
TICK = 0.05  # seconds; on Windows a wait without a limit is deaf to Ctrl-C


def in_thread(call: Callable[[], _Value]) -> Future[_Value]:
    """Unlike an executor's thread, this one does not hold up the interpreter's exit."""
    future: Future[_Value] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="microga-ray", daemon=True).start()
    return future


def is_done(future: Future[_Value], seconds: float = TICK) -> bool:
    return bool(wait([future], seconds).done)


def interruptibly(call: Callable[[], _Value]) -> _Value:
    if threading.current_thread() is not threading.main_thread():
        return call()
    future = in_thread(call)
    while not is_done(future):
        pass
    return future.result()
