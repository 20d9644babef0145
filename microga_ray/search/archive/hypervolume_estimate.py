"""Hypervolume contributions in three or more objectives, estimated along fixed directions.

The volume that a set dominates is proportional to the mean, over directions from the reference
point, of the m-th power of how far the set reaches along each. Keeping the two furthest members in
every direction gives all contributions, at a cost that is linear in the number of objectives.
"""

from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.compiling import helper

_NONE = -1
_DIRECTIONS_PER_MEMBER = 64
_MOST_DIRECTIONS = 2**16


class HypervolumeEstimate(NamedTuple):
    reciprocals: Floats  # (objectives, directions) the reciprocal of each direction
    gap: Floats  # (slots, objectives) each member's scaled distance from the reference point
    first: Floats  # (directions,) the furthest reach, to the m-th power
    second: Floats
    leader: Ints  # (directions,) the slots that reach so far
    runner_up: Ints
    reach: Floats  # (directions,) scratch


def make_estimate(objectives: int, slots: int, *, needed: bool) -> HypervolumeEstimate:
    count = min(_DIRECTIONS_PER_MEMBER * max(slots - 1, 32), _MOST_DIRECTIONS) if needed else 0
    first, second, reach = np.zeros((3, count), np.float32)
    leader, runner_up = np.full((2, count), _NONE, np.int32)
    gap = np.zeros((slots, objectives), np.float32)
    return HypervolumeEstimate(
        reciprocal_directions(objectives, count).copy(),
        gap,
        first,
        second,
        leader,
        runner_up,
        reach,
    )


@cache
def reciprocal_directions(objectives: int, count: int) -> Floats:
    """Directions spread evenly over the positive sphere, from a Kronecker sequence."""
    golden = 2.0
    for _ in range(40):
        golden = (1 + golden) ** (1 / (objectives + 1))
    steps = golden ** -np.arange(1.0, objectives + 1)
    even = (0.5 + np.outer(steps, np.arange(1, count + 1))) % 1
    normal = np.vectorize(NormalDist().inv_cdf, otypes=[float])(0.5 + even.clip(1e-6, 1 - 1e-6) / 2)
    return np.asarray(np.linalg.norm(normal, axis=0) / normal, np.float32)


@helper
def _measure_reach(estimate: HypervolumeEstimate, slot: int) -> None:
    """Fill `estimate.reach` for the point in `slot`."""
    reach, gap = estimate.reach, estimate.gap[slot]
    for direction in range(len(reach)):
        reach[direction] = np.inf
    for i in range(len(gap)):
        distance, reciprocals = gap[i], estimate.reciprocals[i]
        for direction in range(len(reach)):
            reach[direction] = min(reach[direction], distance * reciprocals[direction])
    for direction in range(len(reach)):
        reach[direction] = volume(reach[direction], len(gap))


@helper
def volume(length: np.float32, objectives: int) -> np.float32:
    """`length ** objectives` in a form that vectorises; the power stops at 15."""
    one, square = np.float32(1), length * length
    fourth, power = square * square, min(objectives, 15)
    low = (length if power & 1 else one) * (square if power & 2 else one)
    return low * (fourth if power & 4 else one) * (fourth * fourth if power & 8 else one)


@helper
def _rank(estimate: HypervolumeEstimate, direction: int, slot: int, reach: np.float32) -> None:
    if reach > estimate.first[direction]:
        estimate.second[direction], estimate.runner_up[direction] = (
            estimate.first[direction],
            estimate.leader[direction],
        )
        estimate.first[direction], estimate.leader[direction] = reach, slot
    elif reach > estimate.second[direction]:
        estimate.second[direction], estimate.runner_up[direction] = reach, slot


@helper
def _forget(estimate: HypervolumeEstimate, direction: int) -> None:
    estimate.first[direction] = estimate.second[direction] = 0
    estimate.leader[direction] = estimate.runner_up[direction] = _NONE


@helper
def gain(estimate: HypervolumeEstimate, slot: int) -> float:
    """The volume that the point in `slot` would add."""
    _measure_reach(estimate, slot)
    total = np.float32(0)
    for direction in range(len(estimate.reach)):
        total += max(estimate.reach[direction] - estimate.first[direction], np.float32(0))
    return float(total / len(estimate.reach))


@helper
def add(estimate: HypervolumeEstimate, slot: int) -> None:
    _measure_reach(estimate, slot)
    for direction in range(len(estimate.reach)):
        if estimate.reach[direction] > estimate.second[direction]:
            _rank(estimate, direction, slot, estimate.reach[direction])


@helper
def drop(estimate: HypervolumeEstimate, slot: int, members: Ints) -> None:
    """Hand the directions of `slot` to the `members` that remain."""
    objectives = estimate.gap.shape[1]
    for direction in range(len(estimate.first)):
        if estimate.leader[direction] == slot or estimate.runner_up[direction] == slot:
            _forget(estimate, direction)
            for member in members:
                length = np.float32(np.inf)
                for i in range(objectives):
                    length = min(
                        length, estimate.gap[member, i] * estimate.reciprocals[i, direction]
                    )
                _rank(estimate, direction, member, volume(length, objectives))


@helper
def rebuild(estimate: HypervolumeEstimate, members: Ints) -> None:
    for direction in range(len(estimate.first)):
        _forget(estimate, direction)
    for member in members:
        add(estimate, member)


@helper
def contributions(estimate: HypervolumeEstimate, contribution: Floats) -> None:
    """Write each slot's contribution, in arbitrary units."""
    for slot in range(len(contribution)):
        contribution[slot] = 0
    for direction in range(len(estimate.first)):
        if estimate.leader[direction] != _NONE:
            contribution[estimate.leader[direction]] += (
                estimate.first[direction] - estimate.second[direction]
            )
