"""A Gaussian process for one output, and how well it predicts designs that it has not seen."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from microga_ray.arrays import Floats, Ints

_FOLDS, _ENOUGH_HELD_OUT = 5, 60
_MOST_TUNED = 160  # designs from which the hyperparameters are found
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
        """With the most probable hyperparameters."""
        few = self.take(np.arange(min(len(self.values), _MOST_TUNED)))
        found = minimize(
            lambda parameters: replace(few, parameters=parameters).cost(),
            self._prior,
            jac=True,
            method="L-BFGS-B",
            bounds=[(-4, 6)] * (len(self.parameters) - 2) + [(-3, 9), (-12, 1)],
            options={"maxfun": 40, "ftol": 1e-4},
        )
        return replace(self, parameters=found.x)

    def take(self, rows: Ints) -> Self:
        return replace(self, features=self.features[rows], values=self.values[rows])

    def cost(self) -> tuple[float, Floats]:
        """The negative log posterior of the hyperparameters, and its gradient."""
        signal, noise = np.exp(self.parameters[-2:])
        scaled, distances, weights = self._scaled(self.features), self._own_distances, self._weights
        lower = np.tril(lapack.dpotri(self._factor, lower=True)[0])
        slope = (lower + np.tril(lower, -1).T - np.outer(weights, weights)) / 2  # by the kernel
        pull = slope * signal * 5 / 3 * (1 + distances) * np.exp(-distances)
        by_feature = 2 * (pull.sum(axis=1) @ scaled**2 - (scaled * (pull @ scaled)).sum(axis=0))
        by_length = np.bincount(self.owners, by_feature, len(self.parameters) - 2)
        by_variance = signal * (slope * _matern(distances)).sum(), noise * np.trace(slope)
        widths = np.repeat(_PRIOR_WIDTHS, [len(by_length), 1, 1])
        surprise = (self.parameters - self._prior) / widths
        cost = (self._standard @ weights + surprise @ surprise) / 2
        gradient = np.append(by_length, by_variance) + surprise / widths
        return float(cost + np.log(self._factor.diagonal()).sum()), gradient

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
    def _factor(self) -> Floats:
        signal, noise = np.exp(self.parameters[-2:])
        kernel = signal * _matern(self._own_distances) + noise * np.eye(len(self.values))
        return np.linalg.cholesky(kernel)

    @cached_property
    def _weights(self) -> Floats:
        return np.asarray(lapack.dpotrs(self._factor, self._standard, lower=True)[0])

    def _scaled(self, features: Floats) -> Floats:
        return np.asarray(features / np.exp(self.parameters[self.owners]))


def best_model(features: Floats, owners: Ints, values: Floats) -> tuple[Regression, float]:
    """A model of designs that come in random order, and its R² on those that were held out."""
    plain = Regression(features, owners, values, False, np.zeros(owners.max() + 3))
    tried = []
    if 0 < _LOG_RANGE * values.min() < values.max():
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
