"""Screening: run cycles on a local model, and evaluate only their most promising child."""

from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.compiling import helper, kernel
from microga_ray.search import model as models
from microga_ray.search import portfolio as recipes
from microga_ray.search import seen
from microga_ray.search.archive import Archive
from microga_ray.search.breeding import CYCLE, Breeder, conceive, draw_extreme, draw_worthy
from microga_ray.search.eviction import appraise
from microga_ray.search.goals import violation
from microga_ray.search.memory import Memory
from microga_ray.search.model import Model
from microga_ray.search.points import (
    ORIGIN,
    SCREENED,
    SLOT,
    VIOLATION,
    assign_key,
    copy,
    has_result,
)
from microga_ray.search.portfolio import FRONT
from microga_ray.search.promise import discount, promise
from microga_ray.search.rng import below, uniform
from microga_ray.search.space import Space

MOST_FEATURES = 200
_REMEMBERED = 2048  # evaluations that the model can choose its nodes from
_NODES, _FEWEST_NODES = 100, 8
_PICKS = 3  # designs that one model chooses
_FINALISTS = 3  # the best candidates so far, which breed again
_ELITE = 12  # the best nodes, which are the parents of the first candidates
_TOO_CLOSE = 0.001  # to a node, as a share of the nodes' spread


class Stage(NamedTuple):
    """Where candidates are bred: the model's nodes, and then the best candidates so far."""

    pool: Floats  # the anchor first
    known: int  # rows of the pool that are true evaluations
    scores: Floats
    ranks: Ints  # the known rows, best first
    place: Floats  # (features,) scratch
    failures: Floats  # (features, failures) nearby evaluations that gave no result


def suits(space: Space) -> bool:
    return 0 < models.count_features(space) <= MOST_FEATURES


class Screen:
    def __init__(self, space: Space, memory: Memory, breeder: Breeder, table: Floats, rng: Ints):
        self.space, self.memory, self.breeder = space, memory, breeder
        self.table, self.rng = table, rng
        self.features = np.zeros((models.count_features(space), _REMEMBERED))
        self.points = np.zeros((_REMEMBERED, memory.points.shape[1]))
        self.count = 0
        self.credit = 0.0  # of designs that are due to be screened

    def learn(self, points: Floats) -> None:
        _learn(
            self.space, points, self.count, self.points, self.features, np.empty(len(self.features))
        )
        self.count += len(points)

    def choose(self, out: Floats, share: float, in_flight: Floats) -> int:
        """Fill a share of `out`. Returns how many rows that was."""
        self.credit += len(out) * share
        wanted, made = min(int(self.credit), len(out)), 0
        self.credit -= wanted
        flight, first = np.concatenate([in_flight, out[:wanted]]), len(in_flight)
        while made < wanted and self.memory.archive.size[0]:
            with np.errstate(all="ignore"):
                picked = self._pick(flight[: first + made + _PICKS], first + made)
            if not picked:
                break
            made += picked
        out[:made] = flight[first : first + made]
        return made

    def _pick(self, flight: Floats, ahead: int) -> int:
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
        outputs = nodes[:, space.layout.outputs]
        if (model := models.fit(self.features[:, near[~failed]].T, outputs)) is None:
            return 0
        pool = np.concatenate([memory.points[anchor, None], nodes, nodes[:_FINALISTS]])
        failures = np.ascontiguousarray(self.features[:, near[failed]])
        stage = Stage(
            pool, 1 + len(nodes), np.empty(len(pool)), np.empty(len(pool), int), place, failures
        )
        return _audition(
            space, memory.archive, self.breeder, model, stage, self.table, self.rng, flight, ahead
        )


@kernel
def _learn(
    space: Space, points: Floats, first: int, known: Floats, features: Floats, place: Floats
) -> None:
    for i in range(len(points)):
        row = (first + i) % _REMEMBERED
        copy(points[i], known[row])
        models.describe(space, points[i], place)
        for feature in range(len(place)):
            features[feature, row] = place[feature]


