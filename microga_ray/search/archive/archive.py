"""Admission to the archive: nondominated points of the least violation, up to a capacity."""

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.compiling import helper, kernel
from microga_ray.search.archive import grid, hypervolume_estimate
from microga_ray.search.archive.eviction import least_contributor, most_crowded, would_leave_at_once
from microga_ray.search.archive.members import Archive
from microga_ray.search.designs.points import KEY, STAMP, VIOLATION, copy, has_result

REJECTED = -1.0
_REFERENCE = 1.1  # where the hypervolume's reference point lies, with the ideal at 0 and nadir at 1
_STEEPEST = (
    0.002  # a member that gains less than this for each unit it loses does not set the scale
)
_RESCALE_EVERY = 64  # admissions
_DRIFT = 0.02  # how far the scale may be off before the estimate is rebuilt


@helper
def offer(archive: Archive, point: Floats) -> float:
    """Admit `point` if it deserves a place. Returns its scaled gain in volume, or `REJECTED`."""
    gained = gain(archive, point)
    if gained == REJECTED:
        _replace_equal(archive, point)
        return REJECTED
    f = point[archive.layout.genes :][: archive.layout.objectives]
    _drop_dominated(archive, f, point[VIOLATION] < least_violation(archive))
    if would_leave_at_once(archive, f, _rank_after(archive, f[0])):
        return REJECTED
    outside = not grid.covers(archive.grid, f)
    slot = _insert(archive, f, outside)
    if archive.size[0] == len(archive.order):
        rank = (
            least_contributor(archive)
            if archive.by_volume
            else most_crowded(archive, slot, outside)
        )
        victim = archive.order[rank]
        _remove(archive, rank)
        if victim == slot:
            return REJECTED
    copy(point, archive.points[slot])
    archive.points[slot, STAMP] = archive.clock[0]
    return gained


def offer_all(archive: Archive, points: Floats) -> Floats:
    """Offer each point in turn, and return their gains."""
    gains = np.empty(len(points))
    _offer_all(archive, points, gains)
    return gains


@kernel
def _offer_all(archive: Archive, points: Floats, gains: Floats) -> None:
    for i in range(len(points)):
        gains[i] = offer(archive, points[i])


@helper
def _replace_equal(archive: Archive, point: Floats) -> None:
    """A design as good as a member takes its place, so that the search drifts across plateaus."""
    f = point[archive.layout.genes :]
    rank = _rank_after(archive, f[0]) - 1
    while rank >= 0 and archive.columns[0, rank] == f[0]:
        member = archive.points[archive.order[rank]]
        equal = member[VIOLATION] == point[VIOLATION] and member[KEY] != point[KEY]
        for i in range(len(archive.columns)):
            equal &= archive.columns[i, rank] == f[i]
        if equal:
            copy(point, member)
            member[STAMP] = archive.clock[0]
        rank -= 1


@helper
def least_violation(archive: Archive) -> float:
    return float(archive.points[archive.order[0], VIOLATION]) if archive.size[0] else np.inf


@helper
def _rank_after(archive: Archive, first_objective: float) -> int:
    """How many members are at least as good in the first objective."""
    rank = 0
    for member in range(archive.size[0]):
        rank += archive.columns[0, member] <= first_objective
    return rank


@helper
def gain(archive: Archive, point: Floats) -> float:
    """The scaled volume that `point` would add, or `REJECTED` if a member is as good."""
    if not has_result(point) or point[VIOLATION] > least_violation(archive):
        return REJECTED
    if point[VIOLATION] < least_violation(archive):
        return 1.0
    f = point[archive.layout.genes :][: archive.layout.objectives]
    rank = _rank_after(archive, f[0])
    # With two objectives, only the nearest member ahead of it can be as good.
    for member in range(max(rank - 1, 0) if len(f) == 2 else 0, rank):
        as_good = True
        for i in range(1, len(f)):
            as_good &= archive.columns[i, member] <= f[i]
        if as_good:
            return REJECTED
    if len(f) == 1 or not archive.by_volume:
        return 1.0
    if len(f) == 2:
        return _area_gained(archive, f, rank)
    spare = archive.order[archive.size[0]]
    _measure_gap(archive, spare, f)
    return hypervolume_estimate.gain(archive.estimate, spare)


