"""The driver's loop: follow a back end, save and show what it finds, and end it in time."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from microga_ray.api.progress import Display, say
from microga_ray.api.recorder import Recorder
from microga_ray.execution.signals import Signals
from microga_ray.islands.messages import Update

if TYPE_CHECKING:  # a run without a folder need not import Arrow
    from microga_ray.storage.writing import Writer

_GRACE = 0.8  # seconds that islands get for their last report
_SAVE_AT_ONCE = 0.5  # seconds for an evaluation


class Event(NamedTuple):
    kind: str
    text: str
    island: int | None = None


class Backend(ABC):
    """Carries the messages of a run, and replaces whatever dies."""

    evaluates_here = False

    def __init__(self) -> None:
        self.events: list[Event] = []

    def start(self) -> None:  # noqa: B027
        """Acquire processes. `close` follows, also if this fails."""

    @abstractmethod
    def step(self) -> Update | None:
        """Go on for a fraction of a second. None if the archive is not there to ask."""

    @abstractmethod
    def stop(self, status: str) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


@dataclass
class Supervisor:
    backend: Backend
    recorder: Recorder
    signals: Signals
    writer: "Writer | None"
    display: Display | None
    should_stop: Callable[[], object] | None  # the user's callback

    def run(self) -> str:
        """Returns the status that the run ended with."""
        status, deadline = None, float("inf")
        while time.monotonic() < deadline:
            update = self.backend.step()
            self._follow(update)
            if update and update.over:
                return update.books.status or "finished"
            reason = (update and update.books.status) or status or self._reason_to_stop(update)
            if reason:
                self.backend.stop(reason)
                status, deadline = reason, min(deadline, time.monotonic() + _GRACE)
        assert status
        return status

    def _follow(self, update: Update | None) -> None:
        while self.backend.events:
            event = self.backend.events.pop(0)
            self.recorder.event(*event)
            say(event.text)
        if update:
            self.recorder.follow(update)
        if self.display:
            self.display.show(len(self.recorder.members))
        if self.writer:
            # A slow objective in this process may hold up the interpreter, and so the writer.
            slow = update and any(log.seconds[-1] > _SAVE_AT_ONCE for log in update.logs)
            self.writer.offer(
                self.recorder.snapshot(), at_once=bool(slow) and self.backend.evaluates_here
            )

    def _reason_to_stop(self, update: Update | None) -> str | None:
        info = self.recorder.info
        if self.signals.received or (self.writer and self.writer.has_given_up):
            return "interrupted"
        if info["limits"]["seconds"] and info["seconds"] >= info["limits"]["seconds"]:
            return "finished"
        if self.should_stop and update and update.logs and self.should_stop():
            return "stopped"
        return None
