"""Measures of a front's quality. Every objective here is minimised."""

from typing import Any

import numpy as np

from microga_ray.arrays import Flags, Floats

REFERENCE = 1.1  # of the hypervolume, with the ideal at 0 and the nadir at 1
_EXACT_UP_TO = 6  # objectives


def _moocore() -> Any:
    import moocore  # noqa: PLC0415 - a tenth of a second, which most runs need not wait for

    return moocore


def scaled(points: Floats, like: Floats) -> Floats:
    """`points` on the scale where the front `like` runs from 0 to 1 in each objective."""
    ideal, extent = like.min(axis=0), np.ptp(like, axis=0)
    flat = np.where(ideal == 0, 1, np.abs(ideal))
    return np.asarray((points - ideal) / np.where(extent > 0, extent, flat))


def nondominated(points: Floats) -> Floats:
    if points.shape[1] == 1 or not len(points):
        return np.sort(points, axis=0)[:1]
    return np.asarray(_moocore().filter_dominated(points))


def is_nondominated(points: Floats) -> Flags:
    """Equal points do not dominate one another."""
    if points.shape[1] == 1 or not len(points):
        return np.asarray(points[:, 0] == points.min(initial=np.inf))
    return np.asarray(_moocore().is_nondominated(points, keep_weakly=True))


def hypervolume(points: Floats, reference: Floats | float = REFERENCE) -> float:
    """Exact up to six objectives, and a deterministic estimate beyond."""
    points = points[(points < reference).all(axis=1)]
    if not len(points):
        return 0.0
    if points.shape[1] == 1:
        return float(np.max(reference - points))
    if points.shape[1] <= _EXACT_UP_TO:
        return float(_moocore().hypervolume(points, ref=reference))
    box = reference - points.min(axis=0)  # the estimate is best where all extents are alike
    share = _moocore().hv_approx((points - reference) / box, ref=0, nsamples=2**15)
    return float(share * np.prod(box))


def igd_plus(points: Floats, reference: Floats) -> float:
    if points.shape[1] == 1 and len(points):
        return float(np.maximum(points.min() - reference, 0).mean())
    return float(_moocore().igd_plus(points, ref=reference)) if len(points) else np.inf


def epsilon(points: Floats, reference: Floats) -> float:
    """The additive epsilon indicator."""
    if points.shape[1] == 1 and len(points):
        return float(points.min() - reference.min())
    return float(_moocore().epsilon_additive(points, ref=reference)) if len(points) else np.inf
