"""The arrays that hold the archive's members."""

from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.search.archive.grid import Grid, make_grid
from microga_ray.search.archive.hypervolume_estimate import HypervolumeEstimate, make_estimate
from microga_ray.search.designs.points import Layout


class Archive(NamedTuple):
    """Members live in slots. There is one slot more than the capacity, for the newcomer."""

    layout: Layout
    by_volume: bool  # evict by hypervolume contribution, not from the most crowded cell
    points: Floats  # (slots, width)
    objectives: Floats  # (slots, objectives)
    order: Ints  # (slots,) the members' slots by first objective, then the free slots
    columns: Floats  # (objectives, slots) the members' objectives in that order, for quick scans
    size: Ints  # (1,)
    admitted: Ints  # (1,)
    clock: Ints  # (1,) the stamp that new members get
    scale: Floats  # (4, objectives) ideal, extent, and scratch for the next of each
    contribution: Floats  # (slots,) as of the last `update_contributions`
    grid: Grid
    estimate: HypervolumeEstimate
    rng: Ints


def make_archive(
    layout: Layout, points: Floats, rng: Ints, *, divisions: int, by_volume: bool
) -> Archive:
    """An empty archive that keeps its members in `points`, and so holds one fewer than that."""
    slots, m = len(points), layout.objectives
    size, admitted, clock = np.zeros((3, 1), np.int64)
    return Archive(
        layout=layout,
        by_volume=by_volume,
        points=points,
        objectives=np.zeros((slots, m)),
        order=np.arange(slots),
        columns=np.zeros((m, slots)),
        size=size,
        admitted=admitted,
        clock=clock,
        scale=np.ones((4, m)),
        contribution=np.zeros(slots),
        grid=make_grid(m, slots, divisions),
        estimate=make_estimate(m, slots, needed=by_volume and m > 2),
        rng=rng,
    )


def members(archive: Archive) -> Floats:
    """A copy of the members, by first objective."""
    return archive.points[archive.order[: archive.size[0]]]
