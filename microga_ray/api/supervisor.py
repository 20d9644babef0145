"""The driver's loop: follow a back end, save and show what it finds, and end it in time."""

import signal
import time
from collections.abc import Callable
from contextlib import ExitStack

from microga_ray.api.progress import Display
from microga_ray.api.recorder import Recorder
from microga_ray.backends.base import Backend
from microga_ray.console import option, say
from microga_ray.errors import ObjectiveError
from microga_ray.execution.signals import Signals
from microga_ray.islands.messages import Update
from microga_ray.results.result import Result

Callback = Callable[[Result], object]
_GRACE = 0.8  # seconds that islands get for their last report
_SAVE_AT_ONCE = 0.5  # seconds for an evaluation


class Supervisor:
    def __init__(self, backend: Backend, recorder: Recorder, callback: Callback | None) -> None:
        self.backend, self.recorder, self.callback = backend, recorder, callback
        self.record, self.writer = recorder.record, recorder.storage.writer
        self.signals = Signals()
        self.display: Display | None = None

    def run(self, *, progress: bool) -> Result:
        with self.signals:
            try:
                self._run_and_save(progress=progress)
            except Exception as error:  # also a callback's, which must not cost the run
                error.result = Result(self.recorder.data())  # type: ignore[attr-defined]
                raise
        if self.record.status == "interrupted":
            self._explain_interruption()
        data = self.recorder.data()
        data.signal = self.signals.received or signal.SIGINT
        return Result(data)

    def _run_and_save(self, *, progress: bool) -> None:
        with ExitStack() as stack:  # unwound from the last: save first, then end the workers
            stack.callback(self.backend.close)
            if writer := self.writer:
                writer.start(self.recorder.data(), lambda: self.signals.count)
                stack.callback(lambda: writer.close(self.recorder.data()))
            if progress:
                self.display = Display(self.recorder)
                stack.callback(self.display.close)
            try:
                with self.signals.raising():
                    self.backend.start()
                self.record.status = self._loop()
            except KeyboardInterrupt:
                self.record.status = "interrupted"
            except BaseException:
                self.record.status = "failed"
                raise
            self._check_outcome()

    def _loop(self) -> str:
        """Returns the status that the run ended with."""
        status, deadline = None, float("inf")
        while time.monotonic() < deadline:
            update = self.backend.step()
            self._follow(update)
            if update and update.over:
                return update.status or "finished"
            if reason := (update and update.status) or status or self._reason_to_stop(update):
                self.backend.stop(reason)
                status, deadline = reason, min(deadline, time.monotonic() + _GRACE)
        assert status
        return status

    def _follow(self, update: Update | None) -> None:
        while self.backend.events:
            self.recorder.add_event(event := self.backend.events.pop(0))
            say(event.text)
        if update:
            self.recorder.follow(update)
        if self.display:
            self.display.show()
        if self.writer:
            # A slow objective in this process may hold up the interpreter, and so the writer.
            slow = update and any(each.seconds[-1] > _SAVE_AT_ONCE for each in update.batches)
            at_once = bool(slow) and self.backend.evaluates_here
            self.writer.offer(self.recorder.snapshot(), at_once=at_once)

    def _reason_to_stop(self, update: Update | None) -> str | None:
        if self.signals.received or (self.writer and self.writer.has_given_up):
            return "interrupted"
        if (limit := self.record.limits.seconds) and self.record.seconds >= limit:
            return "finished"
        if self.callback and update and update.batches:
            return "stopped" if self.callback(Result(self.recorder.data())) else None
        return None

    def _check_outcome(self) -> None:
        """A run that ended without a front has failed, or found nothing feasible."""
        record, recorder = self.record, self.recorder
        has_front = len(recorder.front) and record.status != "failed"
        if has_front or record.status in ("interrupted", "stopped"):
            return
        if 0 < record.failures == record.evaluations:
            record.status = "failed"
            if not recorder.first_failure:  # they all came before this resume
                raise ObjectiveError(
                    "the budget went on evaluations that failed; raise it to go on"
                )
            genes, note = recorder.first_failure
            raise ObjectiveError(
                f"all {record.evaluations} evaluations failed. The first, of "
                f"{str(record.schema.designs(genes)[0])[:500]}:\n{note.trace or note.error}"
            )
        if len(recorder.least_violating):
            record.status = "infeasible"

    def _explain_interruption(self) -> None:
        done = f"interrupted after {self.record.evaluations:,} evaluations"
        if label := self.recorder.storage.label:
            say(f"{done}; saved in {label}. To go on, add {option('resume', True)}")
        else:
            say(f"{done}; with {option('output')} a run is saved, and can resume")
