"""Choosing one design from a front."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from microga_ray import checks
from microga_ray.arrays import Floats
from microga_ray.problem.labels import by_name
from microga_ray.problem.schema import Schema
from microga_ray.storage.run_data import RunData

_BULGE = 0.02  # how far a knee must stand out from the plane through the front's extremes
_CORNER = 2 / 3  # of an objective's extent, beyond which a design is no compromise


def by_objective(schema: Schema, given: Any, what: str, missing: float | None) -> Floats:
    """A number for each objective, from a dict or a list. `missing` fills the gaps in a dict."""
    if not isinstance(given := by_name(given, schema.objectives), Mapping):
        if not np.iterable(given) or len(values := list(given)) != len(schema.objectives):
            raise ValueError(f"{what} needs a number for each of {', '.join(schema.objectives)}")
        given = dict(zip(schema.objectives, values, strict=True))
    numbers = {
        checks.one_of("objective", name, schema.objectives, what): checks.number(
            f"{what} of {name!r}", value
        )
        for name, value in given.items()
    }
    if not numbers or (missing is None and len(numbers) < len(schema.objectives)):
        raise ValueError(f"{what} needs a number for each of {', '.join(schema.objectives)}")
    return np.array([numbers.get(name, missing) for name in schema.objectives])


def picked(
    data: RunData, weights: Any = None, target: Any = None, limits: Any = None
) -> dict[str, Any]:
    """A row of the front's table, with the variables as the objective got them."""
    row = pick(data.schema, data.objectives, weights, target, limits)
    design = data.schema.designs(data.front.genes[row : row + 1])[0]
    return dict(data.front_table.slice(row, 1).to_pylist()[0] | design)


def pick(schema: Schema, objectives: Floats, weights: Any, target: Any, limits: Any) -> int:
    """The row of `objectives` to choose."""
    if not len(objectives):
        raise ValueError("the front is empty, so there is nothing to pick; see least_violating")
    rows = np.arange(len(objectives))
    for name, limit in schema.limits_on_objectives(limits or {}, "limits").items():
        values = objectives[rows, list(schema.objectives).index(name)]
        rows = rows[(limit.low <= values) & (values <= limit.high)]
        if not len(rows):
            span = f"{values.min():g} to {values.max():g}"
            raise ValueError(f"no design has {name} {limit}; it runs from {span}")
    importance: Floats = np.ones(len(schema.objectives))
    if weights is not None:
        importance = by_objective(schema, weights, "weights", missing=0)
        if importance.min() < 0 or not importance.any():
            raise ValueError("weights must not be negative, and one must be above 0")
    place = _scale(objectives * schema.signs)[rows]
    if target is not None:
        aim = by_objective(schema, target, "target", missing=np.nan)
        misses = (objectives[rows] - aim) / _extent(objectives)
        scores = np.nansum(importance * misses**2, axis=1)
    elif weights is not None:
        scores = place @ importance
    else:
        scores = _scale(place).sum(axis=1) if has_knee(place) else _scale(place).max(axis=1)
    return int(rows[np.lexsort((place.sum(axis=1), scores))[0]])


def has_knee(front: Floats) -> bool:
    """Whether it bulges towards the ideal. If not, `pick` gives the most balanced design."""
    sums, worst = (place := _scale(front)).sum(axis=1), place.max(axis=1)
    # Beyond two objectives, a stray design can stretch the scale until a corner seems to bulge.
    is_corner = place.shape[1] > 2 and worst[sums.argmin()] > _CORNER
    return bool(sums.min() < 1 - _BULGE and not is_corner)


def _extent(points: Floats) -> Floats:
    return np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1)


def _scale(points: Floats) -> Floats:
    return np.asarray((points - points.min(axis=0)) / _extent(points))
