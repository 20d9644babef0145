"""A Gaussian process for one output."""

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.search.surrogates import covariance
from microga_ray.search.surrogates.covariance import BOWL, NOISE, SLOPE
from microga_ray.search.surrogates.linear_algebra import invert_cholesky, product
from microga_ray.search.surrogates.warping import P, Warp, warps_for


class GaussianProcess:
    def __init__(self, features: int) -> None:
        length = P.get("len", 0.5) * features**0.5
        self.prior = np.log([*[length**-2] * features, P.get("slope", 1), P.get("bowl", 1), P.get("noise",1e-6)])
        self.logs = self.prior.copy()
        self.choice = 0
        self.warp = Warp()

    def _factorise(self, x, shares):
        self.hyper = np.exp(self.logs)
        self.stretch = np.sqrt(self.hyper[:SLOPE])
        self.rows = x * self.stretch
        self.columns = self.rows.T.copy()
        self.sizes = (self.columns**2).sum(axis=0)
        matrix, self.inverse = np.empty((2, len(x), len(x)))
        covariance.covariances(self.rows, self.columns, self.hyper, self.sizes, matrix)
        self.noises = self.hyper[NOISE] * shares
        matrix.flat[:: len(x) + 1] += self.noises + 1e-9
        return invert_cholesky(matrix, self.inverse, np.empty(len(x)))

    def tune(self, x, y, shares, steps, first):
        n, d = x.shape
        warps = warps_for(y)
        targets = np.array([w.apply(y) for w in warps])
        targets -= targets.mean(axis=1, keepdims=True)
        spreads = targets.std(axis=1, keepdims=True) + 1e-300
        targets /= spreads
        bonus = np.array([w.log_slope(y) for w in warps]) - n * np.log(spreads[:, 0])
        bonus[0] += P.get("plain", 1.0)
        step, last = np.full(d + 3, first), np.zeros(d + 3)
        best, scratch = (-np.inf, self.logs, 0), np.empty((3, n))
        each, common = P.get("each", 1.3)**-2, P.get("common", 2.0)**-2
        precision = np.array([*[each] * d, 1 / 9, 1 / 9, P.get("nsd", 4)**-2])
        for _ in range(steps):
            half_log = self._factorise(x, shares)
            transposed = self.inverse.T.copy()
            white = product(targets, transposed)
            variance = (white * white).sum(axis=1) / n + 1e-300
            fits = bonus - n / 2 * np.log(variance)
            k = fits.argmax()
            off = self.logs - self.prior
            shift = off[:d].sum() * each / (d * each + common)
            off[:d] -= shift
            value = fits[k] - half_log - (off * off * precision).sum() / 2 - common * shift**2 / 2
            if value > best[0]:
                best = value, self.logs, k
            weights = product(white[k, None], self.inverse)[0] / variance[k] ** 0.5
            slope = -2 * off * precision
            covariance.gradient(self.rows, self.columns, self.hyper, self.sizes, self.inverse, transposed, weights, self.noises, scratch, slope)
            sign = np.sign(slope)
            agree = sign * last
            step *= np.where(agree < 0, 0.5, 1 + 0.2 * agree)
            last = np.where(agree < 0, 0, sign)
            self.logs = self.logs + last * step
        self.value, self.logs, self.choice = best

    def condition(self, x, y, shares, pending):
        warps = warps_for(y)
        self.warp = warps[min(self.choice, len(warps) - 1)]
        target = self.warp.apply(y)
        self.centre = target.mean()
        n = len(y)
        self._factorise(np.vstack([x, pending]), np.concatenate([shares, np.ones(len(pending))]))
        self.white = np.zeros(n + len(pending))
        self.white[:n] = (self.inverse[:n, :n] * (target - self.centre)).sum(axis=1)
        self.amplitude = ((self.white**2).sum() / n) ** 0.5 + 1e-150

    def predict(self, xt):
        columns = xt * self.stretch[:, None]
        sizes = (columns * columns).sum(axis=0)
        cross = np.empty((len(self.rows), len(sizes)))
        covariance.covariances(self.rows, columns, self.hyper, sizes, cross)
        mean, left = np.full(len(sizes), self.centre), covariance.variances(self.hyper, sizes)
        covariance.posterior(self.inverse, self.white, cross, sizes, mean, left)
        return mean, self.amplitude * np.sqrt(np.maximum(left, 1e-12))
