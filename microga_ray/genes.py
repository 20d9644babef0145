"""The table in which variables describe themselves to the kernels, one record for each gene."""

import math
from decimal import Decimal
from typing import Any

import numpy as np

ORDERED, CHOICE, BIT, ITEM = range(4)

GENE = np.dtype(
    [
        ("kind", np.int64),
        ("low", np.float64),
        ("high", np.float64),
        ("step", np.float64),  # 0 for a continuous gene
        ("levels", np.float64),
        ("decimals", np.float64),  # the power of ten that makes every level a whole number
        ("log", np.int64),
        ("origin", np.float64),  # with span, maps 0..1 onto the range or its logarithm
        ("span", np.float64),
        ("start", np.int64),  # with stop, the genes of the same variable
        ("stop", np.int64),
    ]
)


def gene(
    kind: int, low: float, high: float, step: float = 1, *, log: bool = False
) -> tuple[Any, ...]:
    """A record of `GENE`, less its place among the others."""
    levels, decimals = (math.inf if high > low else 1.0), 1.0
    if step:
        exact_low, exact_step = Decimal(repr(low)), Decimal(repr(step))
        steps = int((Decimal(repr(high)) - exact_low) / exact_step + Decimal("1e-9"))
        places = -min(
            int(number.normalize().as_tuple().exponent) for number in (exact_low, exact_step)
        )
        levels, decimals = steps + 1.0, 10.0 ** min(max(places, 0), 300)
        # To the last bit as the search computes a level, or there would be two top levels.
        high = min(high, max(float(np.rint((low + steps * step) * decimals)) / decimals, low))
    # Half a step of margin gives the first and last levels the same share as the others.
    first, last = low - step / 2, high + step / 2
    if log:
        first, last = math.log(max(first, low / 2)), math.log(last)
    return kind, low, high, step, levels, decimals, log, first, (last - first) or 1.0
