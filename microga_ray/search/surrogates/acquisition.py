"""How much a point, known or predicted, promises for the front."""

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.compiling import helper
from microga_ray.search.archive.archive import gain, least_violation
from microga_ray.search.archive.members import Archive
from microga_ray.search.designs.points import VIOLATION


@helper
def acquisition(archive: Archive, point: Floats) -> float:
    """The gain in volume; failing that, minus how far the point falls short of the front."""
    least = least_violation(archive)
    if point[VIOLATION] > least:
        return float(-1e6 - point[VIOLATION])
    if point[VIOLATION] < least:
        return float(1e3 + least - point[VIOLATION])
    gained = gain(archive, point) if len(archive.columns) > 1 else 0.0
    if gained > 0:
        return gained
    f, shortfall = point[archive.layout.genes :], -np.inf
    for member in range(archive.size[0]):
        margin = np.inf
        for i in range(len(archive.columns)):
            margin = min(margin, (f[i] - archive.columns[i, member]) / archive.scale[1, i])
        shortfall = max(shortfall, margin)
    return -shortfall


@helper
def penalise_pending(archive: Archive, point: Floats, gained: float, pending: Floats) -> float:
    """What is left of a gain if the `pending` designs turn out as predicted."""
    first, objectives = archive.layout.genes, len(archive.columns)
    side, share = gained ** (1 / objectives), 1.0
    for other in pending:
        if other[VIOLATION] <= point[VIOLATION]:
            lead = -np.inf
            for i in range(objectives):
                lead = max(lead, (other[first + i] - point[first + i]) / archive.scale[1, i])
            share = min(share, lead / side)
    return float(gained * share)
