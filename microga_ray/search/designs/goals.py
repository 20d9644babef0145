"""From what an objective returned to what the search compares: signs and violation."""

from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.compiling import helper, kernel
from microga_ray.search.designs.points import INFEASIBLE, NUMBER, SOURCE, VIOLATION, Layout

_UNKNOWN_CONSTRAINT = 1e6  # so that a skipped design ranks behind those that were simulated


class Goals(NamedTuple):
    """One entry for each output. Limits on an objective are preferences, not constraints."""

    source: Ints  # its column among the values that the objective returns
    sign: Floats
    low: Floats
    high: Floats
    scale: Floats


@helper
def violation(layout: Layout, goals: Goals, point: Floats) -> float:
    """Infinite outputs beside a broken constraint are those of a simulation that was skipped."""
    missed = broken = unknown = 0.0
    is_skipped = False
    for i in range(len(goals.sign)):
        value = point[layout.genes + i] * goals.sign[i]
        if np.isnan(value):
            return np.inf
        if np.isinf(value):
            is_skipped |= i < layout.objectives
            unknown += _UNKNOWN_CONSTRAINT * (i >= layout.objectives)
            continue
        excess = max(goals.low[i] - value, value - goals.high[i], 0.0) / goals.scale[i]
        if i < layout.objectives:
            missed += excess
        else:
            broken += excess
    if (is_skipped or unknown) and not (is_skipped and broken):
        return np.inf
    return INFEASIBLE + min(broken + unknown, 1e300) if broken > 0 else 0.5 * missed / (1 + missed)


@kernel
def write_results(
    layout: Layout, goals: Goals, outputs: Floats, source: int, first: int, points: Floats
) -> None:
    """Write `outputs` into `points`, as the evaluations of `source` numbered from `first` on."""
    for row in range(len(outputs)):
        for i in range(len(goals.sign)):
            points[row, layout.genes + i] = outputs[row, goals.source[i]] * goals.sign[i]
        points[row, VIOLATION] = violation(layout, goals, points[row])
        points[row, SOURCE], points[row, NUMBER] = source, first + row
