"""Ranking rows of outputs, which may be estimates, by how near they are to their own front."""

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.search.designs.space import Space

_MOST_MEMBERS = 100  # of a front, that distances are measured from


def excesses(space: Space, outputs: Floats) -> tuple[Floats, Floats]:
    """By how much each row of outputs breaks the constraints, and misses the preferences."""
    goals, count = space.goals, space.layout.objectives
    values = outputs * goals.sign
    excess = np.maximum(np.maximum(goals.low - values, values - goals.high), 0) / goals.scale
    return excess[:, count:].sum(axis=1), excess[:, :count].sum(axis=1)


def front_rows(space: Space, outputs: Floats) -> Ints:
    """Those of the least violation that no other of them dominates."""
    broken, missed = excesses(space, outputs)
    rows = np.flatnonzero(broken == broken.min())
    rows = rows[missed[rows] == missed[rows].min()]
    objectives = outputs[rows, : space.layout.objectives]
    if objectives.shape[1] == 1:
        return np.asarray(rows[[objectives.argmin()]])
    import moocore  # noqa: PLC0415

    return np.asarray(rows[moocore.is_nondominated(objectives)])


def frame(front: Floats, everything: Floats) -> tuple[Floats, Floats]:
    """The front's ideal and extent. A small front borrows its extent from the other designs."""
    ideal, nadir = front.min(axis=0), front.max(axis=0)
    offsets = np.sort(abs(everything - ideal), axis=0)
    extent = np.maximum(nadir - ideal, offsets[len(offsets) // 2] / len(front))
    return ideal, np.where(extent > 0, extent, np.where(offsets[-1] > 0, offsets[-1], 1.0))


def shortfalls(space: Space, outputs: Floats) -> Floats:
    """How far each row is from the front of all rows: in scaled objectives, and in the ranks of
    its violation. Zero or less on the front."""
    best, objectives = front_rows(space, outputs), outputs[:, : space.layout.objectives]
    scaled = (objectives / frame(objectives[best], objectives)[1]).T.copy()
    behind = np.full(len(outputs), -np.inf)
    for member in best[:: 1 + len(best) // _MOST_MEMBERS]:
        np.maximum(behind, (scaled - scaled[:, member, None]).min(axis=0), out=behind)
    broken, missed = excesses(space, outputs)
    outside = (broken > broken[best[0]]) | (missed > missed[best[0]])
    ranks = np.lexsort((missed[outside], broken[outside])).argsort() / max(outside.sum(), 1)
    behind[outside] = np.maximum(behind[outside], 0) + 0.02 + ranks
    return behind
