"""The hypervolume that uncertain objectives are expected to add to a front."""

from statistics import NormalDist

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.search import tuning
from microga_ray.search.archive.hypervolume_estimate import reciprocal_directions
from microga_ray.search.surrogates import ray_gains

_SAMPLES = 12
_QUANTILES = np.array([NormalDist().inv_cdf((i + 0.5) / _SAMPLES) for i in range(_SAMPLES)])
_QUANTILES /= _QUANTILES.std()
_RAYS, _FAR_RAYS, _ALL_RAYS = 128, 32, 2048
_NEAR, _FAR = 1.2, 10.0  # from the front's ideal to each reference point, in extents of the front
_NO_GAIN = -25.0  # a logarithm below that of any gain


class _Box:
    """The space from the front's ideal to a reference point, and what the front covers of it."""

    def __init__(self, front: Floats, ideal: Floats, size: Floats, reciprocals: Floats) -> None:
        self.reference, self.size, self.reciprocals = ideal + size, size, reciprocals.copy()
        self.reach, self.covered = np.zeros((2, reciprocals.shape[1]), np.float32)
        ray_gains.cover(self._gaps(front), self.reciprocals, self.reach, self.covered)

    def gains(self, samples: Floats) -> Floats:
        gains = np.empty(len(samples))
        ray_gains.mean_gains(self._gaps(samples), self.reciprocals, self.covered, self.reach, gains)
        return gains

    def _gaps(self, objectives: Floats) -> Floats:
        return ((self.reference - objectives) / self.size).clip(-1e6, 10).astype(np.float32)


class ExpectedGain:
    """A near reference point fills the front in, and a far one extends it beyond its ends.

    `normals` (objectives, samples) are the standard normal values at which to sample.
    """

    def __init__(
        self, front: Floats, ideal: Floats, extent: Floats, generator: np.random.Generator
    ) -> None:
        count = _RAYS * min(len(extent) - 1, 2) or 1
        first = generator.integers(_ALL_RAYS - count)
        rays = reciprocal_directions(len(extent), _ALL_RAYS)[:, first : first + count]
        self.near = _Box(front, ideal, _NEAR * extent, rays)
        self.far = _Box(front, ideal, _FAR * extent, rays[:, :_FAR_RAYS])
        # The first sample is hopeful in every objective, and the others are a Latin hypercube.
        self.normals = np.array([[-1.0, *generator.permutation(_QUANTILES)] for _ in extent])

    def log_gains(self, samples: Floats) -> Floats:
        """For `samples` (designs, samples, objectives). Those that gain nothing are ranked too."""
        near = self.near.gains(samples)
        gains = near.clip(0) + tuning.TUNING.extension * self.far.gains(samples).clip(0)
        return np.where(gains > 0, np.log(gains + 1e-10), _NO_GAIN + 10 * near)
