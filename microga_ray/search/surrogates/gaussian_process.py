"""A Gaussian process for one output, with its hyperparameters at their posterior mode."""

from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.search import tuning
from microga_ray.search.surrogates import covariance
from microga_ray.search.surrogates.covariance import NOISE, SLOPE
from microga_ray.search.surrogates.linear_algebra import invert_cholesky, product
from microga_ray.search.surrogates.warping import Warp, from_below, usual_warps

_STEPS, _FIRST_STEP = 20, 0.5  # of a tuning, in the logarithms of the hyperparameters
_TINY = 1e-280
_JITTERS = (1e-10, 1e-8, 1e-6, 1e-4, 1e-2)  # shares of the diagonal, tried in turn
_LENGTH = 0.5  # the priors' medians: a length, as a share of the box's diagonal,
_MEDIANS = (1.0, 1.0, 1e-4, 1e-2)  # and the variances
# The spreads of the log-normal priors, in the logarithms of the hyperparameters.
_EACH_LENGTH, _ALL_LENGTHS = 1.3, 2.0
_VARIANCES = np.array([3.0, 3.0, 4.0, 4.0])
_PLAIN_LEAD = 1.0  # in log likelihood, which a warp must make up


class Observations(NamedTuple):
    """One output at some distinct designs."""

    features: Floats  # (designs, features)
    means: Floats
    counts: Floats  # of the results that each mean is of
    scatter: Floats  # their squared distances from that mean, summed


