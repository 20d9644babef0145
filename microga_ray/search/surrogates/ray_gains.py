"""The hypervolume that sampled outcomes would add to a front, estimated along rays.

An outcome is given by its gaps: its scaled distance from the reference point in each objective.
"""

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.compiling import helper, kernel
from microga_ray.search.archive.hypervolume_estimate import volume


@helper
def _measure(gaps: Floats, reciprocals: Floats, reach: Floats) -> None:
    for ray in range(len(reach)):
        reach[ray] = np.inf
    for i in range(len(gaps)):
        gap, line = gaps[i], reciprocals[i]
        for ray in range(len(reach)):
            reach[ray] = min(reach[ray], gap * line[ray])


@kernel
def cover(front: Floats, reciprocals: Floats, reach: Floats, covered: Floats) -> None:
    """Raise `covered` to how far the `front` (points, objectives) reaches along each ray."""
    for row in range(len(front)):
        _measure(front[row], reciprocals, reach)
        for ray in range(len(reach)):
            covered[ray] = max(covered[ray], reach[ray])


@kernel
def mean_gains(
    gaps: Floats, reciprocals: Floats, covered: Floats, reach: Floats, out: Floats
) -> None:
    """For `gaps` (candidates, samples, objectives), each candidate's mean gain.

    Where no sample gains, it is minus the distance by which the first falls short of the front.
    """
    candidates, samples, objectives = gaps.shape
    for row in range(candidates):
        total = np.float32(0)
        for sample in range(samples - 1, -1, -1):
            _measure(gaps[row, sample], reciprocals, reach)
            for ray in range(len(reach)):
                gained = volume(reach[ray], objectives) - volume(covered[ray], objectives)
                total += gained if reach[ray] > covered[ray] else np.float32(0)
        out[row] = total / (samples * len(reach))
        if out[row] <= 0:
            out[row] = -np.inf
            for ray in range(len(reach)):
                out[row] = max(out[row], min(reach[ray] - covered[ray], 0))
