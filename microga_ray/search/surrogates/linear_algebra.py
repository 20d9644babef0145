"""The few dense operations that the Gaussian process needs.

The results and speed of BLAS would depend on its threads, which belong to the user's objective.
"""

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.compiling import helper, kernel


@kernel
def combine(weights: Floats, rows: Floats, first: int, stop: int, out: Floats) -> None:
    """Set `out` to the weighted sum of `rows[first:stop]`, as far as `out` is long."""
    for i in range(len(out)):
        out[i] = 0
    whole = stop - (stop - first) % 4
    for row in range(first, whole, 4):  # four at a time, which saves most passes over `out`
        a, b, c, d = rows[row], rows[row + 1], rows[row + 2], rows[row + 3]
        p, q, r, s = weights[row], weights[row + 1], weights[row + 2], weights[row + 3]
        for i in range(len(out)):
            out[i] += p * a[i] + q * b[i] + r * c[i] + s * d[i]
    for row in range(whole, stop):
        a, p = rows[row], weights[row]
        for i in range(len(out)):
            out[i] += p * a[i]


@kernel
def multiply(left: Floats, right: Floats, out: Floats) -> None:
    for row in range(len(left)):
        combine(left[row], right, 0, len(right), out[row])


def product(left: Floats, right: Floats) -> Floats:
    out = np.empty((len(left), right.shape[1]))
    multiply(np.ascontiguousarray(left), np.ascontiguousarray(right), out)
    return out


@helper
def dot(a: Floats, b: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@kernel
def invert_cholesky(matrix: Floats, inverse: Floats, scratch: Floats) -> float:
    """Write the inverse of `matrix`'s lower Cholesky factor. Returns half its log determinant."""
    half_log = 0.0
    for row in range(len(matrix)):
        for i in range(row):
            scratch[i] = dot(inverse[i], matrix[row], i + 1)
        # Rounding may take a pivot to zero, where the matrix is all but singular.
        pivot = max(matrix[row, row] - dot(scratch, scratch, row), 1e-13 * matrix[row, row])
        line, root = inverse[row], np.sqrt(pivot)
        combine(scratch, inverse, 0, row, line[:row])
        for i in range(row):
            line[i] *= -1 / root
        line[row] = 1 / root
        for i in range(row + 1, len(line)):
            line[i] = 0
        half_log += np.log(root)
    return half_log