class GaussianProcess:
    """The output is modelled on the likeliest of some warps, with an even noise if it is `noisy`.

    With a `gap`, the warp is `from_below`, and the noise is even in the output's own units.
    """

    def __init__(self, features: int, *, noisy: bool, gap: float | None = None) -> None:
        self.noisy, self.gap = noisy, gap
        self.prior = np.log([*[1 / (_LENGTH**2 * features)] * features, *_MEDIANS])
        self.logs, self.warp, self.evidence = self.prior, Warp(), -np.inf
        self.repeats_fit = -np.inf  # the log likelihood of the scatter among repeats alone

    def tune(self, data: Observations) -> None:
        """Climb the posterior by resilient propagation, which needs only the gradient's signs."""
        warps = usual_warps(data.means) if self.gap is None else [from_below(data.means, self.gap)]
        targets = np.array([warp.apply(data.means) for warp in warps])
        targets -= targets.mean(axis=1, keepdims=True)
        slopes = np.array([warp.slope(data.means) for warp in warps])
        shares = self._shares(warps[0], data.means)
        results, repeats = data.counts.sum(), data.counts - 1
        scatter = (data.scatter * slopes**2 / shares).sum(axis=1)
        constants = (data.counts * np.log(slopes) - repeats * np.log(shares) / 2).sum(axis=1)
        constants += [_PLAIN_LEAD * (not warp.width) for warp in warps]

        logs, self.evidence = self.logs, -np.inf
        step, last = np.full(len(logs), _FIRST_STEP), np.zeros(len(logs))
        diagonal, scratch = np.empty(len(shares)), np.empty((3, len(shares)))
        for _ in range(_STEPS):
            half_log = self._factorise(data.features, logs, shares / data.counts)
            transposed = self.inverse.T.copy()
            whitened, within = product(targets, transposed), scatter / self.hyper[NOISE]
            variances = ((whitened * whitened).sum(axis=1) + within) / results + _TINY
            fits = constants - results / 2 * np.log(variances)
            best = int(fits.argmax())
            density, slope = self._log_prior(logs)
            evidence = fits[best] - half_log - repeats.sum() * logs[NOISE] / 2 + density
            if evidence > self.evidence:
                self.evidence, self.logs, self.warp = evidence, logs, warps[best]
                noises = variances[best] * self.hyper[NOISE] * shares / slopes[best] ** 2 + _TINY
                self.repeats_fit = -(repeats * np.log(noises) + data.scatter / noises).sum() / 2

            weights = product(whitened[best, None], self.inverse)[0] / variances[best] ** 0.5
            scaled = self.rows, self.columns, self.hyper, self.sizes
            covariance.gradient(
                *scaled, self.inverse, transposed, weights, diagonal, scratch, slope
            )
            slope[NOISE] += (self.noises * diagonal).sum()
            slope[NOISE] += within[best] / variances[best] - repeats.sum()
            agreement = np.sign(slope) * last
            step *= np.where(agreement < 0, 0.5, 1 + 0.2 * agreement)
            last = np.where(agreement < 0, 0, np.sign(slope))
            logs = (logs + last * step).clip(-25, 15)

    def condition(self, data: Observations, pending: Floats) -> None:
        """Get ready to predict. The designs with `pending` features count at their predictions."""
        count, slopes = len(data.means), self.warp.slope(data.means)
        shares, self.targets = self._shares(self.warp, data.means), self.warp.apply(data.means)
        own = np.concatenate([shares / data.counts, np.full(len(pending), np.median(shares))])
        self._factorise(np.concatenate([data.features, pending]), self.logs, own)
        self.centre, self.whitened = float(self.targets.mean()), np.zeros(len(own))
        deviations = self.targets - self.centre
        self.whitened[:count] = (self.inverse[:count, :count] * deviations).sum(axis=1)
        within = (data.scatter * slopes**2 / shares).sum() / self.hyper[NOISE]
        self.variance = float(((self.whitened**2).sum() + within) / data.counts.sum() + _TINY)

    def predict(self, features: Floats) -> tuple[Floats, Floats]:
        """The warped output's mean and standard deviation, for `features` (features, designs)."""
        columns = features * self.stretch[:, None]
        sizes = (columns * columns).sum(axis=0)
        cross = np.empty((len(self.rows), len(sizes)))
        covariance.covariances(self.rows, columns, self.hyper, sizes, cross)
        mean, left = np.full(len(sizes), self.centre), covariance.variances(self.hyper, sizes)
        covariance.posterior(self.inverse, self.whitened, cross, sizes, mean, left)
        return mean, np.sqrt(self.variance * np.maximum(left, 1e-12))

    def denoise(self) -> tuple[Floats, Floats]:
        """The same for the observed designs, without their noise."""
        count = len(self.targets)
        inverse, noises = self.inverse[:, :count], self.noises[:count]
        mean = self.targets - noises * (inverse * self.whitened[:, None]).sum(axis=0)
        left = noises - noises**2 * (inverse * inverse).sum(axis=0)
        return mean, np.sqrt(self.variance * np.maximum(left, 1e-12 * noises + _TINY))

    def noise_at(self, mean: Floats) -> Floats:
        """The variance of one more warped result, where the warped output is `mean`."""
        shares = self._shares(self.warp, self.warp.undo(mean))
        return np.asarray(self.noisy * self.variance * self.hyper[NOISE] * shares)

    def _shares(self, warp: Warp, values: Floats) -> Floats:
        """Of the noise's variance on the warped scale, for results with these values."""
        if self.gap is None or not warp.width:
            return np.ones(len(values))
        return np.asarray(
            5 * (warp.slope(values) * warp.width) ** 2 + 1e-12
        )  # 1 at the least value

    def _log_prior(self, logs: Floats) -> tuple[float, Floats]:
        """The density, and twice its gradient. The lengths share most of their uncertainty."""
        offsets, each, common = logs - self.prior, _EACH_LENGTH**-2, _ALL_LENGTHS**-2
        lengths = offsets[:SLOPE]
        shared = lengths.sum() * each / (len(lengths) * each + common)
        lengths -= shared
        pulls = np.concatenate([lengths * each, offsets[SLOPE:] / _VARIANCES**2])
        return -float((offsets * pulls).sum() + common * shared**2) / 2, -2 * pulls

    def _factorise(self, features: Floats, logs: Floats, shares: Floats) -> float:
        self.hyper = np.exp(logs)
        self.hyper[SLOPE:NOISE] *= (own := tuning.TUNING).trends, own.trends, own.roughness
        self.stretch = np.sqrt(self.hyper[:SLOPE])
        self.rows = features * self.stretch
        self.columns = self.rows.T.copy()
        self.sizes = (self.columns * self.columns).sum(axis=0)
        matrix, self.inverse = np.empty((2, len(features), len(features)))
        covariance.covariances(self.rows, self.columns, self.hyper, self.sizes, matrix)
        self.noises = self.noisy * self.hyper[NOISE] * shares
        diagonal = matrix.diagonal().copy()
        for jitter in _JITTERS:
            matrix.flat[:: len(matrix) + 1] = diagonal * (1 + jitter) + self.noises
            half_log = invert_cholesky(matrix, self.inverse, np.empty(len(matrix)))
            # No true pivot is below the jitter, so one that is shows that rounding took over.
            if (self.inverse.diagonal() ** 2 * jitter * diagonal < 2).all():
                break
        return half_log
