"""How the front grew, and whether more evaluations are likely to pay."""

from typing import NamedTuple

import numpy as np

from microga_ray import indicators
from microga_ray.arrays import Floats, Ints
from microga_ray.results.analysis.baseline import change
from microga_ray.results.analysis.quantities import counted, listed, percent
from microga_ray.results.analysis.run_view import RunView

_EARLIER = 0.75  # the verdict compares the front with that after this share of the evaluations
_LITTLE, _MUCH = 0.002, 0.01  # gains in hypervolume
_FEWEST, _FEWEST_PER_VARIABLE = 20, 5  # evaluations for a verdict
_NOTABLE = 1e-4  # change in a best value, as a share of the front's extent
_STEPS = 40
_LONG_HISTORY = 500  # above which its fronts are slow to measure, beyond three objectives


class Convergence(NamedTuple):
    evaluations: Ints
    best: Floats  # (evaluations, objectives) in the user's signs; NaN until there is a front
    quality: Floats  # the hypervolume, as a share of the last


def convergence(run: RunView) -> Convergence:
    """Needs a front."""
    fronts = _fronts(run)
    last = fronts[max(fronts)]
    volumes = np.array(
        [indicators.hypervolume(indicators.scaled(front, last)) for front in fronts.values()]
    )
    best = [np.fmin.reduce(front, axis=0, initial=np.nan) for front in fronts.values()]
    return Convergence(np.array(list(fronts)), best * run.schema.signs, volumes / volumes[-1])


def should_run_longer(run: RunView, curve: Convergence | None) -> list[str]:
    """The answer, and then the evidence for it."""
    if run.data.record.status == "exhausted":
        return ["No: every possible design has been evaluated."]
    if curve is None:
        return [
            "Perhaps: no design is feasible yet. First check that the limits can be met at all."
        ]
    total = int(curve.evaluations[-1])
    earlier = np.flatnonzero(curve.evaluations <= _EARLIER * total)
    if total < max(_FEWEST, _FEWEST_PER_VARIABLE * len(run.free_variables)) or not len(earlier):
        return [f"Probably: {counted(total, 'evaluation')} cannot show that the front has settled."]
    then = earlier[-1]
    lately = f"the last {counted(total - int(curve.evaluations[then]), 'evaluation')}"
    if np.isnan(curve.best[then, 0]):
        return [f"Yes: the first feasible design came within {lately}."]
    gain = max(1 - curve.quality[then], 0)
    answer = "Yes" if gain >= _MUCH else "Only to refine" if gain >= _LITTLE else "Probably not"
    progress = _changes_of_best(run, curve.best[then], curve.best[-1])
    if len(run.schema.objectives) == 1:
        sentences = [f"{answer}: after {lately}, {progress}."]
    else:
        added = f"{percent(gain)} of the front's quality" if gain else "nothing to the front"
        sentences = [f"{answer}: {lately} brought {added}.", f"After them, {progress}."]
    if gain < _MUCH:
        sentences.append("A search can settle on a local front. Another seed is the test of that.")
    return sentences


def _changes_of_best(run: RunView, earlier: Floats, latest: Floats) -> str:
    notable = np.abs(latest - earlier) > _NOTABLE * np.ptp(run.best.minimised, axis=0)
    changes = [
        f"the best {name} is {change(run.quantities[name], earlier[at], latest[at])}"
        for at, name in enumerate(run.schema.objectives)
        if notable[at]
    ]
    return listed(changes) or "no best value has changed much"


def _fronts(run: RunView) -> dict[int, Floats]:
    """From the history, which is exact, or else as they were saved on the way."""
    total, tried = len(run.history), run.tried
    is_slow = len(run.schema.objectives) > 3 and len(tried) > _LONG_HISTORY
    feasible = tried.feasible & run.allowed
    if run.is_noisy or not total or not feasible.any() or (is_slow and run.data.earlier_fronts):
        last = {run.data.record.evaluations: run.best.minimised}
        return dict(sorted((run.data.earlier_fronts | last).items()))
    counts = np.union1d(np.linspace(0, total, _STEPS + 1).astype(int), np.geomspace(1, total, 12))
    fronts, front, start = {}, tried.minimised[:0], 0
    for count in np.unique(counts.round().astype(int)).tolist():
        rows = slice(start, start := len(tried) - total + count)
        fresh = tried.minimised[rows][feasible[rows]]
        fronts[count] = front = indicators.nondominated(np.vstack([front, fresh]))
    return fronts
