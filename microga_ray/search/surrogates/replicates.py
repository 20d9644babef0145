"""Results, grouped by their design."""

from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.search.designs.points import KEY, Layout

_LARGEST = 1e100  # so that squares stay finite


class Replicates(NamedTuple):
    points: Floats  # each design's first evaluation, in the order in which they were made
    means: Floats  # (designs, outputs)
    counts: Floats  # of the results behind each mean; a skipped simulation gives no objectives
    scatter: Floats  # those results' squared distances from the mean, summed

    @property
    def repeats(self) -> Floats:
        return np.asarray(self.counts.max(axis=1))

    def take(self, rows: Ints) -> "Replicates":
        return Replicates(*(each[rows] for each in self))


def group(layout: Layout, points: Floats) -> Replicates:
    _, first, design = np.unique(points[:, KEY], return_index=True, return_inverse=True)
    given = np.isfinite(outputs := points[:, layout.outputs])
    outputs = np.where(given, outputs, 0).clip(-_LARGEST, _LARGEST)

    def total(values: Floats) -> Floats:
        return np.column_stack([np.bincount(design, column) for column in (values * given).T])

    # Offsets from the first result are exactly zero for an output that has no noise.
    offsets, counts = outputs - outputs[first[design]], total(np.ones(1))
    shifts = total(offsets) / np.maximum(counts, 1)
    scatter = total((offsets - shifts[design]) ** 2)
    return Replicates(points[first], outputs[first] + shifts, counts, scatter).take(first.argsort())
