"""A point is one row of floats: genes, objectives, constraint values, then the columns below.

Objectives are all minimised. Rows travel whole between memories and islands, so a matrix of them
is all that a message needs.
"""

from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.compiling import helper, kernel
from microga_ray.search.rng import scramble

# These two name the evaluation that gave the outputs: who made it, and its number there.
SOURCE, NUMBER = -8, -7
VIOLATION = -6  # 0 where all is met, below 1 where only a preference is missed, inf without result
KEY = -5  # a hash of the genes
STAMP = -4  # when a memory took the point in, on that memory's clock
ORIGIN = -3  # what bred it, in the algorithm's own terms, or one of the origins below
SLOT = -2  # the place in the memory, or in a cycle, that it belongs to
COMMON = -1  # 1 if another island might well propose the same design
BOOKKEEPING = 8

INFEASIBLE = 1.0  # the least violation of a point that breaks a constraint

# Sources. Each island has a positive one.
HISTORY = 0  # the number is the id in the history
GIVEN = -1  # the number is the row of `initial=`

# Origins.
INITIAL = -1  # the first sample, and designs from outside the search
RANDOM = -2
SCREENED = -3  # chosen by the local model
LONG_MUTATION = -4
MODELLED = -5  # chosen by the global model
RESTART = -6  # less the restart's age
SECOND_SEARCH = 100  # times its number and a half, plus the child's origin there


class Layout(NamedTuple):
    genes: int
    objectives: int
    constraints: int

    @property
    def x(self) -> slice:
        return slice(self.genes)

    @property
    def f(self) -> slice:
        return slice(self.genes, self.genes + self.objectives)

    @property
    def outputs(self) -> slice:
        return slice(self.genes, -BOOKKEEPING)

    def blank(self, rows: int) -> Floats:
        """Points with no result yet."""
        points = np.zeros((rows, sum(self) + BOOKKEEPING))
        points[:, VIOLATION], points[:, ORIGIN], points[:, SLOT] = np.inf, RANDOM, -1
        return points

    def points(self, genes: Floats) -> Floats:
        points = self.blank(len(genes))
        points[:, self.x] = genes
        _assign_keys(self, points)
        return points


@helper
def copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@helper
def has_result(point: Floats) -> bool:
    return bool(point[VIOLATION] < np.inf)


@helper
def dominates(layout: Layout, a: Floats, b: Floats) -> bool:
    """The smaller violation wins; at equal violation, Pareto dominance decides."""
    if a[VIOLATION] != b[VIOLATION] or not has_result(a):
        return bool(a[VIOLATION] < b[VIOLATION])
    better = worse = False
    for i in range(layout.genes, layout.genes + layout.objectives):
        better |= a[i] < b[i]
        worse |= a[i] > b[i]
    return better and not worse


@helper
def assign_key(layout: Layout, point: Floats) -> None:
    digest = np.uint64(0)
    for i in range(layout.genes):
        word = np.float64(point[i] if point[i] != 0 else 0.0).view(np.uint64)  # -0.0 is 0.0
        digest += scramble(word + np.uint64(i + 1) * np.uint64(0x9E3779B97F4A7C15))
    point[KEY] = (digest >> np.uint64(12)) + np.uint64(1)


@kernel
def _assign_keys(layout: Layout, points: Floats) -> None:
    for i in range(len(points)):
        assign_key(layout, points[i])
