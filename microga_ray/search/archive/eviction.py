"""What each member adds to the archive, and so who leaves when it is full."""

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.compiling import helper
from microga_ray.search.archive import hypervolume_estimate
from microga_ray.search.archive.members import Archive
from microga_ray.search.rng import below


@helper
def most_crowded(archive: Archive, newcomer: int, outside: bool) -> int:
    """The paper's rule: a random member of the most crowded cell makes room for a newcomer that
    lies in a less crowded cell, or outside the grid."""
    cell, crowd = archive.grid.cell, archive.grid.crowd
    victim = own_rank = most = ties = 0
    for rank in range(archive.size[0]):
        slot = archive.order[rank]
        before = crowd[slot] - (cell[slot] == cell[newcomer])
        if slot == newcomer:
            own_rank = rank
        elif before >= most:
            most, ties = before, ties + 1 if before == most else 1
            if below(archive.rng, ties) == 0:
                victim = rank
    return victim if outside or crowd[newcomer] - 1 < most else own_rank


@helper
def update_contributions(archive: Archive) -> None:
    """Work out the volume that each member alone dominates. That of an extreme is infinite."""
    columns, size, contribution = archive.columns, archive.size[0], archive.contribution
    if len(columns) == 2:
        for rank in range(1, size - 1):
            contribution[archive.order[rank]] = _own_area(columns, rank)
    else:
        hypervolume_estimate.contributions(archive.estimate, contribution)
    for objective in range(len(columns)):
        contribution[archive.order[extreme(archive, objective)]] = np.inf


@helper
def extreme(archive: Archive, objective: int) -> int:
    """The rank of the member that is best in one objective."""
    column, best = archive.columns[objective], 0
    for rank in range(archive.size[0]):
        if column[rank] < column[best]:
            best = rank
    return best


@helper
def _own_area(columns: Floats, rank: int) -> float:
    return float(
        (columns[0, rank + 1] - columns[0, rank]) * (columns[1, rank - 1] - columns[1, rank])
    )


@helper
def least_contributor(archive: Archive) -> int:
    """The member that adds the least volume, and the more crowded of equals."""
    size, contribution = archive.size[0], archive.contribution
    if len(archive.columns) == 2:  # the common case, in one quick pass
        victim, least = size - 1, np.inf
        for rank in range(1, size - 1):
            area = _own_area(archive.columns, rank)
            if area < least:
                victim, least = rank, area
        return int(victim)
    update_contributions(archive)
    victim = 0
    for rank in range(size):
        slot, worst = archive.order[rank], archive.order[victim]
        crowded = archive.grid.crowd[slot] > archive.grid.crowd[worst]
        if contribution[slot] < contribution[worst] or (
            contribution[slot] == contribution[worst] and crowded
        ):
            victim = rank
    return int(victim)


@helper
def would_leave_at_once(archive: Archive, f: Floats, rank: int) -> bool:
    """A short cut for the usual end of a newcomer to a full archive of two objectives."""
    size = archive.size[0]
    if len(f) != 2 or not archive.by_volume or size + 1 < len(archive.order):
        return False
    first, second = archive.columns[0], archive.columns[1]
    if not 1 < rank < size - 1:
        return False
    own = (first[rank] - f[0]) * (second[rank - 1] - f[1])
    lesser = int((f[0] - first[rank - 1]) * (second[rank - 2] - second[rank - 1]) <= own)
    lesser += (first[rank + 1] - first[rank]) * (f[1] - second[rank]) <= own
    for member in range(size - 2):
        lesser += (first[member + 2] - first[member + 1]) * (
            second[member] - second[member + 1]
        ) <= own
    return bool(lesser == 0)
