"""The true fronts: by formula where the optimal designs are known, else by enumeration."""

from functools import cache
from itertools import product

import moocore
import numpy as np

from microga_ray.arrays import Floats
from microga_ray.catalog.entries import ENTRIES, Entry

_POINTS = 2000


@cache
def compute(name: str, objectives: int) -> Floats:
    entry = ENTRIES[name]
    if name == "paper4":  # each zero makes at most two unequal pairs
        return np.array([(min(2 * zeros, 27), 28.0 - zeros) for zeros in range(15)])
    if name.startswith("dtlz"):
        return _dtlz(name, objectives)
    designs = _optimal_designs(name, len(entry.bounds))
    designs = _enumerate(entry) if designs is None else designs
    return np.asarray(entry.function(_best(entry, designs))[:, :2])


def _optimal_designs(name: str, variables: int) -> Floats | None:
    """Evaluations among which the optimal ones lie densely."""
    t = np.linspace(0, 1, 20_001)

    def line(*columns: Floats | float) -> Floats:
        return np.column_stack(np.broadcast_arrays(t, *columns)[1:])

    if name.startswith("zdt") or name == "paper3":
        return line(t**2, *[0.0] * (variables - 1))
    if name == "paper1":
        near = line(0.1, 0.199 + 0.002 * t)
        return line(0.1 * 10**t, near[ENTRIES[name].function(near)[:, 1].argmin(), 1])
    if name == "paper2":
        return line(1 + 4 * t)
    if name == "bnh":
        return line(5 * t, np.minimum(5 * t, 3))
    if name == "tnk":
        angle = t * np.pi / 2
        radius = np.sqrt(1 + 0.1 * np.cos(16 * angle))
        return line(radius * np.sin(angle), radius * np.cos(angle))
    if name == "osy":
        along = [line(a, b, 1 + 4 * t, 0, e, 0) for a, b in ((5, 1), (0, 2)) for e in (1, 5)]
        return np.vstack([*along, line(2 + 3 * t, t, 1, 0, 1, 0), line(t, 2 - t, 1, 0, 1, 0)])
    return None


def _enumerate(entry: Entry) -> Floats:
    """A grid over the whole space, then ever finer grids around the designs that are best."""
    low, high = np.array(entry.bounds).T
    side = int(300_000 ** (1 / len(low))) | 1
    grid = np.meshgrid(*np.linspace(low, high, side).T)
    designs = _best(entry, np.stack(grid, axis=-1).reshape(-1, len(low)))
    around, rng = np.array(list(product((-1, 0, 1), repeat=len(low)))), np.random.default_rng(0)
    for step in 0.93 ** np.arange(100) / (side - 1):
        # Each grid is stretched at random, so that some points follow a slanted constraint.
        stretch = rng.random((len(designs), 1, len(low))) ** 3
        some = around[rng.permutation(len(around))[:26]]
        nearby = (designs[:, None] + some * stretch * step * (high - low)).reshape(-1, len(low))
        # Neighbours on the front also show the way along it, and past its ends.
        others = designs[
            (np.arange(len(designs)) + rng.integers(-9, 10, (4, len(designs)))).clip(
                0, len(designs) - 1
            )
        ]
        along = (designs + rng.uniform(-1, 3, (4, len(designs), 1)) * (designs - others)).reshape(
            -1, len(low)
        )
        designs = _best(entry, np.vstack([designs, along, nearby]).clip(low, high))
    return designs


def _best(entry: Entry, designs: Floats) -> Floats:
    """The feasible nondominated designs, thinned evenly along the front."""
    outputs = entry.function(designs)
    feasible = (outputs[:, 2:] <= 1e-12).all(axis=1)
    designs, f = designs[feasible], outputs[feasible, :2]
    best = np.flatnonzero(moocore.is_nondominated(f))
    best = best[f[best, 0].argsort()]
    travelled = (np.abs(f[best] - f[best[0]]) / np.ptp(f[best], axis=0)).sum(axis=1)
    _, firsts = np.unique((travelled * _POINTS / 2).astype(int), return_index=True)
    return np.asarray(designs[best[firsts]])


def _dtlz(name: str, objectives: int) -> Floats:
    rng = np.random.default_rng(0)
    if name == "dtlz7":
        t = np.linspace(0, 1, 2001)
        dip = t * (1 + np.sin(3 * np.pi * t))
        place = rng.choice(t[dip >= np.maximum.accumulate(dip)], (2 * _POINTS, objectives - 1))
        return ENTRIES[name].function(np.column_stack([place, np.zeros(len(place))]), objectives)
    directions = np.vstack([np.eye(objectives), rng.dirichlet(np.ones(objectives), 2 * _POINTS)])
    if name == "dtlz1":
        return np.asarray(directions / 2)
    return np.asarray(directions / np.linalg.norm(directions, axis=1, keepdims=True))
