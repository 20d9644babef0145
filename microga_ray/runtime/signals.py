"""Ctrl-C and SIGTERM, turned into a request to stop that is heeded where it is safe."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, Self

from microga_ray.problem.evaluator import is_evaluating


class Signals:
    def __init__(self) -> None:
        self.received: int | None = None
        self._at_once = False
        self._before: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._before = {
                each: signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)
            }
            self._install()
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    @contextmanager
    def impatient(self) -> Iterator[None]:
        """While starting up there is nothing to save, so a signal raises KeyboardInterrupt."""
        self._at_once = True
        try:
            yield
        finally:
            self._at_once = False
            self._install()  # `ray.init` takes SIGTERM for itself

    def _install(self) -> None:
        for number in self._before:
            signal.signal(number, self._handle)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self.received = number
        if self._at_once or is_evaluating(frame):
            raise KeyboardInterrupt
