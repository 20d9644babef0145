"""The numbers that the report's figures are drawn from, as JSON's own types."""

import hashlib
import math
from typing import Any

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.results.analysis.convergence import Convergence
from microga_ray.results.analysis.designs import DesignColumns, evenly
from microga_ray.results.analysis.quantities import Quantity
from microga_ray.results.analysis.run_view import RunView, Standing

MOST_PER_STANDING = 1500  # designs drawn behind the front
_BINS = 24
_LONGEST_LIST = 100


def columns(run: RunView, shown: list[Quantity]) -> list[dict[str, Any]]:
    schema = run.schema
    return [
        {
            "name": each.name,
            "label": each.label,
            "digits": each.digits,
            "goal": schema.objectives.get(each.name),
            "limit": numbers(np.array(schema.constraints.get(each.name, ()))),
            "isVariable": each.variable is not None,
            "isList": each.is_list,
            "isLog": each.is_log,
            "bounds": each.bounds,
            "options": each.options,
        }
        for each in shown
    ]


def designs(run: RunView, shown: list[Quantity], best_rows: Ints) -> dict[str, Any]:
    """By standing. Those behind the front are thinned evenly over the run."""
    best = run.best.take(best_rows)
    groups = {
        "best": _rows(best, shown, with_lists=True),
        "baselines": _rows(run.baselines, shown, with_lists=True),
    }
    for standing in list(Standing)[1:]:
        rows = np.flatnonzero(run.standings == standing)
        thinned = run.tried.take(rows[evenly(len(rows), MOST_PER_STANDING)])
        groups[standing.name.lower()] = _rows(thinned, shown, with_lists=False)
    return groups


def key_of(designs: DesignColumns, row: int) -> int:
    """Names a design from one update of a live report to the next, also if it has no id."""
    digest = hashlib.blake2b(designs.keys[row], digest_size=6)  # which JavaScript holds exactly
    return int.from_bytes(digest.digest())


def histogram(run: RunView, variable: Quantity) -> dict[str, Any]:
    """All the designs that were tried, by their value of one variable and their standing."""
    values, levels = run.tried[variable.name], run.levels(variable)
    active = np.isfinite(values)
    if variable.bounds:
        low, high = variable.bounds
        if levels <= 2 * _BINS and not variable.is_log:
            half = (high - low) / (levels - 1) / 2
            edges = np.linspace(low - half, high + half, int(levels) + 1)
        else:
            edges = (np.geomspace if variable.is_log else np.linspace)(low, high, _BINS + 1)
    else:
        edges = np.arange(levels + 1) - 0.5
    counts = {
        standing.name.lower(): np.histogram(values[active & (run.standings == standing)], edges)[0]
        for standing in Standing
    }
    return {"edges": edges.tolist(), "counts": {key: each.tolist() for key, each in counts.items()}}


def progress(curve: Convergence) -> dict[str, Any]:
    return {
        "evaluations": curve.evaluations.tolist(),
        "best": [numbers(column) for column in curve.best.T],
        "quality": numbers(curve.quality, 5),
    }


def numbers(values: Floats, digits: int = 17) -> list[float | None]:
    """JSON has neither NaN nor infinity."""
    return [
        float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values.tolist()
    ]


def _rows(designs: DesignColumns, shown: list[Quantity], *, with_lists: bool) -> list[Any]:
    def cells(each: Quantity) -> list[Any]:
        if each.is_list:
            lists = designs[each.name][:, :_LONGEST_LIST]
            return [numbers(items) if with_lists else None for items in lists]
        return numbers(designs[each.name], each.digits + 3)

    errors = [each for each in shown if each.name in designs.errors]
    rows = []
    for row, (id_, *values) in enumerate(
        zip(numbers(designs.ids), *map(cells, shown), strict=True)
    ):
        rows.append({"key": key_of(designs, row), "id": id_, "values": values})
        if errors:
            rows[-1]["errors"] = {
                shown.index(each): numbers(designs.errors[each.name][row : row + 1], 2)[0]
                for each in errors
            }
    return rows
