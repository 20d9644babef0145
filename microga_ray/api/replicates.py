"""What the driver makes of designs that were evaluated more than once."""

import numpy as np

from microga_ray.arrays import Floats, chain
from microga_ray.problem.evaluations import Evaluations, Note
from microga_ray.problem.schema import Schema
from microga_ray.search.designs.points import KEY, VIOLATION
from microga_ray.search.noisy_front import Estimates, NoisyFront
from microga_ray.search.plan import Plan
from microga_ray.storage.run_data import LEAST_VIOLATING_KEPT

_WATCHED = 20_000  # evaluations, among which differing results are looked for
_ROUNDING = 1e-5  # relative; a result may have been copied with six digits
DIFFERING = (
    "a design gave different results, so the front holds the luckiest ones; "
    "use noisy=True (--noisy) to estimate the true values"
)


def estimate_columns(schema: Schema) -> list[str]:
    """What the front of a noisy run has besides the usual columns."""
    return [*(f"{name}_se" for name in schema.outputs), "repeats"]


class DifferingResults:
    """Notices noise in a run that does not expect any."""

    def __init__(self, plan: Plan) -> None:
        self.outputs, self.left = plan.space.layout.outputs, _WATCHED
        self.first: dict[float, Floats] = {}  # each design's first outputs, by its key

    def are_among(self, points: Floats) -> bool:
        points, self.left = points[: self.left], max(self.left - len(points), 0)
        points = points[np.isfinite(points[:, self.outputs]).all(axis=1)]
        for key, outputs in zip(
            points[:, KEY].tolist(), points[:, self.outputs].copy(), strict=True
        ):
            first = self.first.setdefault(key, outputs)
            if first is not outputs and not np.allclose(first, outputs, _ROUNDING, 0):
                return True
        return False


class NoisyResults:
    """All results of a noisy run, and their front."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.points = plan, plan.space.layout.blank(0)
        self._front = NoisyFront(plan, LEAST_VIOLATING_KEPT)
        self._latest = 0, self._front.estimate(self.points)

    def add(self, points: Floats) -> None:
        self.points = chain(self.points, points[points[:, VIOLATION] < np.inf])

    def estimates(self, count: int) -> Estimates:
        """From the first `count` results. Any thread may ask."""
        if (latest := self._latest)[0] != count:
            latest = self._latest = count, self._front.estimate(self.points[:count])
        return latest[1]

    def annotate(self, designs: Evaluations, estimates: Estimates) -> Evaluations:
        """`designs`, with their standard errors and repeats as extras."""
        errors, notes = np.empty_like(estimates.errors), {}
        errors[:, self.plan.space.goals.source] = estimates.errors
        names = estimate_columns(self.plan.schema)
        for row in range(len(designs.genes)):
            values = [*errors[row].tolist(), int(estimates.repeats[row])]
            own, extras = (
                dict(zip(names, values, strict=True)),
                designs.notes.get(row, Note()).extras,
            )
            notes[row] = Note(extras=own | (extras or {}) | own)
        return designs._replace(notes=notes)
