"""Several runs on one scale."""

from typing import Any

import numpy as np

from microga_ray import indicators
from microga_ray.results.result import Result


def compare(runs: dict[str, Result]) -> list[dict[str, Any]]:
    """Indicators of each run against the front of all of them, which is scaled from 0 to 1."""
    first, *_ = runs.values()
    fronts = [run._objectives_like(first, name) * first.schema.signs for name, run in runs.items()]
    best = indicators.nondominated(np.vstack(fronts))
    if not len(best):
        raise ValueError("none of the runs has a feasible design")
    reference, rows = indicators.scaled(best, best), []
    for (name, run), front in zip(runs.items(), fronts, strict=True):
        points = indicators.scaled(front, best)
        rows.append(
            {
                "run": name,
                "evaluations": run.evaluations,
                "designs": len(front),
                "hypervolume": indicators.hypervolume(points),
                "igd_plus": indicators.igd_plus(points, reference),
                "epsilon": indicators.epsilon(points, reference),
            }
        )
    return rows
