"""One call of `optimize`, from building the search to handing over the result."""

import signal
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from microga_ray.api.launch import Launch
from microga_ray.api.options import RunOptions
from microga_ray.api.progress import Display, say
from microga_ray.api.recorder import Recorder
from microga_ray.api.supervisor import Backend, Supervisor
from microga_ray.backends.capacity import is_ray_job
from microga_ray.backends.serial import Pair
from microga_ray.backends.warmup import compile_once
from microga_ray.errors import ObjectiveError
from microga_ray.execution.signals import Signals
from microga_ray.islands.checkpoint import opening
from microga_ray.results.result import Result
from microga_ray.search.plan import Plan
from microga_ray.storage.run_storage import Storage

Callback = Callable[[Result], object]


class Run:
    def __init__(self, options: RunOptions, launch: Launch, keeping: Storage) -> None:
        self.launch, self.keeping = launch, keeping
        plan, self.info = options.plan(launch.problem, keeping.saved)
        self.info["timeout"] = launch.placement.timeout
        launch.limit_setup(self.info["limits"]["seconds"])
        given = len(keeping.initial.genes) if keeping.initial else 0
        self.plan = replace(plan, solo=launch.placement.chosen == "serial", given=given)

    def execute(self, callback: Callback | None, *, progress: bool) -> Result:
        if finished := self.keeping.already_finished(self.info["limits"]):
            say(f"{self.keeping.label} is finished; raise its limit, or choose another output")
            return finished
        compile_once(self.plan)
        backend = self._prepare()
        self._warn_of_lost_output()
        with Signals() as signals:
            try:
                self._supervise(backend, signals, callback, progress=progress)
            except Exception as error:  # also a callback's, which must not cost the run
                error.result = self._result()  # type: ignore[attr-defined]
                raise
        if self.info["status"] == "interrupted":
            self._explain_interruption()
        result = self._result()
        result._signal = signals.received or signal.SIGINT
        return result

    def _prepare(self) -> Backend:
        """Build the search, as a new one or from what the folder holds."""
        plan, keeping = self.plan, self.keeping
        if pair := self._replay(plan):
            memory, backend = pair.coordinator.drain().memory, self.launch.serial(pair)
        else:
            plan = replace(plan, attempt=self.info["attempt"] + bool(keeping.saved))
            start = opening(plan, keeping.initial, keeping.past(), self.info["cycles"])
            memory, backend = start.memory, self.launch.backend(plan, start)
        self.info |= {
            "attempt": plan.attempt,
            "backend": self.launch.placement.chosen,
            "islands": 0,
        }
        self.recorder = Recorder(plan, self.info, keeping.keep)
        self.recorder.population, self.recorder.members = memory
        self.recorder.fronts = keeping.fronts
        self.recorder.recall(keeping.initial, keeping.past(), np.vstack(memory))
        if keeping.saved:
            self.recorder.event("resume", f"resumed after {self.info['evaluations']:,} evaluations")
        return backend

    def _replay(self, plan: Plan) -> Pair | None:
        """A serial run goes on exactly where it was, by running again on its saved results."""
        saved = self.keeping.saved
        if not (saved and plan.solo and saved["backend"] == "serial" and saved["attempt"] == 0):
            return None
        if saved["status"] == "stalled" or saved["failures"] == saved["evaluations"]:
            return None  # it would only end the same way again
        pair = Pair(plan, opening(plan, self.keeping.initial))
        return pair if pair.replay(self.keeping.past()) else None

    def _supervise(
        self, backend: Backend, signals: Signals, callback: Callback | None, *, progress: bool
    ) -> None:
        with ExitStack() as stack:  # unwound from the last: save first, then end the workers
            stack.callback(backend.close)
            if writer := self.keeping.writer:
                writer.start(self._result())
                stack.callback(lambda: writer.close(self._result()))
            if display := Display(self.info) if progress else None:
                stack.callback(display.close)
            should_stop = (lambda: callback(self._result())) if callback else None
            try:
                with signals.impatient():
                    backend.start()
                status = Supervisor(
                    backend, self.recorder, signals, writer, display, should_stop
                ).run()
            except KeyboardInterrupt:
                status = "interrupted"
            except BaseException:
                self.info["status"] = "failed"
                raise
            self._conclude(status)

    def _conclude(self, status: str) -> None:
        info, first = self.info, self.recorder.first_failure
        info["status"] = status
        if status in ("interrupted", "stopped") or (status != "failed" and self.recorder.has_front):
            return
        if 0 < info["failures"] == info["evaluations"]:
            info["status"] = "failed"
            if not first:  # they all came before this resume
                raise ObjectiveError(
                    "the budget went on evaluations that failed; raise it to go on"
                )
            point, note = first
            design = self.plan.schema.designs(point)[0]
            raise ObjectiveError(
                f"all {info['evaluations']} evaluations failed. The first, of "
                f"{str(design)[:500]}:\n{note.trace or note.error}"
            )
        if len(self.recorder.closest):
            info["status"] = "infeasible"

    def _result(self) -> Result:
        result = self.recorder.snapshot()(self.keeping.history(self.info["evaluations"]))
        result._folder = self.keeping.root
        return result

    def _warn_of_lost_output(self) -> None:
        if is_ray_job() and "runtime_resources" in (self.keeping.root or ""):
            say(
                f"WARNING: {self.keeping.root} is in Ray's temporary copy of the job's folder, and "
                "is lost with it; give an absolute path or a URI, or use `microga-ray submit`"
            )

    def _explain_interruption(self) -> None:
        done = f"interrupted after {self.info['evaluations']:,} evaluations"
        if self.keeping.label:
            say(f"{done}; saved in {self.keeping.label}. To go on, add --resume (resume=True)")
        else:
            say(f"{done}; with --output (output=) a run is saved, and can resume")
