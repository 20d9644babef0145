"""What holds the front back: variables on a bound, and active constraints."""

import math
from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Flags, Floats
from microga_ray.problem.limits import Limit
from microga_ray.results.analysis.designs import DesignColumns, evenly
from microga_ray.results.analysis.quantities import Quantity, counted, listed
from microga_ray.results.analysis.run_view import RunView

ON_BOUND = 0.01  # of the variable's range
AT_LIMIT = 0.02  # of the limit, or of the output's spread if that is less
_CAUTION = 1.645  # standard errors, which a noisy front keeps from a limit
_NOTABLE = 0.2  # of the front's designs
_MOST_COMPARED = 2000


class BoundReached(NamedTuple):
    variable: Quantity
    side: str  # "lower" or "upper"
    bound: float
    designs: int  # of the front


class ConstraintUse(NamedTuple):
    output: Quantity
    limit: Limit
    at_limit: int  # designs of the front
    band: float  # how near to the limit those are
    nearest: float  # the value nearest to the limit: on the front, or else of all designs
    broken: int  # designs tried
    excluded: int  # designs that would improve the front, and break this limit alone


def bounds_reached(run: RunView) -> list[BoundReached]:
    """The most frequent first. A variable with two values is always on a bound, and is left out."""
    found = []
    for each in run.free_variables:
        if each.bounds and run.levels(each) > 2:
            position = each.position(run.best[each.name])
            for end, side in enumerate(("lower", "upper")):
                if designs := int((np.abs(position - end) <= ON_BOUND).sum()):
                    found.append(BoundReached(each, side, each.bounds[end], designs))
    return sorted(found, key=lambda each: -each.designs)


def constraint_uses(run: RunView) -> list[ConstraintUse]:
    """The tightest first."""
    limits, known = run.schema.constraints, _known(run)
    if not limits or not len(run.best):
        return []
    breaks = known.breaks
    lone = (np.sum(list(breaks.values()), axis=0) == 1) & known.has_results
    lone[lone] = _would_improve(run, known.minimised[lone])
    uses = []
    for name, limit in limits.items():
        values = np.concatenate([run.best[name], known[name]])
        if not len(values := values[np.isfinite(values)]):
            continue
        margins = np.minimum(values - limit.low, limit.high - values)
        band = _tolerance(limit, values)
        if run.has_front:
            margins = margins[: len(run.best)]
            caution = _CAUTION * np.nan_to_num(run.best.errors.get(name, 0))
            at_limit = int((margins <= band + caution).sum())
            nearest = values[margins.argmin()]
        else:
            at_limit, nearest = 0, values[np.abs(margins).argmin()]
        broken, excluded = int(breaks[name].sum()), int((breaks[name] & lone).sum())
        output = run.quantities[name]
        uses.append(ConstraintUse(output, limit, at_limit, band, nearest, broken, excluded))
    return sorted(uses, key=lambda use: (-use.at_limit, -use.excluded, -use.broken))


def what_holds_back(run: RunView, bounds: list[BoundReached], uses: list[ConstraintUse]) -> str:
    if not run.has_front:
        return _why_infeasible(run, uses)
    size = len(run.best)
    causes = [
        (each.designs, f"the {each.side} bound of {each.variable.name}")
        for each in bounds
        if each.designs >= _NOTABLE * size
    ]
    causes += [
        (use.at_limit, f"the limit on {use.output.name}")
        for use in uses
        if use.at_limit or use.excluded
    ]
    if not causes:
        return "No bound or constraint holds back much of the front."
    texts = [
        f"{text} ({designs:,} of {size:,} designs)" if designs and size > 1 else text
        for designs, text in sorted(causes, key=lambda cause: -cause[0])
    ]
    return f"{'The front' if size > 1 else 'The best design'} presses against {listed(texts)}."


def _known(run: RunView) -> DesignColumns:
    return run.tried.take(run.allowed & ~run.tried.failed)


def _why_infeasible(run: RunView, uses: list[ConstraintUse]) -> str:
    known = len(_known(run))
    if not known or not uses:
        return "No design meets all the limits at once."
    if never := [use for use in uses if use.broken == known]:
        texts = [
            f"{use.output.name} {use.output.limit_text(use.limit)} "
            f"(the nearest was {use.output.with_unit(use.nearest)})"
            for use in never
        ]
        return f"No design met {listed(texts)}."
    return (
        "Each limit was met by some design, but never all at once. The hardest is that on "
        f"{uses[0].output.name}, which {uses[0].broken:,} of {counted(known, 'design')} broke."
    )


def _tolerance(limit: Limit, values: Floats) -> float:
    spread = float(np.ptp(np.quantile(values, [0.05, 0.95])))
    sizes = [abs(bound) for bound in limit if bound and math.isfinite(bound)]
    return AT_LIMIT * min(spread, limit.high - limit.low, *sizes)


def _would_improve(run: RunView, points: Floats) -> Flags:
    """Which points dominate a design of the front."""
    front = run.best.minimised[evenly(len(run.best) * run.has_front, _MOST_COMPARED)]
    improves = np.zeros(len(points), bool)
    for design in front:
        rows = np.flatnonzero((points <= design).all(axis=1))
        improves[rows] |= (points[rows] < design).any(axis=1)
    return improves
