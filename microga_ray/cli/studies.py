"""The commands that come before a run: `init`, `check` and `problems`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from microga_ray.cli import arguments

_STARTER = Path(__file__).with_name("starter")


def init(
    path: Annotated[Path, Argument(help="The study file, or a folder for it.")] = Path(
        "study.toml"
    ),
) -> None:
    """Write a commented study file, with a toy simulator to replace."""
    study = path if path.suffix.lower() == ".toml" else path / "study.toml"
    if study.exists():
        raise ValueError(f"{study} exists already; give another name")
    study.parent.mkdir(parents=True, exist_ok=True)
    for target, name in ((study, "study.toml"), (study.with_name("toy_beam.py"), "toy_beam.py")):
        if not target.exists():
            target.write_bytes((_STARTER / name).read_bytes())
            print(f"wrote {target}")
    print(f"next: microga-ray check {study}, then microga-ray run {study}")


def check(
    problem: arguments.ProblemName,
    at: Annotated[
        list[str] | None, Option("--at", metavar="NAME=VALUE", help="Else the middle of its range.")
    ] = None,
    timeout: Annotated[
        float | None, Option(help="Seconds before the evaluation is killed.")
    ] = None,
) -> None:
    """Evaluate one design, and show what went in and came out."""
    import numpy as np

    from microga_ray import checks
    from microga_ray.api.launch import Launch
    from microga_ray.api.placement import Placement
    from microga_ray.problem.evaluations import Note
    from microga_ray.problem.simulators.command import Command
    from microga_ray.problem.simulators.preview import filled_in
    from microga_ray.results.render.summary import plain

    found, options = arguments.find_runnable(problem)
    schema, chosen = found.schema, arguments.pairs(at, "--at")
    for name in chosen:
        checks.one_of("variable", name, schema.variables, "--at")
    middle = {
        name: each.values(np.array([each.middle()]))[0] for name, each in schema.variables.items()
    }
    genes = np.array([schema.encode(middle | chosen)], float)
    design = schema.designs(genes)[0]
    _list("in", design)
    if isinstance(found.function, Command):
        print(plain("\n".join(filled_in(found.function.simulator, design))), flush=True)
    placement = Placement("serial", 1, 1, 0, None, None, timeout or options.get("timeout"))
    evaluator = Launch(found, placement).evaluator()
    try:
        outcome = next(each for each in evaluator.run(genes) if len(each.outputs))
    finally:
        evaluator.close()
    note = outcome.notes.get(0, Note())
    if note.status != "ok":
        print(plain(f"{note.status} after {outcome.seconds[0]:.3g} s: {note.trace or note.error}"))
        raise Exit(1)
    outputs = dict(zip(schema.outputs, outcome.outputs[0].tolist(), strict=True))
    remarks = {name: [sense] for name, sense in schema.objectives.items()}
    for name, limit in schema.constraints.items():
        verdict = "met" if limit.low <= outputs[name] <= limit.high else "not met"
        remarks.setdefault(name, []).append(f"{limit}: {verdict}")
    _list(f"out, after {outcome.seconds[0]:.3g} s", outputs | (note.extras or {}), remarks)


def problems() -> None:
    """List the built-in problems."""
    from microga_ray.catalog.entries import ENTRIES

    print(f"{'name':12}variables  objectives  constraints")
    for name, entry in ENTRIES.items():
        sizes = f"{len(entry.bounds):9}{entry.objectives:12}{entry.constraints:13}"
        print(f"{name:12}{sizes}  {entry.summary}")


def _list(title: str, values: dict[str, Any], remarks: dict[str, list[str]] | None = None) -> None:
    from microga_ray.results.render.summary import cell, plain

    print(f"{title}:")
    for name, value in values.items():
        remark = f"  ({'; '.join(remarks[name])})" if remarks and name in remarks else ""
        print(plain(f"  {name} = {cell(value)}{remark}"), flush=True)