@kernel
def _choose_anchor(space: Space, memory: Memory, rng: Ints, place: Floats) -> int:
    """The member that the model is built around. Writes its features into `place`."""
    appraise(memory.archive)
    row = draw_extreme(memory, rng) if uniform(rng) < 0.2 else draw_worthy(memory, rng, 0.1)
    models.describe(space, memory.points[row], place)
    return row


@kernel
def _audition(
    space: Space,
    archive: Archive,
    breeder: Breeder,
    model: Model,
    stage: Stage,
    table: Floats,
    rng: Ints,
    flight: Floats,
    ahead: int,
) -> int:
    """Fill `flight`, after the designs that are `ahead`, with the winners of one contest each.

    Returns how many had a winner.
    """
    tuning, pool, scores = breeder.tuning, stage.pool, stage.scores
    recipes.weigh(breeder.portfolio, tuning.floor)
    _rank_known(archive, stage, rng)
    for made in range(len(flight) - ahead):
        child, finalists = flight[ahead + made], 0
        lead = stage.ranks[below(rng, min(_ELITE, stage.known))] if made else 0
        for trial in range(tuning.candidates):
            _cast_family(breeder, stage, rng, lead, finalists, trial / tuning.candidates)
            conceive(space, breeder, rng, FRONT, pool, 0, child)
            nearest = _foresee(space, model, stage, child)
            if nearest < _TOO_CLOSE or not has_result(child):
                continue
            score = promise(archive, child)
            if score > 0:
                score = discount(archive, child, score, flight[: ahead + made])
            row = stage.known + finalists
            if row == len(pool):
                row = _find(scores, stage.known, row, -1.0)
                if scores[row] >= score:
                    continue
            assign_key(space.layout, child)
            if not seen.recall(table, child):
                copy(child, pool[row])
                scores[row], finalists = score, max(finalists, row + 1 - stage.known)
        if not finalists:
            return made
        # The winner keeps its predicted outputs, which other islands then steer away from.
        copy(pool[_find(scores, stage.known, stage.known + finalists, 1.0)], child)
        child[SLOT], child[ORIGIN] = -1, SCREENED
        seen.remember(table, child)
    return len(flight) - ahead


@helper
def _rank_known(archive: Archive, stage: Stage, rng: Ints) -> None:
    for row in range(stage.known):
        stage.scores[row] = promise(archive, stage.pool[row]) + 1e-9 * uniform(rng)
        at = row
        while at > 0 and stage.scores[stage.ranks[at - 1]] < stage.scores[row]:
            stage.ranks[at] = stage.ranks[at - 1]
            at -= 1
        stage.ranks[at] = row


@helper
def _cast_family(
    breeder: Breeder, stage: Stage, rng: Ints, lead: int, finalists: int, progress: float
) -> None:
    """Early candidates descend from true evaluations, and later ones from the best candidates."""
    family, tuning = breeder.family, breeder.tuning
    elite = min(_ELITE, stage.known)
    for i in range(CYCLE):
        family[i] = stage.ranks[below(rng, elite if i == 0 or uniform(rng) < 0.5 else stage.known)]
    if finalists and uniform(rng) < progress * tuning.rebreed:
        a, b = stage.known + below(rng, finalists), stage.known + below(rng, finalists)
        family[0] = a if stage.scores[a] > stage.scores[b] else b
    elif uniform(rng) < 0.7:
        family[0] = lead


@helper
def _foresee(space: Space, model: Model, stage: Stage, child: Floats) -> float:
    """Write the predicted outputs, which are none unless a node is much nearer than a failure."""
    models.describe(space, child, stage.place)
    danger = np.inf
    for failure in range(stage.failures.shape[1]):
        distance = 0.0
        for i in range(len(stage.place)):
            distance += ((stage.failures[i, failure] - stage.place[i]) * model.stretch) ** 2
        danger = min(danger, distance)
    nearest = models.predict(model, stage.place, child[space.layout.genes :])
    child[VIOLATION] = (
        np.inf if danger < (2 * nearest) ** 2 else violation(space.layout, space.goals, child)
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
