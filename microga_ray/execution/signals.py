"""Ctrl-C and SIGTERM, turned into a request to stop that is heeded where it is safe."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, Self

from microga_ray.execution.evaluator import is_evaluating

_HANDLED = (signal.SIGINT, signal.SIGTERM)
_active: list["Signals"] = []  # from the outermost run inwards
_forking = threading.local()


class Signals:
    def __init__(self) -> None:
        self.received: int | None = None
        self.count = 0
        self._at_once = False
        self._before: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._before = {each: signal.getsignal(each) for each in _HANDLED}
            self._install()
            _active.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        self.restore()

    def restore(self) -> None:
        """Put back the handlers from before the run."""
        if self in _active:
            _active.remove(self)
            for number, handler in self._before.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    @contextmanager
    def raising(self) -> Iterator[None]:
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
        self.received, self.count = number, self.count + 1
        if self._at_once or is_evaluating(frame):
            raise KeyboardInterrupt


if sys.platform != "win32":

    def _block() -> None:
        """Python drops a signal that reaches a child in the moment after the fork."""
        _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, _HANDLED) if _active else None

    def _unblock() -> None:
        if _forking.mask is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, _forking.mask)

    def _restore_in_child() -> None:
        """A process that the objective forks is no part of the run, and must end when told to."""
        while _active:
            _active[-1].restore()
        _unblock()

    os.register_at_fork(before=_block, after_in_parent=_unblock, after_in_child=_restore_in_child)
