"""The designs that are known already: a hash table of fixed size, which forgets when it must.

A row holds a key, and for the paper's algorithm also the point's columns from its outputs to its
violation.
"""

import numpy as np

from microga_ray.arrays import Flags, Floats, Ints
from microga_ray.compiling import helper, kernel
from microga_ray.search.designs.points import (
    KEY,
    ORIGIN,
    RANDOM,
    SLOT,
    VIOLATION,
    assign_key,
    copy,
)
from microga_ray.search.designs.space import Space, randomise, snap
from microga_ray.search.rng import uniform

CAPACITY = 2**18
COUNTABLE = CAPACITY // 4  # a space no larger than this is remembered whole
_PROBES = 24
_TRIES_ON_LOG_SCALE = 10


def make_table(designs: int, columns: int) -> Floats:
    """Room for so many designs, if that fits, and for their last columns up to the violation."""
    rows = min(8 << designs.bit_length(), CAPACITY) if designs else 0
    return np.zeros((rows, 1 + columns))


@helper
def _place(table: Floats, key: float) -> int:
    """The row of `key`, else a free row, else the row to give up for it."""
    last = len(table) - 1
    for probe in range(_PROBES):
        row = (int(key) + probe) & last
        if table[row, 0] == key or table[row, 0] == 0:
            return row
    return int(key) & last


@helper
def remember(table: Floats, point: Floats) -> None:
    if len(table):
        row = _place(table, point[KEY])
        table[row, 0] = point[KEY]
        for back in range(table.shape[1] - 1):
            table[row, 1 + back] = point[VIOLATION - back]


@helper
def recall(table: Floats, point: Floats) -> bool:
    """Whether the design is known. If so, `point` gets what the table keeps of it."""
    if not len(table):
        return False
    row = _place(table, point[KEY])
    if table[row, 0] != point[KEY]:
        return False
    for back in range(table.shape[1] - 1):
        point[VIOLATION - back] = table[row, 1 + back]
    return True


@helper
def _draw_levels_evenly(space: Space, rng: Ints, point: Floats) -> None:
    """On a log scale the highest levels are so rare that a last design would be missed."""
    for i in space.free:
        gene = space.genes[i]
        if gene.log and gene.step > 0:
            point[i] = snap(gene, gene.low + np.floor(uniform(rng) * gene.levels) * gene.step)


@helper
def find_unseen(space: Space, table: Floats, rng: Ints, point: Floats) -> bool:
    """Make `point` a random new design. The chance of missing a last one is below 1e-13."""
    point[VIOLATION], point[ORIGIN], point[SLOT] = np.inf, RANDOM, -1
    for attempt in range(30 * int(min(space.size, COUNTABLE))):
        randomise(space, rng, point)
        if attempt >= _TRIES_ON_LOG_SCALE:
            _draw_levels_evenly(space, rng, point)
        assign_key(space.layout, point)
        if not recall(table, point):
            point[VIOLATION] = np.inf
            remember(table, point)
            return True
    return False


@kernel
def remember_all(table: Floats, points: Floats) -> None:
    for i in range(len(points)):
        remember(table, points[i])


def contents(table: Floats) -> Floats:
    """The rows in use, for `restore`."""
    return table[table[:, 0] > 0]


@kernel
def restore(table: Floats, rows: Floats) -> None:
    for i in range(len(rows) if len(table) else 0):
        copy(rows[i], table[_place(table, rows[i, 0])])


@kernel
def recall_all(table: Floats, points: Floats, found: Flags) -> None:
    for i in range(len(points)):
        found[i] = recall(table, points[i])
