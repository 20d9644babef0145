"""Reading `initial=`, and saying what came of it."""

import os
from collections.abc import Mapping
from typing import Any

from microga_ray import checks
from microga_ray.console import option, say
from microga_ray.problem import fingerprint
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.problem import Problem
from microga_ray.results.result import Result
from microga_ray.storage import uris
from microga_ray.storage.run_data import RunData


def read_warm_start(
    problem: Problem, given: Any, assume: Mapping[str, Any] | None
) -> tuple[Evaluations | None, list[str]]:
    """The designs, and the warnings that their results bring with them."""
    if given is None:
        if assume:
            raise ValueError(f"assume states what initial designs lack; give {option('initial')}")
        return None, []
    from microga_ray.storage.initial.sources import open_source  # noqa: PLC0415 - Arrow
    from microga_ray.storage.initial.warm_start import read_initial  # noqa: PLC0415

    label = "initial"
    if isinstance(given, str | os.PathLike):
        label += f" {uris.without_secrets(os.fspath(given))}"
    with checks.about(label):
        source = open_source(given.data if isinstance(given, Result) else given)
        start = read_initial(problem.region, source, assume)
    say(f"{label}: {start.account(problem.schema.outputs)}")
    has_results = isinstance(source, RunData) and start.designs.evaluated.any()
    warnings = _warnings(problem, source) if has_results else []
    return start.designs if len(start.designs.genes) else None, warnings


def _warnings(problem: Problem, run: RunData) -> list[str]:
    earlier = "in the run that gave the initial results, "
    found = [earlier + each.removeprefix(earlier) for each in run.record.warnings]
    if changed := fingerprint.difference(run.record.fingerprint, fingerprint.fingerprint(problem)):
        found.append(f"the simulator has changed since the initial results ({changed})")
    return found
