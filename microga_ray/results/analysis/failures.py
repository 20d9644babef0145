"""Where in the variables the failed evaluations lie."""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Flags, Floats, Ints
from microga_ray.problem.variables import Real
from microga_ray.results.analysis.designs import DesignColumns, evenly
from microga_ray.results.analysis.quantities import Quantity, counted, percent
from microga_ray.results.analysis.run_view import RunView

_MOST_REGIONS, _MOST_CONDITIONS = 3, 2
_MOST_ROWS, _MOST_VARIABLES = 5000, 200
_EVIDENCE = 5.0  # log-likelihood that a condition must gain, beyond what the best of many would


class Condition(NamedTuple):
    gain: float
    variable: Quantity
    relation: str  # "≤", "≥" or "is"
    value: float

    def holds(self, designs: DesignColumns) -> Flags:
        compare = {"≤": np.less_equal, "≥": np.greater_equal, "is": np.equal}[self.relation]
        return np.asarray(compare(designs[self.variable.name], self.value))

    def __str__(self) -> str:
        """Rounded outwards, so that it still holds for each of its designs."""
        value, rounding = self.value, {"≤": ROUND_CEILING, "≥": ROUND_FLOOR}.get(self.relation)
        if rounding and isinstance(self.variable.variable, Real):
            value = float(
                Context(self.variable.digits, rounding).create_decimal(repr(float(value)))
            )
        return f"{self.variable.name} {self.relation} {self.variable.with_unit(value)}"


def where_failures_lie(run: RunView) -> list[str]:
    """Peel off the regions, of one or two conditions each, in which failures gather."""
    rest, sentences = run.history, list[str]()
    if rest.failed.all() or not rest.failed.any():
        return []
    while len(sentences) < _MOST_REGIONS and (region := _region(run, rest)):
        inside = np.all([condition.holds(rest) for condition in region], axis=0)
        share = _failed(rest.take(inside))
        sentences.append(f"Where {' and '.join(map(str, region))}, {share} failed.")
        rest = rest.take(~inside)
    if not sentences:
        return ["The failures do not gather clearly in any range of one variable."]
    return [*sentences, f"Elsewhere, {_failed(rest)} failed."]


def _failed(designs: DesignColumns) -> str:
    failed = int(designs.failed.sum())
    share = f" ({percent(failed / len(designs))})" if 0 < failed < len(designs) else ""
    return f"{failed:,} of {counted(len(designs), 'evaluation')}{share}"


def _region(run: RunView, designs: DesignColumns) -> list[Condition]:
    failed = designs.failed
    groups = np.flatnonzero(failed), np.flatnonzero(~failed)  # so that rare failures all stay
    sample = designs.take(np.concatenate([rows[evenly(len(rows), _MOST_ROWS)] for rows in groups]))
    variables, region = run.free_variables[:_MOST_VARIABLES], list[Condition]()
    while variables and len(region) < _MOST_CONDITIONS and len(set(sample.failed)) > 1:
        found = (each for variable in variables for each in _conditions(variable, sample))
        best = max(found, key=lambda each: each.gain, default=None)
        if best is None or best.gain < _EVIDENCE + math.log(len(variables)):
            break
        region.append(best)
        sample = sample.take(best.holds(sample))
    return region


def _conditions(variable: Quantity, designs: DesignColumns) -> Iterator[Condition]:
    """The best condition of each form on one variable."""
    active, failed = np.isfinite(designs[variable.name]), designs.failed
    levels, level = np.unique(designs[variable.name][active], return_inverse=True)
    if not len(levels):
        return
    counts = np.array([np.bincount(level), np.bincount(level, failed[active])])
    forms = {"≤": counts.cumsum(axis=1), "≥": counts[:, ::-1].cumsum(axis=1)[:, ::-1]}
    size, failures = len(failed), failed.sum()
    for relation, (inside, failures_inside) in (
        {"is": counts} if variable.options else forms
    ).items():
        gains = (
            _log_likelihood(inside, failures_inside)
            + _log_likelihood(size - inside, failures - failures_inside)
            - _log_likelihood(size, failures)
        ) * (failures_inside * size > failures * inside)
        yield Condition(gains.max(), variable, relation, levels[gains.argmax()])


def _log_likelihood(size: Floats | Ints | int, failures: Floats | int) -> Floats:
    """Of so many failures, at their own rate."""
    counts = np.array([failures, size - failures], float)
    return np.asarray((counts * np.log(np.maximum(counts, 1) / np.maximum(size, 1))).sum(axis=0))
