"""Compiling the kernels ahead of a run: once for a machine, and not once for each island."""

import gc
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from microga_ray.compiling import HINT, cache_folder
from microga_ray.console import say
from microga_ray.islands.checkpoint import first_checkpoint
from microga_ray.islands.coordinator import Coordinator
from microga_ray.islands.island import Island
from microga_ray.islands.messages import IslandId
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.schema import make_schema
from microga_ray.search.adaptive.search import AdaptiveSearch
from microga_ray.search.designs.points import GIVEN, ORIGIN, RANDOM, VIOLATION
from microga_ray.search.plan import Plan
from microga_ray.search.start import make_search, start_search
from microga_ray.settings import Adaptive, Paper


def is_compiled(plan: Plan) -> bool:
    return all(marker.exists() for marker in _markers(plan))


def _markers(plan: Plan) -> list[Path]:
    parts = [type(plan.settings).__name__, *["screening"] * (plan.screening is not False)]
    return [cache_folder() / f"{part}.done" for part in parts]


def compile_once(plan: Plan) -> None:
    if is_compiled(plan):
        return
    from microga_ray.storage.folder import Folder  # noqa: PLC0415 - Arrow
    from microga_ray.storage.ownership import Claim  # noqa: PLC0415

    with Claim(Folder(cache_folder()), wait=np.inf):
        if not is_compiled(plan):
            say("compiling for this machine, once (about 20 s)")
            _compile_on_two_cores(plan)
            for marker in _markers(plan):
                marker.touch()


def _compile_on_two_cores(plan: Plan) -> None:
    environment = os.environ | {HINT: str(cache_folder()), "PYTHONPATH": os.pathsep.join(sys.path)}
    share = "screening" if plan.screening is not False else type(plan.settings).__name__
    silent: dict[str, Any] = {"stderr": subprocess.DEVNULL}  # what it fails to do is done here
    other = subprocess.Popen([sys.executable, "-m", __name__, share], env=environment, **silent)
    gc.freeze()  # or the collector goes over all that is loaded, again and again
    try:
        _compile_observing(_toy(type(plan.settings)(), screening=False))
        other.wait()
    finally:
        gc.unfreeze()
        other.kill()
        other.wait()
    load_kernels(plan)


def _toy(settings: Adaptive | Paper, *, screening: bool) -> Plan:
    return Plan(make_schema({"a": (0, 1), "b": (0, 1)}, 2, 0), settings, 0, screening=screening)


def _compile_observing(toy: Plan) -> None:
    search = start_search(toy)
    Coordinator(toy, first_checkpoint(search))
    points = toy.points(Evaluations(np.eye(2), np.eye(2), {}), GIVEN)
    search.observe_known(points)
    points[:, ORIGIN] = RANDOM
    search.observe(points)
    search.update()


def _compile_proposing(share: str) -> None:
    search = make_search(_toy(Paper() if share == "Paper" else Adaptive(), screening=False))
    search.propose(4, search.nothing)
    if share == "screening":
        _call_model("local")


def _call_model(which: str) -> None:
    """Have the local or the global model choose a design."""
    search = make_search(_toy(Adaptive(), screening=True))
    assert isinstance(search, AdaptiveSearch) and search.local_screening and search.global_screening
    points = search.space.layout.points(np.random.default_rng(0).random((12, 2)))
    points[:, 2:4], points[:, VIOLATION] = points[:, :2], 0
    if which == "local":
        search.memory.archive.size[0] = 1
        search.local_screening.learn(points)
        search.local_screening.choose(points[:4], 1.0, points[:0])
    else:
        search.global_screening.learn(points)
        search.global_screening.choose(points[:1], 1.0, points[:0])


def load_kernels(plan: Plan) -> None:
    """Call every kernel that `plan` needs, on a toy problem."""
    if plan.screening is not False:
        _call_model("local")
        _call_model("global")
    toy = _toy(type(plan.settings)(), screening=False)
    coordinator = Coordinator(toy, first_checkpoint(start_search(toy)))
    coordinator.admit((island := Island(toy, IslandId(0), 0)).name)
    while island.spent < 70:
        if reply := coordinator.handle(island.report(0)):
            island.receive(reply)
        genes = island.take()[:, :2].copy()
        island.finish(Evaluations(genes, genes, {}, *np.zeros((2, len(genes)))))


if __name__ == "__main__":
    gc.disable()
    _compile_proposing(sys.argv[1])
