"""The covariance of the Gaussian process, and the gradient of its marginal likelihood.

With each feature divided by its length, it is a Matérn 5/2 term, plus a constant, a linear term
(`SLOPE`), a quadratic one (`BOWL`) and a Matérn 3/2 term with far shorter lengths (`ROUGHNESS`).
The linear and the quadratic term carry a trend across the box from the first few evaluations.
"""

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.compiling import helper, kernel
from microga_ray.search.surrogates.linear_algebra import combine, dot

# The last hyperparameters are variances, as shares of the Matérn term's.
SLOPE, BOWL, ROUGHNESS, NOISE = range(-4, 0)
_CONSTANT = 4.0
_SHORTER = 32


@helper
def _decay(distance: float) -> float:
    """`exp(-distance)` to twelve decimals, in a form that vectorises."""
    x = -min(distance, 40.0) / 64
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720)))))
    y *= y
    y *= y
    y *= y
    y *= y
    y *= y
    return y * y


@helper
def _quicker(decay: float) -> float:
    """`decay ** _SHORTER`, kept above the subnormal numbers, which are slow."""
    y = max(decay, 0.25)
    y *= y
    y *= y
    y *= y
    y *= y
    return y * y


@kernel
def covariances(rows: Floats, columns: Floats, hyper: Floats, sizes: Floats, out: Floats) -> None:
    """Between `rows` (n, features) and `columns` (features, m), whose squared norms are `sizes`."""
    slope, bowl, roughness = hyper[SLOPE], hyper[BOWL], hyper[ROUGHNESS]
    for row in range(len(rows)):
        line, size = out[row], dot(rows[row], rows[row], len(columns))
        combine(rows[row], columns, 0, len(columns), line)
        for i in range(len(line)):
            r = np.sqrt(5 * max(size + sizes[i] - 2 * line[i], 0.0))
            trend = _CONSTANT + slope * line[i] + bowl * size * sizes[i]
            decay = _decay(r)
            ripples = roughness * (1 + _SHORTER * r) * _quicker(decay)
            line[i] = (1 + r + r * r * (1 / 3)) * decay + ripples + trend


def variances(hyper: Floats, sizes: Floats) -> Floats:
    return np.asarray(
        1 + _CONSTANT + hyper[ROUGHNESS] + sizes * (hyper[SLOPE] + hyper[BOWL] * sizes)
    )


@kernel
def gradient(
    rows: Floats,
    columns: Floats,
    hyper: Floats,
    sizes: Floats,
    inverse: Floats,
    transposed: Floats,
    weights: Floats,
    diagonal: Floats,
    scratch: Floats,
    out: Floats,
) -> None:
    """Add to `out` twice the log likelihood's gradient in the logarithms of `hyper`.

    `inverse` is of the Cholesky factor, and `weights` solve the system for outputs of unit
    variance. `diagonal` gets the same for each design's own variance, and not its logarithm.
    """
    count, slope, bowl, roughness = len(rows), hyper[SLOPE], hyper[BOWL], hyper[ROUGHNESS]
    for row in range(count):
        # The matrices are symmetric, so the lower triangle stands for both.
        pulls, products = scratch[0, : row + 1], scratch[1, : row + 1]
        combine(transposed[row], inverse, row, count, pulls)
        combine(rows[row], columns, 0, len(columns), products)
        size, weight, bends = sizes[row], weights[row], scratch[2]
        for i in range(row + 1):
            pulls[i] = 2 * (weight * weights[i] - pulls[i])
        pulls[row] /= 2
        ripples = 0.0
        for i in range(row + 1):
            r = np.sqrt(5 * max(size + sizes[i] - 2 * products[i], 0.0))
            decay = _decay(r)
            rough = roughness * _quicker(decay)
            bends[i] = -(5 / 6 * (1 + r) * decay + 2.5 * _SHORTER**2 * rough) * pulls[i]
            ripples += (1 + _SHORTER * r) * rough * pulls[i]
        out[ROUGHNESS] += ripples
        sized = bowl * dot(pulls, sizes, row + 1)
        out[SLOPE] += slope * dot(pulls, products, row + 1)
        out[BOWL] += size * sized
        diagonal[row] = pulls[row]
        for feature in range(len(columns)):
            here, others = rows[row, feature], columns[feature]
            total = here * here * sized
            for i in range(row + 1):
                trend = others[i] * (slope * here + bowl * size * others[i])
                total += bends[i] * (here - others[i]) ** 2 + pulls[i] * trend
            out[feature] += total


@kernel
def posterior(
    inverse: Floats, whitened: Floats, cross: Floats, scratch: Floats, mean: Floats, left: Floats
) -> None:
    """Add the means to `mean`, and take from the variances in `left` what the data explains."""
    for row in range(len(inverse)):
        combine(inverse[row], cross, 0, row + 1, scratch)
        value = whitened[row]
        for i in range(len(scratch)):
            mean[i] += value * scratch[i]
            left[i] -= scratch[i] * scratch[i]
