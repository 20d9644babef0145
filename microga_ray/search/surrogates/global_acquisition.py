"""What a design promises: its expected gain in hypervolume, times its chance of being feasible."""

from collections.abc import Callable

import numpy as np

from microga_ray.arrays import Floats, chain
from microga_ray.search import tuning
from microga_ray.search.surrogates.expected_gain import ExpectedGain
from microga_ray.search.surrogates.global_model import MARGIN, GlobalModel
from microga_ray.search.surrogates.ranking import excesses, frame, front_rows

_RECENT = 6  # designs
_LOGISTIC = 1.702  # with this slope, the logistic function is nearly the normal distribution
_FEAR_OF_FAILURE = 2  # a failure, unlike a broken constraint, teaches the other models nothing


def log_chance(limits: Floats, mean: Floats, deviation: Floats, margin: Floats | int = 0) -> Floats:
    """That a normal variable lies between two limits, by a `margin`."""
    (low, high), slope, total = limits.tolist(), _LOGISTIC / deviation, np.zeros(len(mean))
    if high < np.inf:
        total -= np.logaddexp(0, (mean + margin - high) * slope)
    if low > -np.inf:
        total -= np.logaddexp(0, (low + margin - mean) * slope)
    if high - low < np.inf:
        total += np.log(1e-12 - np.expm1((low - high) * slope))
    return total


class GlobalAcquisition:
    """Scores candidates, with pending designs counted at their predicted outputs."""

    def __init__(self, model: GlobalModel, pending: Floats, generator: np.random.Generator) -> None:
        self.model, self.fit, space = model, model.fit(pending), model.space
        self.success = model.fit_success(self.fit.designs.points)
        goals, count = space.goals, space.layout.objectives
        self.limits = np.sort(np.array([goals.low, goals.high]) * goals.sign, axis=0).T
        outputs = chain(self.fit.cautious, self.predict(pending))
        best = front_rows(space, outputs)
        broken, missed = excesses(space, outputs[best[:1]])
        self.feasible, self.missed = broken[0] == 0, float(missed[0])
        # A model that keeps choosing infeasible designs is too sure of itself.
        misses = (excesses(space, self.fit.estimates[-_RECENT:])[0] > 0).mean()
        self.caution = 1 + tuning.TUNING.caution * misses**2
        # An objective that has never been negative is not expected to become so.
        self.floors = np.where(
            (self.fit.estimates >= 0).all(axis=0) & tuning.TUNING.floors, 0, -np.inf
        )
        front = outputs[best, :count]
        self.gain = ExpectedGain(front, *frame(front, outputs[:, :count]), generator)

    def predict(self, points: Floats) -> Floats:
        if not len(points):
            return self.fit.estimates[:0]
        features = self.model.describe(points).T.copy()
        means = [each.warp.undo(each.predict(features)[0]) for each in self.fit.processes]
        return np.column_stack(means)

    def scores(self, points: Floats) -> Floats:
        """The logarithm of each new design's promise."""
        features = self.model.describe(points).T.copy()
        total = self._scores(len(points), lambda i: self.fit.processes[i].predict(features))
        if self.success:
            positive = self.success.warp.apply(np.array([0, np.inf]))
            total += _FEAR_OF_FAILURE * log_chance(positive, *self.success.predict(features))
        return total

    def repeat_scores(self) -> Floats:
        """The same for evaluating each of the fitted designs again."""

        def belief(output: int) -> tuple[Floats, Floats]:
            process = self.fit.processes[output]
            estimates, errors = self.fit.estimates[:, output], self.fit.errors[:, output]
            return process.warp.apply(estimates), errors * process.warp.slope(estimates) + 1e-150

        return self._scores(len(self.fit.estimates), belief)

    def _scores(self, count: int, belief: Callable[[int], tuple[Floats, Floats]]) -> Floats:
        """`belief` gives the mean and deviation of one warped output, for `count` designs."""
        objectives = self.model.space.layout.objectives
        total, samples = np.zeros(count), np.empty((count, *self.gain.normals.T.shape))
        for i, process in enumerate(self.fit.processes):
            if i < objectives and not self.feasible:
                continue
            mean, deviation = belief(i)
            limits, margin = process.warp.apply(self.limits[i]), np.zeros(count)
            if process.noisy:  # one more result moves the estimate, and leaves some doubt
                share = deviation**2 / (deviation**2 + process.noise_at(mean))
                margin = MARGIN * deviation * np.sqrt(1 - share) * (i >= objectives)
                deviation = deviation * np.sqrt(share)
            if i >= objectives or not self.missed:
                total += self.caution * log_chance(limits, mean, deviation, margin)
            if i < objectives:
                warped = mean[:, None] + deviation[:, None] * self.gain.normals[i]
                samples[:, :, i] = np.maximum(process.warp.undo(warped), self.floors[i])
        if self.feasible:
            total += self._log_approach(samples) if self.missed else self.gain.log_gains(samples)
        return np.where(np.isnan(total), -np.inf, total)

    def _log_approach(self, samples: Floats) -> Floats:
        """While no design meets the preferences, a gain is a step towards them."""
        count = samples.shape[2]
        (low, high), scales = self.limits[:count].T, self.model.space.goals.scale[:count]
        missed = (np.maximum(np.maximum(low - samples, samples - high), 0) / scales).sum(axis=2)
        steps = 1 - missed / self.missed
        return np.asarray(np.log(steps.clip(0).mean(axis=1) + 1e-10 / (2 - steps.max(axis=1))))
