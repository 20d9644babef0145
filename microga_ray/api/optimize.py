"""The one entry function."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal, Never

from microga_ray import checks
from microga_ray.api.launch import Launch
from microga_ray.api.options import RunOptions, as_problem
from microga_ray.api.placement import Placement
from microga_ray.api.run import say_new_warnings, start_run
from microga_ray.api.supervisor import Supervisor
from microga_ray.api.warm_start import read_warm_start
from microga_ray.backends.capacity import is_ray_job
from microga_ray.console import is_watched, say
from microga_ray.problem.problem import Problem
from microga_ray.results.result import Result
from microga_ray.settings import Adaptive, Paper, SettingChanges
from microga_ray.storage.record import Limits, RunRecord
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
    assume: Mapping[str, Any] | None = None,
    noisy: bool | None = None,
    reproducible: bool | None = None,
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
        Evaluations to start from: rows, a table, a CSV, Excel or Parquet file, a result or a run
        folder.
    assume
        The values that new variables had in `initial`, which has no column for them.
    noisy
        For an objective whose results vary. The search repeats designs, and the front states
        estimates, each with its standard error in ``<name>_se``, and the count of ``repeats``.
    reproducible
        Let the seed and the number of islands fix the history, on any back end and whatever dies.
    cache
        False lets a design be evaluated again, when the search happens to breed it again.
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
        Continue the run in `output`, if there is one. What is left open stays as it was. Bounds,
        limits and the choice of objectives may change, and options may be added.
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
    if reproducible is not None:
        checks.flag("reproducible", reproducible)
    problem = as_problem(problem)
    limits = evaluations, seconds, cycles, stall
    options = RunOptions(
        *limits, algorithm, screening, seed, prefer, retries, cache, timeout, noisy=noisy
    )
    wanted = cpus_per_island, gpus_per_island, resources_per_island
    placement = Placement(backend, islands, *wanted, address, timeout)
    launch = Launch(problem, placement)
    if reproducible and not resume:
        placement.fixed_islands()
    designs, warnings = read_warm_start(problem, initial, assume)
    if output is None:
        storage = Storage(problem.schema, designs, history=history)
    else:
        from microga_ray.storage.folder_storage import FolderStorage  # noqa: PLC0415 - Arrow

        if not resume or not isinstance(algorithm, SettingChanges):
            options.record(problem, placement.chosen)  # a wrong argument leaves no folder behind
        storage = FolderStorage(problem.region, designs, output, resume=resume)
    try:
        earlier = storage.earlier.record if storage.earlier else None
        if earlier:
            reproducible = bool(earlier.reproducible) if reproducible is None else reproducible
            resumed = placement.for_resuming(earlier, reproducible=reproducible)
            launch = launch if resumed == placement else Launch(problem, resumed)
        if reproducible:
            fixed = (earlier and earlier.reproducible) or launch.placement.fixed_islands()
            options = replace(options, reproducible=fixed)
        record = options.record(problem, launch.placement.chosen, earlier, warnings)
        if storage.earlier and _is_finished(storage.earlier.record, record.limits):
            say(f"{storage.label} is finished; raise its limit, or choose another output")
            if not storage.problem_change:  # otherwise its front must be saved anew
                say_new_warnings(record, earlier)
                return Result(storage.earlier)
        _warn_of_temporary_output(storage.root or "")
        with launch.start_early(record, storage):
            run = start_run(record, storage, problem.region)
        supervisor = Supervisor(launch.backend(run), run.recorder, callback)
        return supervisor.run(progress=progress)
    finally:
        storage.release()


def _is_finished(earlier: RunRecord, limits: Limits) -> bool:
    if earlier.status == "stalled":
        return earlier.limits == limits
    pairs = zip((earlier.evaluations, earlier.seconds, earlier.cycles), limits, strict=False)
    spent = any(limit and used >= limit for used, limit in pairs)
    return spent and earlier.status in ("finished", "infeasible")


def _warn_of_temporary_output(folder: str) -> None:
    if is_ray_job() and "runtime_resources" in folder:
        say(
            f"WARNING: {folder} is in Ray's temporary copy of the job's folder, and is lost with "
            "it; give an absolute path or a URI, or use `microga-ray submit`"
        )
