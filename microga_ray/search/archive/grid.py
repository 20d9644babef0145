"""The adaptive grid. Only each member's cell is stored, so empty cells cost nothing."""

from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.compiling import helper

_VACANT = -1


class Grid(NamedTuple):
    divisions: int
    low: Floats  # (objectives,)
    high: Floats
    cell: Ints  # (slots,) a hash of the coordinates of the member in each slot
    crowd: Ints  # (slots,) how many members share that cell


def make_grid(objectives: int, slots: int, divisions: int) -> Grid:
    low = np.full(objectives, np.inf)
    return Grid(divisions, low, -low, np.full(slots, _VACANT), np.zeros(slots, np.int64))


@helper
def covers(grid: Grid, f: Floats) -> bool:
    inside = True
    for i in range(len(f)):
        inside &= grid.low[i] <= f[i] <= grid.high[i]
    return inside


@helper
def enter(grid: Grid, slot: int, f: Floats) -> None:
    cell = 0
    for i in range(len(f)):
        share = (f[i] - grid.low[i]) / max(grid.high[i] - grid.low[i], 1e-300)
        coordinate = min(int(share * grid.divisions), grid.divisions - 1)
        cell = (cell * 1_000_003 + coordinate) & (2**62 - 1)
    grid.cell[slot] = cell
    grid.crowd[slot] = _recount(grid, cell, np.int64(1))


@helper
def leave(grid: Grid, slot: int) -> None:
    _recount(grid, grid.cell[slot], np.int64(-1))
    grid.cell[slot] = _VACANT


@helper
def _recount(grid: Grid, cell: int, change: np.int64) -> int:
    members = 0
    for slot in range(len(grid.cell)):
        shares = grid.cell[slot] == cell
        grid.crowd[slot] += change * shares
        members += shares
    return members


@helper
def rebuild(grid: Grid, objectives: Floats, slots: Ints) -> None:
    """Fit the grid to the members `slots` of `objectives`, with half a cell to spare all round."""
    for i in range(objectives.shape[1]):
        low, high = np.inf, -np.inf
        for slot in slots:
            low, high = min(low, objectives[slot, i]), max(high, objectives[slot, i])
        spare = (high - low) / (2 * max(grid.divisions - 1, 1))
        grid.low[i], grid.high[i] = low - spare, high + spare
    for slot in range(len(grid.cell)):
        grid.cell[slot] = _VACANT
    for slot in slots:
        enter(grid, slot, objectives[slot])
