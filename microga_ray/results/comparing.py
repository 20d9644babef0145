"""Several runs on one scale."""

from typing import Any

import numpy as np

from microga_ray import indicators
from microga_ray.results.result import Result


def compare(runs: dict[str, Result]) -> list[dict[str, Any]]:
    """Indicators of each run against the front of all of them, which is scaled from 0 to 1."""
    (first_name, first), *_ = runs.items()
    senses, fronts = first._schema.objectives, []
    for name, run in runs.items():
        if (own := run._schema.objectives) != senses:
            raise ValueError(f"{name} has the objectives {own}, but {first_name} has {senses}")
        fronts.append((run.F * run._schema.signs)[:, [list(own).index(each) for each in senses]])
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
