"""Compiling the kernels ahead of a run: once for a machine, and not once for each island."""

import gc
import os
import subprocess
import sys
from typing import Any

import numpy as np

from microga_ray.api.progress import say
from microga_ray.compiling import HINT, cache_folder
from microga_ray.islands.checkpoint import opening
from microga_ray.islands.coordinator import Coordinator
from microga_ray.islands.island import Island
from microga_ray.islands.messages import IslandId
from microga_ray.problem.evaluations import Outcome
from microga_ray.problem.schema import make_schema
from microga_ray.search.adaptive.search import AdaptiveSearch
from microga_ray.search.designs.points import VIOLATION
from microga_ray.search.plan import Plan
from microga_ray.settings import Adaptive, Paper


def compile_once(plan: Plan) -> None:
    plain = cache_folder() / f"{type(plan.settings).__name__}.done"
    done = plain if plan.screening is False else cache_folder() / "screening.done"
    if done.exists():
        return
    from filelock import FileLock

    with FileLock(cache_folder() / "lock"):
        if not done.exists():
            say("compiling for this machine, once (about 20 s)")
            _compile_on_two_cores(plan)
            plain.touch()
            done.touch()


def _compile_on_two_cores(plan: Plan) -> None:
    environment = os.environ | {HINT: str(cache_folder()), "PYTHONPATH": os.pathsep.join(sys.path)}
    share = "screening" if plan.screening is not False else type(plan.settings).__name__
    silent: dict[str, Any] = {"stderr": subprocess.DEVNULL}  # what it fails to do is done here
    with subprocess.Popen([sys.executable, "-m", __name__, share], env=environment, **silent):
        gc.freeze()  # or the collector goes over all that is loaded, again and again
        _compile_absorbing(_toy(type(plan.settings)(), screening=False))
        gc.unfreeze()
    rehearse(plan)


def _toy(settings: Adaptive | Paper, *, screening: bool) -> Plan:
    return Plan(make_schema({"a": (0, 1), "b": (0, 1)}, 2, 0), settings, 0, screening=screening)


def _compile_absorbing(toy: Plan) -> None:
    Coordinator(toy, opening(toy, None))
    search, points = Island(toy, IslandId(0), 0).search, toy.points(np.eye(2), np.eye(2))
    search.set_screening(on=False)
    search.adopt(points)
    search.absorb(points)


def _compile_proposing(share: str) -> None:
    toy = _toy(Paper() if share == "Paper" else Adaptive(), screening=True)
    search = Island(toy, IslandId(0), 0).search
    if isinstance(search, AdaptiveSearch) and search.screen and share == "screening":
        points = toy.space.layout.blank(20)
        points[:, :4], points[:, VIOLATION] = np.random.default_rng(0).random((20, 4)), 0
        search.memory.archive.size[0] = 1
        search.screen.learn(points)
        search.screen.choose(points[:4], 1.0, points[:0])
    search.propose(4, 1)


def rehearse(plan: Plan) -> None:
    """Call every kernel that `plan` needs, on a toy problem."""
    toy = _toy(type(plan.settings)(), screening=plan.screening is not False)
    coordinator, island = Coordinator(toy, opening(toy, None)), Island(toy, IslandId(0), 0)
    coordinator.admit(island.name)
    while island.spent < 70:
        if reply := coordinator.handle(island.report(0)):
            island.receive(reply)
        designs = island.take()
        times = np.zeros(len(designs))
        island.finish(Outcome(designs[:, :2].copy(), times, times, {}))


if __name__ == "__main__":
    gc.disable()
    _compile_proposing(sys.argv[1])
