"""The one evaluation with which `check` tries a problem."""

import copy
import shutil
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from microga_ray import checks
from microga_ray.api.launch import Launch
from microga_ray.api.placement import Placement
from microga_ray.arrays import Floats
from microga_ray.problem.evaluations import Note
from microga_ray.problem.problem import Problem
from microga_ray.problem.simulators import failures
from microga_ray.problem.simulators.command import Command
from microga_ray.problem.simulators.simulator import Simulator
from microga_ray.problem.variables import Real
from microga_ray.search.designs.allowed import AllowedDesigns
from microga_ray.search.designs.unit_cube import from_cube, to_cube

_CANDIDATES = 512


class Trial(NamedTuple):
    outputs: dict[str, float]
    note: Note
    seconds: float
    sources: dict[str, str]  # where each of a simulator's results was read


def trial_design(problem: Problem, chosen: Mapping[str, Any]) -> Floats:
    """An allowed design near the middle with the `chosen` values, and few inactive variables."""
    schema, region = problem.schema, problem.region
    middle = _near_the_middle(problem)
    designs = middle
    if region.requirements or schema.conditions.when:
        others = AllowedDesigns(region, np.random.default_rng(0)).sample(_CANDIDATES)
        designs = np.vstack([middle, others])
    for name, value in chosen.items():
        variable = schema.variables[checks.one_of("variable", name, schema.variables, "--at")]
        with checks.about(f"variable {name!r}"):
            designs[:, schema.places[name]] = variable.encode(value)
    designs, allowed = region.admit(designs)
    inactive = sum(schema.inactive(designs).values(), np.zeros(len(designs)))
    distances = np.abs(to_cube(schema.genes, designs) - to_cube(schema.genes, middle)).sum(axis=1)
    best: Floats = designs[np.lexsort((distances, inactive, ~allowed))[:1]]
    region.check(best)
    return best


def run_trial(problem: Problem, genes: Floats, timeout: float | None) -> Trial:
    if not isinstance(problem.function, Command):
        return _evaluate(problem, genes, timeout)
    simulator, problem = problem.function.simulator, copy.copy(problem)
    simulator.check_programs()
    problem.function = partial(_simulate, simulator, folder := simulator.new_folder())
    trial = _evaluate(problem, genes, timeout)
    if trial.note.status != "ok":
        note = failures.with_remains(trial.note, simulator.steps, folder)
        return trial._replace(note=note._replace(trace=""))
    sources = simulator.reader.sources(folder, trial.outputs | (trial.note.extras or {}))
    shutil.rmtree(folder, ignore_errors=True)
    return trial._replace(sources=sources)


def _near_the_middle(problem: Problem) -> Floats:
    """Round numbers would hide a field that is too narrow, and equal ones two that are swapped."""
    schema = problem.schema
    shares = 0.45 + np.arange(1, len(schema.genes) + 1) * np.sqrt(2) % 1 / 10
    genes = from_cube(schema.genes, shares[None])
    for name, variable in schema.variables.items():
        if not isinstance(variable, Real):
            genes[:, schema.places[name]] = variable.middle()
    return genes


def _simulate(simulator: Simulator, folder: Path, /, **design: Any) -> dict[str, Any]:
    return simulator.evaluate(design, folder)


def _evaluate(problem: Problem, genes: Floats, timeout: float | None) -> Trial:
    evaluator = Launch(problem, Placement("serial", 1, 1, 0, None, None, timeout)).evaluator()
    try:
        made = next(each for each in evaluator.run(genes) if len(each.outputs))
    finally:
        evaluator.close()
    outputs = dict(zip(problem.schema.outputs, made.outputs[0].tolist(), strict=True))
    return Trial(outputs, made.notes.get(0, Note()), float(made.seconds[0]), {})
