"""Building the back end that a run asked for."""

import math
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial

from microga_ray.api.options import make_plan
from microga_ray.api.placement import Placement
from microga_ray.api.run import StartedRun
from microga_ray.backends.base import Backend
from microga_ray.backends.early_start import EarlyStart
from microga_ray.backends.local import LocalBackend
from microga_ray.backends.ordered import OrderedBackend
from microga_ray.backends.ray.private import PrivateRayBackend
from microga_ray.backends.ray.shipping import users_folders
from microga_ray.backends.serial import SerialBackend
from microga_ray.backends.warmup import is_compiled
from microga_ray.execution import setup_limit
from microga_ray.execution.evaluator import Evaluates, Evaluator
from microga_ray.execution.subprocess_evaluator import SubprocessEvaluator
from microga_ray.execution.system import launch_server
from microga_ray.execution.task import Task
from microga_ray.islands.checkpoint import Checkpoint, first_checkpoint
from microga_ray.problem.problem import Problem
from microga_ray.problem.simulators.command import Command
from microga_ray.search.plan import Plan
from microga_ray.search.start import first_designs, make_search
from microga_ray.settings import Adaptive
from microga_ray.storage.record import RunRecord
from microga_ray.storage.run_storage import Storage


class Launch:
    def __init__(self, problem: Problem, placement: Placement) -> None:
        """Raises now if the objective cannot go where it must."""
        if problem.function is None:
            raise TypeError("the problem has no function; give it one, or use Optimizer")
        self.problem, self.placement = problem, placement
        self.setup_limit: float | None = None
        self.early: EarlyStart | None = None
        alone = placement.chosen == "serial"
        self.in_process = (
            alone and not placement.timeout and not isinstance(problem.function, Command)
        )
        if not self.in_process:
            threads = None if alone else max(math.floor(placement.cpus_per_island), 1)
            self.task = Task.pack(problem, placement.timeout, threads)

    def start_early(self, record: RunRecord, storage: Storage) -> AbstractContextManager[None]:
        """Have local islands evaluate the first sample during a block that compiles the kernels.

        That takes a run whose first designs are that sample, and whose time is not limited.
        """
        is_new = not (storage.earlier or storage.initial)
        is_plain = not (record.reproducible or record.limits.seconds)
        if self.placement.chosen == "process" and is_new and is_plain:
            plan = make_plan(record, None, self.problem.region)
            if isinstance(plan.settings, Adaptive) and not is_compiled(plan):
                islands = self.placement.demand(plan.evaluations).local_count()
                self.early = EarlyStart(self.task, first_designs(plan)[: plan.evaluations], islands)
        return self.early or nullcontext()

    def backend(self, run: StartedRun) -> Backend:
        search, recorder, record = run.search, run.recorder, run.recorder.record
        self.setup_limit = setup_limit.allowance(record.limits.seconds)
        if not self.in_process:
            self.task = replace(self.task, setup_limit=self.setup_limit)
        if self.placement.chosen == "serial":
            return SerialBackend(search, record.evaluations, record.failures, self.evaluator)
        left = search.plan.evaluations - record.evaluations
        if run.ordered:
            plan = search.plan.without_breeding()
            islands = self._islands(plan, first_checkpoint(make_search(plan)), left)
            return OrderedBackend(run.ordered, islands, recorder.storage.ahead)
        if self.early:
            recorder.origin = self.early.began
        start = first_checkpoint(search, record.evaluations, record.failures, recorder.recent)
        return self._islands(search.plan, start, left)

    def _islands(self, plan: Plan, start: Checkpoint, evaluations: int) -> Backend:
        placement, demand = self.placement, self.placement.demand(evaluations)
        if placement.chosen == "process":
            return LocalBackend(plan, start, self.task, demand.local_count(), self.early)
        if not placement.has_cluster:
            return PrivateRayBackend(plan, start, self.task, demand)
        from microga_ray.backends.ray.cluster import RayBackend  # noqa: PLC0415 - Ray

        folders = users_folders(self.problem)
        return RayBackend(plan, start, self.task.for_cluster(), demand, folders, placement.address)

    def evaluator(self) -> Evaluates:
        if self.in_process:
            return Evaluator(self.problem, self.setup_limit)
        launch = partial(launch_server, self.task.worker_environment())
        evaluator = SubprocessEvaluator(self.task, launch)
        try:
            evaluator.start()
        except BaseException:
            evaluator.close()
            raise
        return evaluator
