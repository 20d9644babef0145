"""Hypervolume contributions in three or more objectives, estimated along fixed rays.

The volume that a set dominates is proportional to the mean, over rays from the reference point,
of the m-th power of how far the set reaches along each. Keeping the two furthest members of
every ray gives all contributions, at a cost that is linear in the number of objectives.
"""

from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.compiling import helper

_NOBODY = -1
_RAYS_PER_MEMBER = 64
_MOST_RAYS = 2**16


class Rays(NamedTuple):
    slowness: Floats  # (objectives, rays) the reciprocal of each direction
    gap: Floats  # (slots, objectives) each member's scaled distance from the reference point
    first: Floats  # (rays,) the furthest reach, to the m-th power
    second: Floats
    leader: Ints  # (rays,) the slots that reach so far
    runner_up: Ints
    reach: Floats  # (rays,) scratch


def make_rays(objectives: int, slots: int, *, needed: bool) -> Rays:
    count = min(_RAYS_PER_MEMBER * max(slots - 1, 32), _MOST_RAYS) if needed else 0
    first, second, reach = np.zeros((3, count), np.float32)
    leader, runner_up = np.full((2, count), _NOBODY, np.int32)
    gap = np.zeros((slots, objectives), np.float32)
    return Rays(_slowness(objectives, count).copy(), gap, first, second, leader, runner_up, reach)


@cache
def _slowness(objectives: int, count: int) -> Floats:
    """Directions spread evenly over the positive sphere, from a Kronecker sequence."""
    golden = 2.0
    for _ in range(40):
        golden = (1 + golden) ** (1 / (objectives + 1))
    steps = golden ** -np.arange(1.0, objectives + 1)
    even = (0.5 + np.outer(steps, np.arange(1, count + 1))) % 1
    normal = np.vectorize(NormalDist().inv_cdf, otypes=[float])(0.5 + even.clip(1e-6, 1 - 1e-6) / 2)
    return np.asarray(np.linalg.norm(normal, axis=0) / normal, np.float32)


@helper
def _cast(rays: Rays, slot: int) -> None:
    """Fill `rays.reach` for the point in `slot`."""
    reach, gap = rays.reach, rays.gap[slot]
    for ray in range(len(reach)):
        reach[ray] = np.inf
    for i in range(len(gap)):
        distance, slowness = gap[i], rays.slowness[i]
        for ray in range(len(reach)):
            reach[ray] = min(reach[ray], distance * slowness[ray])
    for ray in range(len(reach)):
        reach[ray] = _volume(reach[ray], len(gap))


@helper
def _volume(length: np.float32, objectives: int) -> np.float32:
    """`length ** objectives` in a form that vectorises; the power stops at 15."""
    one, square = np.float32(1), length * length
    fourth, power = square * square, min(objectives, 15)
    low = (length if power & 1 else one) * (square if power & 2 else one)
    return low * (fourth if power & 4 else one) * (fourth * fourth if power & 8 else one)


@helper
def _rank(rays: Rays, ray: int, slot: int, reach: np.float32) -> None:
    if reach > rays.first[ray]:
        rays.second[ray], rays.runner_up[ray] = rays.first[ray], rays.leader[ray]
        rays.first[ray], rays.leader[ray] = reach, slot
    elif reach > rays.second[ray]:
        rays.second[ray], rays.runner_up[ray] = reach, slot


@helper
def _forget(rays: Rays, ray: int) -> None:
    rays.first[ray] = rays.second[ray] = 0
    rays.leader[ray] = rays.runner_up[ray] = _NOBODY


@helper
def gain(rays: Rays, slot: int) -> float:
    """The volume that the point in `slot` would add."""
    _cast(rays, slot)
    total = np.float32(0)
    for ray in range(len(rays.reach)):
        total += max(rays.reach[ray] - rays.first[ray], np.float32(0))
    return float(total / len(rays.reach))


@helper
def add(rays: Rays, slot: int) -> None:
    _cast(rays, slot)
    for ray in range(len(rays.reach)):
        if rays.reach[ray] > rays.second[ray]:
            _rank(rays, ray, slot, rays.reach[ray])


@helper
def drop(rays: Rays, slot: int, members: Ints) -> None:
    """Hand the rays of `slot` to the `members` that remain."""
    objectives = rays.gap.shape[1]
    for ray in range(len(rays.first)):
        if rays.leader[ray] == slot or rays.runner_up[ray] == slot:
            _forget(rays, ray)
            for member in members:
                length = np.float32(np.inf)
                for i in range(objectives):
                    length = min(length, rays.gap[member, i] * rays.slowness[i, ray])
                _rank(rays, ray, member, _volume(length, objectives))


@helper
def recast(rays: Rays, members: Ints) -> None:
    for ray in range(len(rays.first)):
        _forget(rays, ray)
    for member in members:
        add(rays, member)


@helper
def contributions(rays: Rays, worth: Floats) -> None:
    """Write each slot's contribution, in arbitrary units."""
    for slot in range(len(worth)):
        worth[slot] = 0
    for ray in range(len(rays.first)):
        if rays.leader[ray] != _NOBODY:
            worth[rays.leader[ray]] += rays.first[ray] - rays.second[ray]
