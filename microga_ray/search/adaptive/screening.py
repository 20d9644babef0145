"""Screening: run cycles on a local model, and evaluate only their most promising child."""

from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.compiling import helper, kernel
from microga_ray.search.adaptive.cycle import (
    CYCLE,
    Breeder,
    breed_child,
    draw_by_contribution,
    draw_extreme,
)
from microga_ray.search.adaptive.portfolio import weigh
from microga_ray.search.archive.eviction import update_contributions
from microga_ray.search.archive.members import Archive
from microga_ray.search.designs import seen
from microga_ray.search.designs.goals import violation
from microga_ray.search.designs.points import (
    ORIGIN,
    SCREENED,
    SLOT,
    VIOLATION,
    assign_key,
    copy,
    has_result,
)
from microga_ray.search.designs.space import Space
from microga_ray.search.memory import Memory
from microga_ray.search.rng import below, uniform
from microga_ray.search.surrogates import local_model as models
from microga_ray.search.surrogates.acquisition import acquisition, penalise_pending
from microga_ray.search.surrogates.features import count_features, describe
from microga_ray.search.surrogates.local_model import Model

MOST_FEATURES = 200
_REMEMBERED = 2048  # evaluations that the model can choose its nodes from
_NODES, _FEWEST_NODES = 100, 8
_PICKS = 3  # designs that one model chooses
_KEPT = 3  # the best candidates so far, which breed again
_ELITE = 12  # the best nodes, which are the parents of the first candidates
_TOO_CLOSE = 0.001  # to a node, as a share of the nodes' spread


class CandidatePool(NamedTuple):
    """Where candidates are bred: the model's nodes, and then the best candidates so far."""

    pool: Floats  # the anchor first
    known: int  # rows of the pool that are true evaluations
    scores: Floats
    ranks: Ints  # the known rows, best first
    place: Floats  # (features,) scratch
    failures: Floats  # (features, failures) nearby evaluations that gave no result


def suits(space: Space) -> bool:
    return 0 < count_features(space) <= MOST_FEATURES


class LocalScreening:
    def __init__(self, space: Space, memory: Memory, breeder: Breeder, table: Floats, rng: Ints):
        self.space, self.memory, self.breeder = space, memory, breeder
        self.table, self.rng = table, rng
        self.features = np.zeros((count_features(space), _REMEMBERED))
        self.points = np.zeros((_REMEMBERED, memory.points.shape[1]))
        self.count = 0
        self.credit = 0.0  # of designs that are due to be screened

    def learn(self, points: Floats) -> None:
        _learn(
            self.space, points, self.count, self.points, self.features, np.empty(len(self.features))
        )
        self.count += len(points)

    def choose(self, out: Floats, share: float, pending: Floats) -> int:
        """Fill a share of `out`. Returns how many rows that was."""
        self.credit += len(out) * share
        wanted, made = min(int(self.credit), len(out)), 0
        self.credit -= wanted
        pending, first = np.concatenate([pending, out[:wanted]]), len(pending)
        while made < wanted and self.memory.archive.size[0]:
            with np.errstate(all="ignore"):
                picked = self._pick(pending[: first + made + _PICKS], first + made)
            if not picked:
                break
            made += picked
        out[:made] = pending[first : first + made]
        return made

    def _pick(self, pending: Floats, ahead: int) -> int:
        space, memory = self.space, self.memory
        place, distances = np.empty(len(self.features)), np.empty(min(self.count, _REMEMBERED))
        anchor = _choose_anchor(space, memory, self.rng, place)
        models.squared_distances(self.features, len(distances), place, distances)
        wanted = min(max(_NODES, 2 * len(place)), len(distances))
        if wanted < _FEWEST_NODES:
            return 0
        near = np.flatnonzero(distances <= np.partition(distances, wanted - 1)[wanted - 1])[
            : 2 * wanted
        ]
        failed = np.isinf(self.points[near, VIOLATION])
        nodes = self.points[near[~failed]]
        if len(nodes) < _FEWEST_NODES:
            return 0
        outputs, features = nodes[:, space.layout.outputs], self.features[:, near[~failed]].T
        if not np.isfinite(outputs).all():
            _fill_skipped(features, outputs)
        if (model := models.fit(features, outputs)) is None:
            return 0
        pool = np.concatenate([memory.points[anchor, None], nodes, nodes[:_KEPT]])
        failures = np.ascontiguousarray(self.features[:, near[failed]])
        candidates = CandidatePool(
            pool, 1 + len(nodes), np.empty(len(pool)), np.empty(len(pool), int), place, failures
        )
        return _select_infill(
            space,
            memory.archive,
            self.breeder,
            model,
            candidates,
            self.table,
            self.rng,
            pending,
            ahead,
        )


def _fill_skipped(features: Floats, outputs: Floats) -> None:
    """What a skipped simulation left out becomes the value of the nearest design that has one."""
    for column in outputs.T:
        if (given := np.isfinite(column)).any():
            offsets = features[~given, None] - features[given]
            column[~given] = column[given][(offsets**2).sum(axis=2).argmin(axis=1)]
        else:
            column[:] = 0


