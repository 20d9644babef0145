"""The objective, packed for another process, with the surroundings that it expects."""

import contextlib
import inspect
import os
import secrets
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import cloudpickle

from microga_ray.console import option
from microga_ray.errors import ObjectiveError, users_trace
from microga_ray.execution import main_script
from microga_ray.execution.main_script import MainScript
from microga_ray.problem.problem import Problem
from microga_ray.problem.simulators.command import Command
from microga_ray.problem.simulators.simulator import Simulator

_THREAD_LIMITS = ["OMP", "OPENBLAS", "MKL", "NUMEXPR", "BLIS"]
# By which Ray gives an island its cards: NVIDIA's, AMD's, and two of Intel's.
_GPU_VARIABLES = [
    "CUDA_VISIBLE_DEVICES",
    "HIP_VISIBLE_DEVICES",
    "ZE_AFFINITY_MASK",
    "ONEAPI_DEVICE_SELECTOR",
]


@dataclass(frozen=True)
class Task:
    pickled: bytes
    outputs: list[str]
    timeout: float | None
    folder: str
    path: list[str]
    environment: dict[str, str] | None  # None on a cluster, whose nodes have their own
    threads: int | None
    script: MainScript
    simulator: Simulator | None
    setup_limit: float | None = None  # seconds
    moved: dict[str, str] = field(default_factory=dict)  # where the user's folders now are
    stderr: str | None = None  # a file that is passed on to the user's standard error
    token: str = field(default_factory=lambda: secrets.token_hex(6))  # names this run's folders

    @classmethod
    def pack(cls, problem: Problem, timeout: float | None, threads: int | None) -> Self:
        try:
            pickled = main_script.dumps(problem)
        except Exception as error:
            raise TypeError(
                f"the objective cannot be sent to a worker{_culprit(problem.function)}: {error}; "
                "create such things in the problem's setup=, "
                f"or use {option('backend', 'serial')} without a timeout"
            ) from None
        path = [os.path.abspath(entry) for entry in sys.path]
        outputs, script = problem.schema.outputs, MainScript.current()
        simulator = problem.function.simulator if isinstance(problem.function, Command) else None
        surroundings = os.getcwd(), path, dict(os.environ)
        return cls(pickled, outputs, timeout, *surroundings, threads, script, simulator)

    def for_cluster(self) -> Self:
        return replace(self, environment=None)

    def worker_environment(self) -> dict[str, str]:
        """A thread limit that the user set stands. One that Ray set does not."""
        limits = {
            f"{name}_NUM_THREADS": str(self.threads) for name in _THREAD_LIMITS if self.threads
        }
        if self.environment is None:
            return dict(os.environ) | limits
        if "OMP_NUM_THREADS" in self.environment:
            limits = {}
        gpus = {name: os.environ[name] for name in _GPU_VARIABLES if name in os.environ}
        return limits | self.environment | gpus

    def unpack(self) -> Problem:
        """Move into the user's surroundings, and load the problem."""
        if self.stderr:
            os.dup2(os.open(self.stderr, os.O_WRONLY | os.O_APPEND), 2)
        self.extend_path()
        with contextlib.suppress(OSError):
            os.chdir(self.relocate(self.folder))
        try:
            problem: Problem = main_script.loads(self.pickled)
        except (Exception, SystemExit) as error:
            raise ObjectiveError(
                f"a worker cannot load the objective:\n{users_trace(error)}"
            ) from None
        if isinstance(problem.function, Command):
            problem.function.simulator = problem.function.simulator.moved(self.relocate)
            problem.function.simulator.check_programs()
        return problem

    def extend_path(self) -> None:
        """Let this process import the user's modules. An island needs them for `require`."""
        sys.path[:] = dict.fromkeys([*map(self.relocate, self.path), *sys.path])

    def relocate(self, path: str) -> str:
        for old, new in self.moved.items():
            if Path(path).is_relative_to(old):
                return str(Path(new, Path(path).relative_to(old)))
        return path


def _culprit(function: Any) -> str:
    try:
        used = inspect.getclosurevars(function)
        parts = {**used.nonlocals, **used.globals}
    except TypeError:
        parts = getattr(function, "__dict__", {})
    for name, value in parts.items():
        try:
            cloudpickle.dumps(value)
        except Exception:
            return f", because it uses {name!r}"
    return ""
