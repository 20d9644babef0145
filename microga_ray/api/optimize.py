"""The one entry function."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal, Never

from microga_ray import checks
from microga_ray.api.launch import Launch
from microga_ray.api.options import RunOptions, as_initial, as_problem
from microga_ray.api.placement import Placement
from microga_ray.api.progress import is_watched
from microga_ray.api.run import Run
from microga_ray.problem.problem import Problem
from microga_ray.results.result import Result
from microga_ray.settings import Adaptive, Paper
from microga_ray.storage.run_storage import Storage


def optimize(
    problem: Problem | str,
    *,
    evaluations: int | None = None,
    seconds: float | None = None,
    cycles: int | None = None,
    stall: int | None = None,
    algorithm: str | Adaptive | Paper | None = None,
    screening: bool | Literal["auto"] | None = None,
    prefer: Mapping[str, Any] | None = None,
    seed: int | None = None,
    initial: Any = None,
    cache: bool | None = None,
    backend: str = "auto",
    islands: int | Literal["all"] | None = None,
    cpus_per_island: float = 1,
    gpus_per_island: float = 0,
    resources_per_island: Mapping[str, float] | None = None,
    address: str | None = None,
    timeout: float | None = None,
    retries: int | None = None,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    history: bool = False,
    progress: bool | None = None,
    callback: Callable[[Result], object] | None = None,
    **unknown: Never,
) -> Result:
    """Search for the trade-off front of a problem, or of the catalog's problem of that name.

    Parameters
    ----------
    evaluations, seconds, cycles
        Limits on the whole run, of which the first reached ends it. With none: 2,000 evaluations.
    stall
        Also stop once this many evaluations add under 0.1% to the hypervolume.
    algorithm
        ``"adaptive"`` (the default) or ``"paper"``, or their settings.
    screening
        Short for the same setting of `Adaptive`.
    prefer
        The part of the front to concentrate on, such as ``{"mass": "<= 12"}``.
    seed
        Fixes the result of a serial run.
    initial
        Evaluations to start from: rows, a table, a CSV or Parquet file, a result or a run folder.
    cache
        False lets a design be evaluated again, for a noisy objective.
    backend
        ``"serial"``, ``"process"`` or ``"ray"``. ``"auto"`` is Ray where there is one to join,
        processes for several islands or a timeout, and else serial.
    islands
        Evaluations at a time. On processes and Ray, by default as many as fit.
    cpus_per_island, gpus_per_island, resources_per_island
        What an island reserves. No CPU suits an objective that mostly waits.
    address
        Of a Ray cluster to join.
    timeout, retries
        Seconds before an evaluation is killed, and further tries of one that fails.
    output
        The run folder: a path or a URI. Without it nothing is written.
    resume
        Continue the run in `output`, if there is one. What is left open stays as it was.
    history
        Keep every evaluation in memory, where there is no `output`.
    progress
        Show progress. By default only on a terminal or in a notebook.
    callback
        Gets the result so far as evaluations come in, and ends the run by returning True.

    Returns
    -------
    Result
        Also after Ctrl-C or SIGTERM, with the status ``interrupted``.

    Examples
    --------
    >>> optimize("zdt1", evaluations=200, seed=1).evaluations
    200
    """
    checks.no_keywords(optimize, unknown)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r}")
    if checks.flag("resume", resume) and output is None:
        raise ValueError("resume needs the output folder of the run to continue")
    history = checks.flag("history", history)
    progress = is_watched() if progress is None else checks.flag("progress", progress)
    problem = as_problem(problem)
    options = RunOptions(
        evaluations, seconds, cycles, stall, algorithm, screening, seed, prefer, retries, cache
    )
    wanted = cpus_per_island, gpus_per_island, resources_per_island
    launch = Launch(problem, Placement(backend, islands, *wanted, address, timeout))
    designs = as_initial(problem, initial)
    if output is None:
        keeping = Storage(problem.schema, designs, history=history)
    else:
        from microga_ray.storage.folder_storage import FolderStorage

        options.plan(problem, None)  # so that a wrong argument leaves no folder behind
        keeping = FolderStorage(problem.schema, designs, output, resume=resume)
    try:
        if timeout is None and (earlier := (keeping.saved or {}).get("timeout")):
            launch = Launch(problem, replace(launch.placement, timeout=earlier))
        return Run(options, launch, keeping).execute(callback, progress=progress)
    finally:
        keeping.release()
