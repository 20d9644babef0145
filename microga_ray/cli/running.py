"""The `run` command."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from typer import Exit, Option

from microga_ray.cli import arguments


def _option(text: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=text, metavar=metavar, show_default=False)


@contextmanager
def _without_gc() -> Iterator[None]:
    """Keep the garbage collector from what is made here, which saves 0.2 s of a short run."""
    gc.disable()
    yield
    gc.freeze()
    gc.enable()


def run(
    problem: arguments.ProblemName,
    evaluations: Annotated[
        int | None, _option("The most calls of the objective. [default: 2000]")
    ] = None,
    seconds: Annotated[float | None, _option("Stop after this long.")] = None,
    cycles: Annotated[int | None, _option("Stop after this many cycles.")] = None,
    stall: Annotated[int | None, _option("Stop once this many evaluations add under 0.1%.")] = None,
    output: Annotated[
        str | None, _option("The run folder: a path or a URI.", "--output", "-o")
    ] = None,
    resume: Annotated[
        bool | None, _option("Continue the run in the output folder.", "--resume")
    ] = None,
    initial: Annotated[
        str | None, _option("Evaluations to start from: CSV, Excel, Parquet or a run folder.")
    ] = None,
    assume: Annotated[
        list[str] | None,
        _option("A new variable's value in the initial designs.", metavar="NAME=VALUE"),
    ] = None,
    seed: Annotated[int | None, _option("Fixes the result of a serial run.")] = None,
    algorithm: Annotated[str | None, _option("adaptive or paper.")] = None,
    setting: Annotated[
        list[str] | None, _option("A setting of the algorithm.", "--set", metavar="NAME=VALUE")
    ] = None,
    screening: Annotated[bool | None, _option("Pin screening on or off.")] = None,
    noisy: Annotated[
        bool | None, _option("Results vary: repeat designs, and state estimates.")
    ] = None,
    cache: Annotated[bool | None, _option("--no-cache lets a design be bred again.")] = None,
    reproducible: Annotated[
        bool | None, _option("Let the seed and the number of islands fix the history.")
    ] = None,
    prefer: Annotated[
        list[str] | None, _option("Concentrate on, say, 'mass<=12'.", metavar="LIMIT")
    ] = None,
    backend: Annotated[str | None, _option("auto, serial, process or ray.")] = None,
    islands: Annotated[str | None, _option("Evaluations at a time, or 'all'.", metavar="N")] = None,
    cpus_per_island: Annotated[
        float | None, _option("0 for an objective that waits. [default: 1]")
    ] = None,
    gpus_per_island: Annotated[float | None, _option("GPUs that an island reserves.")] = None,
    resource: Annotated[
        list[str] | None, _option("A Ray resource for each island.", metavar="NAME=N")
    ] = None,
    address: Annotated[str | None, _option("Of a Ray cluster to join: auto or host:port.")] = None,
    timeout: Annotated[float | None, _option("Seconds before an evaluation is killed.")] = None,
    retries: Annotated[int | None, _option("Further tries of an evaluation that fails.")] = None,
    progress: Annotated[bool | None, _option("Show progress. [default: on]")] = None,
    report: Annotated[bool, _option("Write report.html into the run folder. [default: on]")] = True,
) -> None:
    """Search for a problem's front. Flags override a study file."""
    flags = dict(locals())
    with _without_gc():
        from microga_ray.api.optimize import optimize

    found, options = prepare(flags)
    options.setdefault("progress", True)
    result = optimize(found, **options)
    print(result, flush=True)
    if options.get("output") is None:
        print("nothing was saved; give --output to keep a run")
    else:
        from microga_ray.results.render.document import render
        from microga_ray.storage.folder import Folder

        folder, saved = Folder(options["output"]), ["front.parquet", "history/"]
        if report:
            folder.write("report.html", render(result.data).encode())
            saved.append("report.html")
        print(f"saved in {folder.label}: {', '.join(saved)}")
    if result.status == "interrupted":
        raise Exit(128 + result.data.signal)


def prepare(flags: dict[str, Any], *, evaluates: bool = True) -> tuple[Any, dict[str, Any]]:
    """The problem and the keywords of `optimize`, from the arguments of `run`."""
    from microga_ray.settings import SettingChanges

    given = {
        name: value
        for name, value in flags.items()
        if value not in (None, [], ()) and name != "report"
    }
    find = arguments.find_runnable if evaluates else arguments.find_problem
    problem, options = find(given.pop("problem"))
    if given.get("algorithm", (own := options.get("algorithm", "adaptive"))) != own:
        options.pop("settings", None)
    if not isinstance(options.get("settings", {}), dict):
        raise TypeError("settings must be a table, headed [run.settings]")
    settings = options.pop("settings", {}) | arguments.values(given.pop("setting", None), "--set")
    if "prefer" in given:
        given["prefer"] = arguments.limits(given["prefer"], "--prefer")
    if "assume" in given:
        given["assume"] = arguments.pairs(given["assume"], "--assume")
    if "resource" in given:
        given["resources_per_island"] = arguments.values(given.pop("resource"), "--resource")
    if given.get("islands", "").removeprefix("-").isdecimal():
        given["islands"] = int(given["islands"])
    options |= given
    if settings:
        options["algorithm"] = SettingChanges(options.get("algorithm"), settings)
    return problem, options
