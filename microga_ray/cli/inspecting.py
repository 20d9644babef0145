"""The commands that come after a run, or during one."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import microga_ray as mg
from microga_ray.cli import arguments
from microga_ray.cli.arguments import Json, RunFolder
from microga_ray.console import say

Objectives = Annotated[
    list[str] | None,
    Option(
        "--objective",
        metavar="NAME[=max]",
        help="Choose from the whole history, with these saved outputs as the objectives.",
    ),
]
Constraints = Annotated[
    list[str] | None,
    Option(
        "--constraint",
        metavar="LIMIT",
        help="Choose from the whole history, under these limits in place of all the run's own: "
        "such as 'stress<=150', or 'none'.",
    ),
]
Whole = Annotated[
    bool, Option("--all", help="Every nondominated design of the history, however many.")
]


def _open(
    run: str, objectives: list[str] | None, constraints: list[str] | None, whole: bool
) -> "mg.Result":
    result = mg.load(run)
    if not (objectives or constraints or whole):
        return result
    senses: dict[str, Any] = {}
    for each in objectives or ():
        name, sense = re.split(r"[=:](?=m(?:in|ax)\w*$)|$", each, maxsplit=1)
        senses[name.strip()] = sense or None
    limits = arguments.limits(
        [each for each in constraints or () if each != "none"], "--constraint"
    )
    return result.select(senses or None, limits if constraints else None)


def _with_warnings(result: "mg.Result") -> "mg.Result":
    """For the commands whose output has no room for them."""
    for warning in result.data.record.warnings:
        say(f"WARNING: {warning}")
    return result


def show(
    run: RunFolder,
    as_json: Json = False,
    objectives: Objectives = None,
    constraints: Constraints = None,
    whole: Whole = False,
) -> None:
    """Summarise a run, and sketch its front."""
    from microga_ray.results.export import to_json
    from microga_ray.results.render.summary import sketch

    result = _open(run, objectives, constraints, whole)
    if as_json:
        record = result.data.record.to_dict()
        keys = ["name", "status", "evaluations", "failures", "seconds", "causes", "problem"]
        keys += ["seed", "algorithm", "screening", "backend", "islands", "pending", "warnings"]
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
    objectives: Objectives = None,
    constraints: Constraints = None,
    whole: Whole = False,
) -> None:
    """Write a run's report, as one HTML file that works offline."""
    print(_open(run, objectives, constraints, whole).report(output))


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
    objectives: Objectives = None,
    constraints: Constraints = None,
    whole: Whole = False,
) -> None:
    """Choose one design of the front: by default the knee."""
    from microga_ray.results.export import to_json
    from microga_ray.results.render.summary import plain
    from microga_ray.storage.kept_folders import EVALUATIONS
    from microga_ray.storage.tables import own_name

    result = _with_warnings(_open(run, objectives, constraints, whole))
    design = result.pick(
        weights=arguments.values(weight, "--weight") or None,
        target=arguments.values(target, "--target") or None,
        limits=arguments.limits(limit, "--limit"),
    )
    schema, lines = result.data.schema, []
    for name, value in design.items():
        unit = f" {schema.units[name]}" if name in schema.units and value is not None else ""
        lines.append(f"{name} = {value}{unit}")
    print(to_json(design) if as_json else plain("\n".join(lines)), flush=True)
    if (files := Path(run, EVALUATIONS, str(design[own_name(schema, "id")]))).is_dir():
        say(f"the solver's files are in {files}")


def export(
    run: RunFolder,
    file: Annotated[Path, Argument(help="Ending in .csv, .xlsx, .json or .parquet.")],
    history: Annotated[
        bool, Option("--history", help="Every evaluation, and not just the front.")
    ] = False,
    objectives: Objectives = None,
    constraints: Constraints = None,
    whole: Whole = False,
) -> None:
    """Write a run's front to a file."""
    print(_with_warnings(_open(run, objectives, constraints, whole)).export(file, history=history))


def compare(runs: Annotated[list[str], Argument(metavar="RUN...")], as_json: Json = False) -> None:
    """Put runs on one scale: that of their combined front."""
    from microga_ray.results import measures
    from microga_ray.results.export import to_json
    from microga_ray.results.render.summary import grid
    from microga_ray.storage.uris import without_secrets

    rows = measures.compare({without_secrets(run): mg.load(run).data for run in runs})
    legend = "Higher is better for the hypervolume, and lower for IGD+ and epsilon."
    print(to_json(rows) if as_json else f"{grid(rows)}\n{legend}")
