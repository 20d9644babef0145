"""Increasing maps of an output, on one of which it may be easier to model."""

from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats
import os
P = eval(os.environ.get("P", "{}"))


class Warp(NamedTuple):
    """Plain, or the inverse hyperbolic sine: linear within `width` of `centre`, then logarithmic."""

    centre: float = 0.0
    width: float = 0.0  # 0 for plain

    def apply(self, values: Floats) -> Floats:
        return np.arcsinh((values - self.centre) / self.width) if self.width else values

    def undo(self, warped: Floats) -> Floats:
        return self.centre + self.width * np.sinh(warped.clip(-50, 50)) if self.width else warped

    def log_slope(self, values: Floats) -> float:
        if not self.width:
            return 0.0
        return -float(np.log(np.hypot(values - self.centre, self.width)).sum())


def warps_for(values: Floats) -> list[Warp]:
    """Plain, logarithms from beyond either end, and where the sign is constant, from zero."""
    low, middle, high = np.quantile(values, [0, 0.5, 1]).tolist()
    found = [Warp()]
    for gap in P.get("gaps", (0.1, 1.0)):
        if middle > low:
            found.append(Warp(low - gap * (middle - low), P.get("lin", 0.5) * gap * (middle - low)))
    if high > middle:
        found.append(Warp(high + 0.3 * (high - middle), 0.1 * (high - middle)))
    if high > low and (low > 0 or high < 0):
        found.append(Warp(0.0, 0.05 * min(abs(low), abs(high))))
    elif high > low and (w := float(np.quantile(abs(values), 0.3))):
        found.append(Warp(0.0, w))
    return found
