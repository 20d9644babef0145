"""Increasing maps of an output, on one of which it may be easier to model."""

from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.search import tuning

GAPS = (0.1, 1.0)  # for `from_below`
_TIE = 1e-9  # as a share of the values' range


class Warp(NamedTuple):
    """Plain, or the inverse hyperbolic sine: linear near `centre`, and logarithmic further off."""

    centre: float = 0.0
    width: float = 0.0  # of the linear part; 0 for plain

    def apply(self, values: Floats) -> Floats:
        return np.arcsinh((values - self.centre) / self.width) if self.width else values

    def undo(self, warped: Floats) -> Floats:
        return self.centre + self.width * np.sinh(warped.clip(-50, 50)) if self.width else warped

    def slope(self, values: Floats) -> Floats:
        if not self.width:
            return np.ones(values.shape)
        return np.asarray(1 / np.hypot(values - self.centre, self.width))


def from_below(values: Floats, gap: float) -> Warp:
    """A logarithm from below the least value, by `gap` times that value's lead on the median."""
    ordered = np.sort(values)
    distance = gap * float(ordered[len(ordered) // 2] - ordered[0])
    return Warp(float(ordered[0]) - distance, distance / 2)


def usual_warps(values: Floats) -> list[Warp]:
    """Plain, and logarithms from beyond either end and from zero."""
    if not tuning.TUNING.warps:
        return [Warp()]
    low, middle, high = np.sort(values)[[0, len(values) // 2, -1]].tolist()
    from_above = Warp(high + 0.3 * (high - middle), 0.1 * (high - middle))
    sizes = np.sort(abs(values))
    from_zero = Warp(0.0, float(0.05 * sizes[0] if low * high > 0 else sizes[len(sizes) // 3]))
    below = [from_below(values, gap) for gap in GAPS]
    # Designs that share the least value would make any warp likely that is steep there.
    if (values <= low + (tie := _TIE * (high - low))).sum() > 1:
        found = [from_above, *[from_zero] * (low > tie)]
    else:
        found = [*below, from_above, from_zero]
    return [Warp(), *(warp for warp in found if warp.width > 1e-12 * (high - low) > 0)]
