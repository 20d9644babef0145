"""The commands that come before a run: `init`, `check` and `problems`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from microga_ray.cli import arguments
from microga_ray.console import say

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
        list[str] | None, Option("--at", metavar="NAME=VALUE", help="Else near its middle.")
    ] = None,
    timeout: Annotated[
        float | None, Option(help="Seconds before the evaluation is killed.")
    ] = None,
) -> None:
    """Evaluate one design, and show what went in and came out."""
    from microga_ray.api.trial import run_trial, trial_design
    from microga_ray.problem.simulators import failures
    from microga_ray.problem.simulators.command import Command
    from microga_ray.problem.simulators.preview import filled_in
    from microga_ray.results.render.summary import cell, plain

    found, options = arguments.find_runnable(problem)
    schema, genes = found.schema, trial_design(found, arguments.pairs(at, "--at"))
    design = schema.designs(genes)[0]
    given = {name: "" if value is None else str(value) for name, value in design.items()}
    inactive = {name: ["inactive"] for name, rows in schema.inactive(genes).items() if rows[0]}
    _list("in", given, schema.units, inactive)
    if isinstance(found.function, Command):
        print(plain("\n".join(filled_in(found.function.simulator, design))), flush=True)
    outputs, note, seconds, sources = run_trial(found, genes, timeout or options.get("timeout"))
    if note.status != "ok":
        print(plain(f"{note.status} after {seconds:.3g} s: {note.trace or note.error}"))
        raise Exit(1)
    if sources:
        print(plain("\n".join(["read:", *(f"  {n} from {at}" for n, at in sources.items())])))
    remarks = {name: [sense] for name, sense in schema.objectives.items()}
    for name, limit in schema.constraints.items():
        verdict = "met" if limit.low <= outputs[name] <= limit.high else "not met"
        remarks.setdefault(name, []).append(f"{limit}: {verdict}")
    results = {name: cell(value) for name, value in (outputs | (note.extras or {})).items()}
    _list(f"out, after {seconds:.3g} s", results, schema.units, remarks)
    if line := results.get(failures.WARNING):
        say(plain(f"WARNING: {failures.doubt(line)}"))


def problems() -> None:
    """List the built-in problems."""
    from microga_ray.catalog.entries import ENTRIES

    print(f"{'name':12}variables  objectives  constraints")
    for name, entry in ENTRIES.items():
        sizes = f"{len(entry.bounds):9}{entry.objectives:12}{entry.constraints:13}"
        print(f"{name:12}{sizes}  {entry.summary}")


def _list(
    title: str, values: dict[str, str], units: dict[str, str], remarks: dict[str, list[str]]
) -> None:
    from microga_ray.results.render.summary import plain

    print(f"{title}:")
    for name, value in values.items():
        unit = f" {units[name]}" if value and name in units else ""
        remark = f"  ({'; '.join(remarks[name])})" if name in remarks else ""
        print(plain(f"  {name} = {value}{unit}{remark}"), flush=True)
