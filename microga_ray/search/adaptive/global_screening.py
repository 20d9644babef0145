"""Screening on the global model: run cycles on it, and evaluate only their most promising child."""

import numpy as np

from microga_ray.arrays import Floats, Ints, chain
from microga_ray.search.adaptive.cycle import ExplorationRates, breed, make_breeder
from microga_ray.search.adaptive.restart import Restart
from microga_ray.search.designs import seen
from microga_ray.search.designs.points import (
    COMMON,
    INFEASIBLE,
    KEY,
    MODELLED,
    ORIGIN,
    SLOT,
    VIOLATION,
)
from microga_ray.search.memory import Shape, make_memory
from microga_ray.search.plan import Plan
from microga_ray.search.surrogates.global_acquisition import GlobalAcquisition
from microga_ray.search.surrogates.global_model import GlobalModel
from microga_ray.search.surrogates.ranking import excesses, shortfalls

_PARENTS, _FEWEST_PARENTS = 12, 5
_FIRST_CHILDREN, _LATER_CHILDREN = 200, 64
_LONG_MUTATIONS, _SCATTERED = 0.1, 0.25  # shares of the children
_FIRST_WIDTH, _WIDEST, _NARROWEST = 0.3, 0.15, 0.015  # of the scatter, as shares of each range
_FEWEST_RESULTS = 3
_MOST_PENDING = 48
_LEAST_REPEATS = 0.1  # for each design. They tell noise from a rough function.
_REPEAT_LEAD = 0.2  # in a score, since a repeat also measures the noise


class GlobalScreening:
    def __init__(self, plan: Plan, table: Floats, rng: Ints) -> None:
        self.plan, self.space, self.table, self.rng = plan, plan.space, table, rng
        self.model = GlobalModel(self.space, noisy=plan.noisy)
        # Candidates have a population memory of their own, and an archive that stays empty.
        shape = Shape(0, _PARENTS, 1, 1, by_volume=False)
        self.memory = make_memory(self.space.layout, shape, rng)
        self.breeder = make_breeder(rng, floor=1.0)
        self.scatter = Restart(self.space, self.memory.archive).distribution
        # The fraction of a design that is due. Its start is random, so that the share also holds
        # where a new search is built for each design.
        self.credit = float(rng[0] / 2.0**64) % 1

    def learn(self, points: Floats) -> None:
        self.model.learn(points)

    def choose(self, out: Floats, share: float, pending: Floats) -> int:
        """Fill a share of `out`, each row with the earlier ones pending. Returns how many."""
        self.credit += len(out) * share
        out = out[: int(self.credit)]
        self.credit -= len(out)
        if self.model.count_results() < min(_FEWEST_RESULTS, self.space.size):
            return 0
        for made in range(len(out)):
            with np.errstate(all="ignore"):
                if not len(chosen := self._pick(chain(pending, out[:made])[-_MOST_PENDING:])):
                    return made
            seen.remember_all(self.table, chosen)
            out[made] = chosen[0]
        return len(out)

    def _pick(self, pending: Floats) -> Floats:
        generator = np.random.default_rng(int(self.rng[0]))
        acquisition = GlobalAcquisition(self.model, pending, generator)
        distances = shortfalls(self.space, acquisition.fit.cautious)
        ranking = np.lexsort((generator.random(len(distances)), distances))
        best = generator.permutation(ranking[: max((distances <= 0).sum(), _FEWEST_PARENTS)])
        chosen, score = self._evolve(acquisition.fit.designs.points[best], acquisition)
        if self.plan.noisy:
            repeat, repeat_score = self._repeat(acquisition, pending)
            repeats = acquisition.fit.designs.repeats
            is_due = (repeats - 1).sum() + 1 <= _LEAST_REPEATS * len(repeats)
            is_free = repeat[0, KEY] not in pending[:, KEY]
            if not len(chosen) or (is_free and (is_due or repeat_score + _REPEAT_LEAD > score)):
                return self._label(repeat, acquisition, repeat=True)
        return self._label(chosen, acquisition, repeat=False) if len(chosen) else chosen

    def _evolve(self, parents: Floats, acquisition: GlobalAcquisition) -> tuple[Floats, float]:
        """The best new design after some generations, if there is any, and its score."""
        if not len(pool := self._children(parents, _FIRST_CHILDREN, _FIRST_WIDTH)):
            return pool, -np.inf
        scores = acquisition.scores(pool)
        for width in np.geomspace(_WIDEST, _NARROWEST, self.breeder.tuning.generations).tolist():
            best = np.argsort(-scores, kind="stable")[:_PARENTS]
            children = self._children(pool[best], _LATER_CHILDREN, width)
            pool = chain(pool[best], children)
            scores = np.concatenate([scores[best], acquisition.scores(children)])
        return pool[scores.argmax(), None], float(scores.max())

    def _repeat(self, acquisition: GlobalAcquisition, pending: Floats) -> tuple[Floats, float]:
        """The known design that is best evaluated again, and its score."""
        points, scores = acquisition.fit.designs.points, acquisition.repeat_scores()
        best = np.lexsort((-scores, np.isin(points[:, KEY], pending[:, KEY])))[0]
        return points[best, None].copy(), float(scores[best])

    def _children(self, parents: Floats, count: int, width: float) -> Floats:
        """Up to `count` distinct new designs. Some are scattered around the first parent."""
        base, genes, centre, _ = self.scatter
        base[:], centre[:] = parents[0], parents[0, genes]
        np.log(centre, out=centre, where=self.space.genes["log"][genes] > 0)
        scatter = self.scatter._replace(width=width)
        rates = ExplorationRates(_LONG_MUTATIONS, _SCATTERED * bool(len(genes)), scatter)
        children, population = np.empty((count, parents.shape[1])), self.memory.points[:_PARENTS]
        for i, part in enumerate(np.array_split(children, -(-len(parents) // _PARENTS))):
            population[:] = parents[(i * _PARENTS + np.arange(_PARENTS)) % len(parents)]
            population[:, VIOLATION] = 0
            breed(self.space, self.memory, self.breeder, rates, self.table[:0], self.rng, part)
        return self._new(children, parents)

    def _new(self, children: Floats, parents: Floats) -> Floats:
        """Those that are allowed, and differ from each other and from all known designs."""
        if region := self.plan.region:
            designs, allowed = region.admit(children[:, self.space.layout.x])
            children = self.space.layout.points(designs[allowed])
        known = np.empty(len(children), bool)
        seen.recall_all(self.table, children, known)
        keys = np.concatenate([parents[:, KEY], children[:, KEY]])
        first = np.unique(keys, return_index=True)[1] - len(parents)
        first = first[first >= 0]
        return children[first[~known[first]]]

    def _label(self, chosen: Floats, acquisition: GlobalAcquisition, *, repeat: bool) -> Floats:
        """It keeps its predicted outputs, which the local model then steers away from."""
        layout, genes = self.space.layout, self.space.genes
        chosen[:, layout.outputs] = outputs = acquisition.predict(chosen)
        chosen[:, VIOLATION] = INFEASIBLE * (excesses(self.space, outputs)[0] > 0)
        values = chosen[0, layout.x]
        inside = (genes["step"] == 0) & (genes["low"] < values) & (values < genes["high"])
        fresh = inside & (acquisition.fit.designs.points[:, layout.x] != values).all(axis=0)
        chosen[:, COMMON] = not (repeat or fresh.any())  # the claim of a repeat would be refused
        chosen[:, ORIGIN], chosen[:, SLOT] = MODELLED, -1
        return chosen
