"""How good a run's front is: against the true front, or against other runs."""

from typing import Any

import numpy as np

from microga_ray import catalog, indicators
from microga_ray.arrays import Floats
from microga_ray.storage.run_data import RunData


def true_front(data: RunData) -> Floats | None:
    return catalog.true_front(**data.record.catalog) if data.record.catalog else None


def hypervolume(data: RunData) -> float:
    """With the true front, or else this one, scaled from 0 to 1."""
    front, true = data.objectives * data.schema.signs, true_front(data)
    like = front if true is None else true * data.schema.signs
    return indicators.hypervolume(indicators.scaled(front, like)) if len(front) else 0.0


def objectives_like(data: RunData, other: RunData, name: str) -> Floats:
    """A front's objectives, in the order of another run's."""
    own, wanted = data.schema.objectives, other.schema.objectives
    if own != wanted:
        raise ValueError(f"{name} has the objectives {own}, and not {wanted}")
    return data.objectives[:, [list(own).index(each) for each in wanted]]


def compare(runs: dict[str, RunData]) -> list[dict[str, Any]]:
    """Indicators of each run against the front of all of them, which is scaled from 0 to 1."""
    first, *_ = runs.values()
    fronts = [objectives_like(run, first, name) * first.schema.signs for name, run in runs.items()]
    best = indicators.nondominated(np.vstack(fronts))
    if not len(best):
        raise ValueError("none of the runs has a feasible design")
    reference, rows = indicators.scaled(best, best), []
    for (name, run), front in zip(runs.items(), fronts, strict=True):
        points = indicators.scaled(front, best)
        rows.append(
            {
                "run": name,
                "evaluations": run.record.evaluations,
                "designs": len(front),
                "hypervolume": indicators.hypervolume(points),
                "igd_plus": indicators.igd_plus(points, reference),
                "epsilon": indicators.epsilon(points, reference),
            }
        )
    return rows
