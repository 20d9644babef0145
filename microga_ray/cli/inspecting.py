"""The commands that come after a run, or during one."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import microga_ray as mg
from microga_ray.cli import arguments
from microga_ray.cli.arguments import Json, RunFolder


def show(run: RunFolder, as_json: Json = False) -> None:
    """Summarise a run, and sketch its front."""
    from microga_ray.results.export import to_json
    from microga_ray.results.render.summary import sketch

    result = mg.load(run)
    if as_json:
        record = result.data.record.to_dict()
        keys = ["name", "status", "evaluations", "failures", "seconds", "causes", "problem"]
        keys += ["seed", "algorithm", "screening", "backend", "islands"]
        tables = {
            "front": result.front.to_pylist(),
            "least_violating": result.least_violating.to_pylist(),
        }
        print(to_json({key: record[key] for key in keys} | tables))
        return
    print(result)
    if min(result.F.shape) > 1:
        print(f"\n{sketch(result.F, list(result.data.schema.objectives))}")


def report(
    run: RunFolder,
    output: Annotated[
        Path | None, Option("--output", "-o", help="By default report.html in the run folder.")
    ] = None,
) -> None:
    """Write a run's report, as one HTML file that works offline."""
    print(mg.load(run).report(output))


def pick(
    run: RunFolder,
    weight: Annotated[
        list[str] | None, Option(metavar="NAME=N", help="An objective's importance.")
    ] = None,
    target: Annotated[
        list[str] | None, Option(metavar="NAME=N", help="A value to come closest to.")
    ] = None,
    limit: Annotated[
        list[str] | None, Option("--limit", metavar="LIMIT", help="Such as 'mass<=12'.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Choose one design of the front: by default the knee."""
    from microga_ray.results.export import to_json
    from microga_ray.results.render.summary import plain

    design = mg.load(run).pick(
        weights=arguments.values(weight, "--weight") or None,
        target=arguments.values(target, "--target") or None,
        limits=arguments.limits(limit, "--limit"),
    )
    print(
        to_json(design)
        if as_json
        else plain("\n".join(f"{name} = {value}" for name, value in design.items()))
    )


def export(
    run: RunFolder,
    file: Annotated[Path, Argument(help="Ending in .csv, .json or .parquet.")],
    history: Annotated[
        bool, Option("--history", help="Every evaluation, and not just the front.")
    ] = False,
) -> None:
    """Write a run's front to a file."""
    print(mg.load(run).export(file, history=history))


def compare(runs: Annotated[list[str], Argument(metavar="RUN...")], as_json: Json = False) -> None:
    """Put runs on one scale: that of their combined front."""
    from microga_ray.results import measures
    from microga_ray.results.export import to_json
    from microga_ray.results.render.summary import grid
    from microga_ray.storage.uris import without_secrets

    rows = measures.compare({without_secrets(run): mg.load(run).data for run in runs})
    legend = "Higher is better for the hypervolume, and lower for IGD+ and epsilon."
    print(to_json(rows) if as_json else f"{grid(rows)}\n{legend}")