@helper
def _area_gained(archive: Archive, f: Floats, rank: int) -> float:
    first, second, size = archive.columns[0], archive.columns[1], archive.size[0]
    width, height = archive.scale[1, 0], archive.scale[1, 1]
    margin = _REFERENCE - 1
    top = second[rank - 1] if rank else max(second[0], f[1]) + margin * height
    area, left = 0.0, f[0]
    while rank < size and top > f[1]:
        area += (first[rank] - left) * (top - f[1])
        left, top = first[rank], second[rank]
        rank += 1
    area += margin * width * max(top - f[1], 0.0)
    return float(area / width / height)


@helper
def _drop_dominated(archive: Archive, f: Floats, outclassed: bool) -> None:
    first, stop = 0, archive.size[0]
    if len(f) == 2 and not outclassed:  # those that it dominates lie in a row
        stop = _rank_after(archive, f[0])
        first = max(stop - 1, 0)
        while stop < archive.size[0] and archive.columns[1, stop] >= f[1]:
            stop += 1
    for member in range(stop - 1, first - 1, -1):
        dominated = True
        for i in range(len(f)):
            dominated &= f[i] <= archive.columns[i, member]
        if dominated or outclassed:
            _remove(archive, member)


@helper
def _insert(archive: Archive, f: Floats, outside: bool) -> int:
    size = archive.size[0]
    rank, slot = _rank_after(archive, f[0]), int(archive.order[size])
    for member in range(size, rank, -1):
        archive.order[member] = archive.order[member - 1]
    archive.order[rank] = slot
    for i in range(len(f)):
        column = archive.columns[i]
        for member in range(size, rank, -1):
            column[member] = column[member - 1]
        column[rank] = archive.objectives[slot, i] = f[i]
    archive.size[0] += 1
    archive.admitted[0] += 1
    if len(archive.estimate.first):
        _measure_gap(archive, slot, f)
        hypervolume_estimate.add(archive.estimate, slot)

    due = archive.by_volume and (size < 8 or archive.admitted[0] % _RESCALE_EVERY == 0)
    if due or outside:
        grid.rebuild(archive.grid, archive.objectives, archive.order[: size + 1])
        if archive.by_volume:
            _rescale(archive)
    else:
        grid.enter(archive.grid, slot, f)
    return slot


@helper
def _remove(archive: Archive, rank: int) -> None:
    archive.size[0] -= 1
    size, slot = archive.size[0], archive.order[rank]
    for member in range(rank, size):
        archive.order[member] = archive.order[member + 1]
    archive.order[size] = slot
    for column in archive.columns:
        for member in range(rank, size):
            column[member] = column[member + 1]
    grid.leave(archive.grid, slot)
    hypervolume_estimate.drop(archive.estimate, slot, archive.order[:size])


@helper
def _measure_gap(archive: Archive, slot: int, f: Floats) -> None:
    for i in range(len(f)):
        scaled = (f[i] - archive.scale[0, i]) / archive.scale[1, i]
        archive.estimate.gap[slot, i] = min(max(_REFERENCE - scaled, 0.0), 10.0)


@helper
def _rescale(archive: Archive) -> None:
    """Follow the front's ideal and nadir, so that no objective's unit matters."""
    columns, size, scale = archive.columns, archive.size[0], archive.scale
    drifted = False
    for i in range(len(columns)):
        ideal, worst = np.inf, -np.inf
        for rank in range(size):
            ideal, worst = min(ideal, columns[i, rank]), max(worst, columns[i, rank])
        scale[2, i], scale[3, i] = ideal, worst - ideal if worst > ideal else scale[1, i]
    for i in range(len(columns)):
        nadir = -np.inf
        for rank in range(size - 1, -1, -1):
            if columns[i, rank] > nadir and not _is_outlier(archive, rank):
                nadir = columns[i, rank]
        if nadir > scale[2, i]:
            scale[3, i] = nadir - scale[2, i]
        error = abs(scale[2, i] - scale[0, i]) + abs(scale[3, i] - scale[1, i])
        drifted |= error > _DRIFT * scale[3, i]
    if drifted:
        copy(scale[2], scale[0])
        copy(scale[3], scale[1])
        for slot in archive.order[:size]:
            _measure_gap(archive, slot, archive.objectives[slot])
        hypervolume_estimate.rebuild(archive.estimate, archive.order[:size])


@helper
def _is_outlier(archive: Archive, rank: int) -> bool:
    """Whether a member gains almost nothing in one objective, and loses much in another."""
    for other in range(archive.size[0]):
        won = lost = 0.0
        for i in range(len(archive.columns)):
            lead = (archive.columns[i, other] - archive.columns[i, rank]) / archive.scale[3, i]
            won, lost = max(won, lead), max(lost, -lead)
        if won < _STEEPEST * lost and lost > 0.1:
            return True
    return False
