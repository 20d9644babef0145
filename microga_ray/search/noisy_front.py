"""The front of a noisy run: evaluated designs, chosen by their estimated true outputs."""

import copy
import math
from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.search.archive.archive import offer_all
from microga_ray.search.archive.members import members
from microga_ray.search.designs.points import INFEASIBLE, KEY, VIOLATION
from microga_ray.search.plan import Plan
from microga_ray.search.surrogates.global_model import GlobalModel
from microga_ray.search.surrogates.output_model import GROWTH
from microga_ray.search.surrogates.ranking import excesses


class Estimates(NamedTuple):
    points: Floats  # each design's first evaluation, with the estimates as its outputs
    errors: Floats  # (designs, outputs) standard errors
    repeats: Floats  # (designs,) how many results each has


class NoisyFront:
    """Its answer depends on the results alone, and not on when it was asked before."""

    def __init__(self, plan: Plan, least_violating: int) -> None:
        self.plan, self.least_violating = plan, least_violating
        self._tuned = GlobalModel(plan.space, noisy=True)

    @np.errstate(all="ignore")
    def estimate(self, results: Floats) -> Estimates:
        """The front or, if no design is feasible with enough confidence, the closest designs.

        `results` are all successful evaluations so far, in their order.
        """
        if not len(results):
            return Estimates(results, results[:, self.plan.space.layout.outputs], np.empty(0))
        fit, space = self._model(results).fit(results[:0]), self.plan.space
        points, (broken, missed) = fit.designs.points.copy(), excesses(space, fit.cautious)
        points[:, space.layout.outputs] = fit.estimates
        points[:, VIOLATION] = np.where(broken > 0, INFEASIBLE + broken, missed / (2 + 2 * missed))
        if broken.all():
            rows = broken.argsort(kind="stable")[: self.least_violating]
        else:
            offer_all(archive := self.plan.new_memory().archive, points)
            rows = (members(archive)[:, KEY, None] == points[:, KEY]).argmax(axis=1)
        # A lone result says nothing of its noise.
        errors = fit.errors if len(results) > 1 else fit.errors * np.nan
        return Estimates(points[rows], errors[rows], fit.designs.repeats[rows])

    def _model(self, results: Floats) -> GlobalModel:
        """Tuning is slow, so it is done on the results up to the last of some fixed counts."""
        count = min(math.ceil(GROWTH ** int(math.log(len(results), GROWTH))), len(results))
        if (tuned := self._tuned).count_results() != count:
            tuned = GlobalModel(self.plan.space, noisy=True)
            tuned.learn(results[:count])
            tuned.fit(results[:0])
            self._tuned = tuned
        model = copy.deepcopy(tuned, {id(tuned.space): tuned.space})
        model.learn(results[count:])
        return model
