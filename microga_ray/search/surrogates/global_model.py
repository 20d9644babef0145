"""A model of the whole problem: a Gaussian process for each output, and one for failures."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats, Ints, chain
from microga_ray.search.designs.points import KEY, NUMBER, SOURCE, VIOLATION
from microga_ray.search.designs.space import Space
from microga_ray.search.surrogates.features import centred_features, count_features
from microga_ray.search.surrogates.gaussian_process import GaussianProcess, Observations
from microga_ray.search.surrogates.output_model import OutputModel
from microga_ray.search.surrogates.ranking import shortfalls
from microga_ray.search.surrogates.replicates import Replicates, group

CONFIDENCE = 0.95  # with which a design must meet each noisy constraint
MARGIN = NormalDist().inv_cdf(CONFIDENCE)  # in standard errors
_MOST_DESIGNS, _FEWEST_DESIGNS = 200, 40
_WORK = 1.2e8  # multiplications, roughly, for one step in tuning all outputs


def capacity(features: int, processes: int) -> int:
    """How many designs the processes can be fitted to in a fraction of a second."""
    sizes = np.arange(_FEWEST_DESIGNS, _MOST_DESIGNS + 1)
    return _FEWEST_DESIGNS + int((processes * sizes**2 * (sizes + 4 * features) < _WORK)[1:].sum())


class Fit(NamedTuple):
    designs: Replicates  # those that the processes were fitted to
    estimates: Floats  # (designs, outputs) of their true outputs
    errors: Floats  # standard errors; zero for an exact output
    cautious: Floats  # the estimates, with each constraint at the worse end of its interval
    processes: list[GaussianProcess]


class GlobalModel:
    """It only collects results until it is asked for a fit."""

    def __init__(self, space: Space, *, noisy: bool) -> None:
        self.space, self.noisy, self.features = space, noisy, count_features(space)
        self.outputs = [OutputModel(self.features, noisy=noisy) for _ in space.goals.sign]
        self.success = OutputModel(self.features, noisy=False)
        self.capacity = capacity(self.features, len(self.outputs) * (3 if noisy else 1))
        self.results = self.failures = space.layout.blank(0)
        self.unread: list[Floats] = []
        self.estimates: Floats = np.empty((0, len(self.outputs)))  # in `group`'s order

    def learn(self, points: Floats) -> None:
        self.unread.append(points.copy())

    def count_results(self) -> int:
        if self.unread:
            points, self.unread = np.concatenate(self.unread), []
            failed = points[:, VIOLATION] == np.inf
            self.failures = chain(self.failures, points[failed])
            self.results = chain(self.results, points[~failed])
            if self.noisy:  # an island may be told of one evaluation twice
                names = self.results[:, [KEY, SOURCE, NUMBER]]
                self.results = self.results[np.sort(np.unique(names, True, axis=0)[1])]
        return len(self.results)

    def fit(self, pending: Floats) -> Fit:
        """The `pending` designs count at their predicted outputs."""
        self.count_results()
        designs, known = group(self.space.layout, self.results), len(self.estimates)
        self.estimates = chain(self.estimates, designs.means[known:])
        if self.noisy and len(self.estimates) > max(self.capacity, known + self.capacity // 4):
            self._smooth(designs, np.arange(known, len(self.estimates)))
        fit = self._fit(designs.take(rows := self._most_relevant()), pending)
        self.estimates[rows] = fit.estimates
        return fit

    def fit_success(self, succeeded: Floats) -> GaussianProcess | None:
        """A process that is positive where evaluations give a result, if any has failed."""
        if not len(failed := self.failures[-self.capacity // 2 :]):
            return None
        features = self.describe(chain(succeeded, failed))
        signs = np.repeat([1.0, -1.0], [len(succeeded), len(failed)])
        data = Observations(features, signs, np.ones(len(signs)), np.zeros(len(signs)))
        return self.success.fit(data, features[:0], len(self.results) + len(self.failures))

    def describe(self, points: Floats) -> Floats:
        return centred_features(self.space, points, self.features)

    def _fit(self, designs: Replicates, pending: Floats) -> Fit:
        features, ahead = self.describe(designs.points), self.describe(pending)
        fit = Fit(designs, designs.means.copy(), 0 * designs.means, designs.means.copy(), [])
        for i, model in enumerate(self.outputs):
            given = designs.counts[:, i] > 0
            given[0] |= not given.any()  # a flat model, while every simulation was skipped
            counts = np.maximum(designs.counts[given, i], 1)
            data = Observations(
                features[given], designs.means[given, i], counts, designs.scatter[given, i]
            )
            fit.processes.append(process := model.fit(data, ahead, len(self.results)))
            if process.noisy:
                mean, deviation = process.denoise()
                ends = process.warp.undo(mean + np.outer([-1, 1], MARGIN * deviation))
                fit.estimates[given, i] = process.warp.undo(mean)
                fit.errors[given, i] = (ends[1] - ends[0]) / (2 * MARGIN)
            if not given.all():
                mean = process.predict(features[~given].T.copy())[0]
                fit.estimates[~given, i] = process.warp.undo(mean)
            fit.cautious[:, i] = self._worse(i, fit.estimates[:, i], MARGIN * fit.errors[:, i])
        return fit

    def _worse(self, output: int, values: Floats, margins: Floats) -> Floats:
        """A constraint's values, moved towards its nearer limit."""
        if output < self.space.layout.objectives:
            return values
        low, high = self.space.goals.low[output], self.space.goals.high[output]
        return values + np.where(high - values < values - low, margins, -margins)

    def _smooth(self, designs: Replicates, rows: Ints) -> None:
        """Estimate designs that are too many to fit. By their results, the luckiest would stay."""
        sampled = np.linspace(0, len(designs.points) - 1, self.capacity).astype(int)
        features = self.describe(designs.points[rows]).T.copy()
        for i, process in enumerate(self._fit(designs.take(sampled), self.results[:0]).processes):
            if process.noisy:
                mean, deviation = process.predict(features)
                weight = deviation**2 * designs.counts[rows, i]
                trust = weight / (weight + process.noise_at(mean))
                own = process.warp.apply(designs.means[rows, i])
                self.estimates[rows, i] = process.warp.undo(mean + trust * (own - mean))

    def _most_relevant(self) -> Ints:
        """All designs or, if they are too many, the latest and those nearest to the front."""
        if len(self.estimates) <= self.capacity:
            return np.arange(len(self.estimates))
        distances = shortfalls(self.space, self.estimates)
        distances[-self.capacity // 4 :] = -np.inf
        return np.sort(distances.argsort(kind="stable")[: self.capacity])
