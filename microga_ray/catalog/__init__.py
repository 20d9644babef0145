"""Built-in test problems, with their true fronts.

Examples
--------
>>> get("dtlz2", objectives=5)
<Problem dtlz2; variables: 14, objectives: 5, constraints: 0>
>>> true_front("paper4").shape
(15, 2)
"""

from functools import partial

import numpy as np

from microga_ray import checks
from microga_ray.arrays import Floats
from microga_ray.catalog import fronts
from microga_ray.catalog.entries import ENTRIES
from microga_ray.problem.problem import Problem
from microga_ray.problem.schema import MAX_OBJECTIVES
from microga_ray.problem.variables import MAX_GENES, Bits

__all__ = ["get", "names", "true_front"]


def names() -> list[str]:
    """The names that `get` takes."""
    return list(ENTRIES)


def get(name: str, *, variables: int | None = None, objectives: int | None = None) -> Problem:
    """The problem called `name`. ZDT and DTLZ take `variables`, and DTLZ also `objectives`."""
    entry = ENTRIES[checks.one_of("problem", name, ENTRIES)]
    function, bounds, count = entry.function, entry.bounds, entry.objectives
    if objectives not in (None, count):
        if not name.startswith("dtlz"):
            raise ValueError(f"{name} has {count} objectives; only DTLZ takes another number")
        count = checks.whole("objectives", objectives, 2, MAX_OBJECTIVES)
        function = partial(function, objectives=count)
        bounds = bounds[:1] * (len(bounds) + count - entry.objectives)
    if variables not in (None, len(bounds)):
        if not name.startswith(("zdt", "dtlz")):
            raise ValueError(f"{name} has a fixed size; only ZDT and DTLZ take variables=")
        bounds = bounds[:1] + bounds[1:2] * (
            checks.whole("variables", variables, count, MAX_GENES) - 1
        )
    if name == "paper4":
        senses = {"f1": "max", "f2": "max"}
        problem = Problem(
            function, variables={"bits": Bits(28)}, objectives=senses, vectorized=True
        )
    else:
        problem = Problem(
            function,
            bounds=bounds,
            objectives=count,
            constraints=entry.constraints,
            vectorized=True,
        )
    problem.name, problem.catalog_entry = name, {"name": name, "objectives": count}
    return problem


def true_front(name: str, *, objectives: int | None = None) -> Floats:
    """Points on the true front, a row for each, in the problem's own signs."""
    return np.array(fronts.compute(name, len(get(name, objectives=objectives).objectives)))
