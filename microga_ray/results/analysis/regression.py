"""A Gaussian process for one output, and how well it predicts designs that it has not seen.

It is plain NumPy, unlike the search's, so that opening a run never waits for a compiler.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from microga_ray.arrays import Floats, Ints

_FOLDS, _ENOUGH_HELD_OUT = 5, 60
_MOST_TUNED = 160  # designs from which the hyperparameters are found
_TUNING_STEPS = 20
_PARAMETER_RANGE = -11, 8  # which keeps the kernel invertible
_LOG_RANGE = 3  # greatest over least value, from which a logarithm is tried
_GOOD_FIT = 0.98  # of the logarithm, from which the plain output is not tried
_PRIOR_WIDTHS = 1.5, 2.0, 4.0  # of the logarithms of a length, the signal and the noise


@dataclass(frozen=True)
class Regression:
    """A Matérn 5/2 kernel, with one length for all the features of a variable."""

    features: Floats  # (designs, features)
    owners: Ints  # the variable of each feature
    values: Floats
    is_log: bool
    parameters: Floats  # logarithms: of each length, then the signal's and the noise's variance

    def predict(self, features: Floats) -> Floats:
        distances = _distances(self._scaled(features), self._scaled(self.features))
        standard = np.exp(self.parameters[-2]) * _matern(distances) @ self._weights
        targets = self._targets
        margin = 0.1 * np.ptp(targets)  # a model is not trusted far beyond what it has seen
        predicted = standard * targets.std() + targets.mean()
        predicted = predicted.clip(targets.min() - margin, targets.max() + margin)
        return np.asarray(np.exp(predicted) if self.is_log else predicted)

    def tuned(self) -> Self:
        """With the most probable hyperparameters, found by resilient propagation."""
        few, parameters = self.take(np.arange(min(len(self.values), _MOST_TUNED))), self._prior
        steps, last = np.full(len(parameters), 0.5), np.zeros(len(parameters))
        for _ in range(_TUNING_STEPS):
            downhill = -np.sign(replace(few, parameters=parameters).gradient())
            turned = downhill * last < 0
            steps = np.minimum(steps * np.where(turned, 0.5, 1 + 0.2 * downhill * last), 1)
            last = np.where(turned, 0, downhill)
            parameters = (parameters + last * steps).clip(*_PARAMETER_RANGE)
        return replace(self, parameters=parameters)

    def take(self, rows: Ints) -> Self:
        return replace(self, features=self.features[rows], values=self.values[rows])

    def gradient(self) -> Floats:
        """Of the negative log posterior of the hyperparameters."""
        signal, noise = np.exp(self.parameters[-2:])
        scaled, distances = self._scaled(self.features), self._own_distances
        inverse = np.linalg.inv(self._kernel)
        weights = inverse @ self._standard
        slope = (inverse - np.outer(weights, weights)) / 2  # by each entry of the kernel
        pull = slope * signal * 5 / 3 * (1 + distances) * np.exp(-distances)
        by_feature = 2 * (pull.sum(axis=1) @ scaled**2 - (scaled * (pull @ scaled)).sum(axis=0))
        by_length = np.bincount(self.owners, by_feature, len(self.parameters) - 2)
        by_noise = noise * np.trace(slope)
        by_signal = (slope * self._kernel).sum() - by_noise
        widths = np.repeat(_PRIOR_WIDTHS, [len(by_length), 1, 1])
        by_prior = (self.parameters - self._prior) / widths**2
        return np.asarray(np.append(by_length, [by_signal, by_noise]) + by_prior)

    @property
    def _prior(self) -> Floats:
        variables = len(self.parameters) - 2
        return np.array([np.log(variables) / 2] * variables + [1, -6])

    @cached_property
    def _targets(self) -> Floats:
        return np.log(self.values) if self.is_log else self.values

    @cached_property
    def _standard(self) -> Floats:
        return np.asarray((self._targets - self._targets.mean()) / (self._targets.std() or 1))

    @cached_property
    def _own_distances(self) -> Floats:
        return _distances(self._scaled(self.features), self._scaled(self.features))

    @cached_property
    def _kernel(self) -> Floats:
        signal, noise = np.exp(self.parameters[-2:])
        return np.asarray(signal * _matern(self._own_distances) + noise * np.eye(len(self.values)))

    @cached_property
    def _weights(self) -> Floats:
        return np.linalg.solve(self._kernel, self._standard)

    def _scaled(self, features: Floats) -> Floats:
        return np.asarray(features / np.exp(self.parameters[self.owners]))


def spans_a_wide_range(values: Floats) -> bool:
    return bool(0 < values.min() < values.max() / _LOG_RANGE)


def best_model(features: Floats, owners: Ints, values: Floats) -> tuple[Regression, float]:
    """A model of designs that come in random order, and its R² on those that were held out."""
    plain = Regression(features, owners, values, False, np.zeros(owners.max() + 3))
    tried = []
    if spans_a_wide_range(values):
        tried.append(_cross_validated(replace(plain, is_log=True)))
    if not tried or tried[0][1] < _GOOD_FIT:
        tried.append(_cross_validated(plain))
    return max(tried, key=lambda each: each[1])


def _cross_validated(untuned: Regression) -> tuple[Regression, float]:
    """Each fold is tuned afresh, since lengths tuned on held-out designs would flatter the fit."""
    model, rows = untuned.tuned(), np.arange(len(untuned.values))
    errors, held = list[float](), list[float]()
    for fold in reversed(np.array_split(rows, _FOLDS)):
        trained = model.take(np.delete(rows, fold))
        if fold[0] < _MOST_TUNED:  # the model's own tuning has seen this fold
            if len(held) >= _ENOUGH_HELD_OUT and np.ptp(held):
                break
            trained = trained.tuned()
        errors.extend(trained.predict(model.features[fold]) - model.values[fold])
        held.extend(model.values[fold])
    return model, float(1 - np.mean(np.square(errors)) / np.var(held))


def _distances(first: Floats, second: Floats) -> Floats:
    """Times the square root of five, as the kernel takes them."""
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    return np.asarray(np.sqrt(5 * squares.clip(min=0)))


def _matern(distances: Floats) -> Floats:
    return np.asarray((1 + distances + distances**2 / 3) * np.exp(-distances))