@kernel
def _learn(
    space: Space, points: Floats, first: int, known: Floats, features: Floats, place: Floats
) -> None:
    for i in range(len(points)):
        row = (first + i) % _REMEMBERED
        copy(points[i], known[row])
        describe(space, points[i], place)
        for feature in range(len(place)):
            features[feature, row] = place[feature]


@kernel
def _choose_anchor(space: Space, memory: Memory, rng: Ints, place: Floats) -> int:
    """The member that the model is built around. Writes its features into `place`."""
    update_contributions(memory.archive)
    row = (
        draw_extreme(memory, rng) if uniform(rng) < 0.2 else draw_by_contribution(memory, rng, 0.1)
    )
    describe(space, memory.points[row], place)
    return row


@kernel
def _select_infill(
    space: Space,
    archive: Archive,
    breeder: Breeder,
    model: Model,
    candidates: CandidatePool,
    table: Floats,
    rng: Ints,
    pending: Floats,
    ahead: int,
) -> int:
    """Fill `pending`, after the designs that are `ahead`, with the best of some candidates each.

    Returns how many rows it filled.
    """
    tuning, pool, scores = breeder.tuning, candidates.pool, candidates.scores
    weigh(breeder.portfolio, tuning.floor)
    _rank_known(archive, candidates, rng)
    for made in range(len(pending) - ahead):
        child, kept = pending[ahead + made], 0
        lead = candidates.ranks[below(rng, min(_ELITE, candidates.known))] if made else 0
        for trial in range(tuning.candidates):
            _draw_parents(breeder, candidates, rng, lead, kept, trial / tuning.candidates)
            breed_child(space, breeder, rng, pool, 0, child)
            nearest = _predict(space, model, candidates, child)
            if nearest < _TOO_CLOSE or not has_result(child):
                continue
            score = acquisition(archive, child)
            if score > 0:
                score = penalise_pending(archive, child, score, pending[: ahead + made])
            row = candidates.known + kept
            if row == len(pool):
                row = _find(scores, candidates.known, row, -1.0)
                if scores[row] >= score:
                    continue
            assign_key(space.layout, child)
            if not seen.recall(table, child):
                copy(child, pool[row])
                scores[row], kept = score, max(kept, row + 1 - candidates.known)
        if not kept:
            return made
        # The chosen design keeps its predicted outputs, which other islands then steer away from.
        copy(pool[_find(scores, candidates.known, candidates.known + kept, 1.0)], child)
        child[SLOT], child[ORIGIN] = -1, SCREENED
        seen.remember(table, child)
    return len(pending) - ahead


@helper
def _rank_known(archive: Archive, candidates: CandidatePool, rng: Ints) -> None:
    for row in range(candidates.known):
        candidates.scores[row] = acquisition(archive, candidates.pool[row]) + 1e-9 * uniform(rng)
        at = row
        while at > 0 and candidates.scores[candidates.ranks[at - 1]] < candidates.scores[row]:
            candidates.ranks[at] = candidates.ranks[at - 1]
            at -= 1
        candidates.ranks[at] = row


@helper
def _draw_parents(
    breeder: Breeder, candidates: CandidatePool, rng: Ints, lead: int, kept: int, progress: float
) -> None:
    """Early candidates descend from true evaluations, and later ones from the best candidates."""
    parents, tuning = breeder.parents, breeder.tuning
    elite = min(_ELITE, candidates.known)
    for i in range(CYCLE):
        parents[i] = candidates.ranks[
            below(rng, elite if i == 0 or uniform(rng) < 0.5 else candidates.known)
        ]
    if kept and uniform(rng) < progress * tuning.rebreed:
        a, b = candidates.known + below(rng, kept), candidates.known + below(rng, kept)
        parents[0] = a if candidates.scores[a] > candidates.scores[b] else b
    elif uniform(rng) < 0.7:
        parents[0] = lead


@helper
def _predict(space: Space, model: Model, candidates: CandidatePool, child: Floats) -> float:
    """Write the predicted outputs into `child`, and return its distance to the nearest node.

    It is predicted to fail if a failed design lies within twice that distance.
    """
    describe(space, child, candidates.place)
    to_failure = np.inf
    for failure in range(candidates.failures.shape[1]):
        distance = 0.0
        for i in range(len(candidates.place)):
            distance += (
                (candidates.failures[i, failure] - candidates.place[i]) * model.stretch
            ) ** 2
        to_failure = min(to_failure, distance)
    nearest = models.predict(model, candidates.place, child[space.layout.genes :])
    child[VIOLATION] = (
        np.inf if to_failure < (2 * nearest) ** 2 else violation(space.layout, space.goals, child)
    )
    return nearest


@helper
def _find(scores: Floats, start: int, stop: int, sign: float) -> int:
    """The row with the highest score, or with `sign` -1 the lowest."""
    found = start
    for row in range(start, stop):
        if sign * scores[row] > sign * scores[found]:
            found = row
    return found
