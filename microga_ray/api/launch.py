"""Building the back end that a run asked for. Each is imported only when it is wanted."""

import math
from dataclasses import replace
from functools import partial

from microga_ray.api.placement import Placement
from microga_ray.api.supervisor import Backend
from microga_ray.backends.serial import Pair, SerialBackend
from microga_ray.execution import setup_limit
from microga_ray.execution.evaluator import Evaluator
from microga_ray.islands.messages import Checkpoint
from microga_ray.islands.worker_loop import Evaluates
from microga_ray.problem.command import Command
from microga_ray.problem.problem import Problem
from microga_ray.search.plan import Plan


class Launch:
    def __init__(self, problem: Problem, placement: Placement) -> None:
        """Raises now if the objective cannot go where it must."""
        if problem.function is None:
            raise TypeError("the problem has no function; give it one, or use Optimizer")
        self.problem, self.placement = problem, placement
        self.setup_limit: float | None = None
        alone = placement.chosen == "serial"
        self.in_process = (
            alone and not placement.timeout and not isinstance(problem.function, Command)
        )
        if not self.in_process:
            from microga_ray.execution.task import Task

            threads = None if alone else max(math.floor(placement.cpus_per_island), 1)
            self.task = Task.pack(problem, placement.timeout, threads)

    def limit_setup(self, seconds: float | None) -> None:
        """Keep a setup that hangs from outlasting a run of so many seconds."""
        self.setup_limit = setup_limit.allowance(seconds)
        if not self.in_process:
            self.task = replace(self.task, setup_limit=self.setup_limit)

    def serial(self, pair: Pair) -> Backend:
        return SerialBackend(pair, self.evaluator)

    def backend(self, plan: Plan, start: Checkpoint) -> Backend:
        placement = self.placement
        demand = placement.demand(start.books.evaluations.free)
        if placement.chosen == "serial":
            return self.serial(Pair(plan, start))
        if placement.chosen == "process":
            from microga_ray.backends.local import LocalBackend

            return LocalBackend(plan, start, self.task, demand.local_count())
        if not placement.has_cluster:
            from microga_ray.backends.ray.private import PrivateRayBackend

            return PrivateRayBackend(plan, start, self.task, demand)
        from microga_ray.backends.ray.cluster import RayBackend
        from microga_ray.backends.ray.shipping import users_folders

        folders = users_folders(self.problem)
        return RayBackend(plan, start, self.task.for_cluster(), demand, folders, placement.address)

    def evaluator(self) -> Evaluates:
        if self.in_process:
            return Evaluator(self.problem, self.setup_limit)
        from microga_ray.execution.fork_server import ForkServer
        from microga_ray.execution.subprocess_evaluator import SubprocessEvaluator

        evaluator = SubprocessEvaluator(
            self.task, partial(ForkServer.launch, self.task.worker_environment())
        )
        try:
            evaluator.start()
        except BaseException:
            evaluator.close()
            raise
        return evaluator
