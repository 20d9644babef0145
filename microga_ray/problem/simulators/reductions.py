"""From many rows to one number, in bounded memory."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.problem.evaluations import InvalidReturnError
from microga_ray.problem.simulators.tables import Row

TAKES = ["last", "first", "min", "max", "mean", "sum"]
MAX_LAST = 100_000
_BATCH = 256


class Reading(NamedTuple):
    value: float
    source: str  # where it was found


def select(rows: Iterable[Row], take: str, last: int | None, row: int | None) -> Iterable[Row]:
    """The rows that count. Only they need to hold proper numbers."""
    if row is not None:
        if not (chosen := list(islice(rows, row - 1, row))):
            raise InvalidReturnError(f"there is no row {row}")
        return chosen
    if take == "last" or last:
        rows = deque(rows, maxlen=1 if take == "last" else last)
    return islice(rows, 1) if take == "first" else rows


def reduce(rows: Iterable[Row], take: str, values_of: Callable[[list[Row]], Floats]) -> Reading:
    count, total, best = 0, 0.0, Reading(math.nan, "")
    sign, first, last = -1 if take == "min" else 1, 0, 0
    for batch in _batches(iter(rows)):
        values = values_of(batch)
        count, total = count + len(batch), total + sum(values.tolist())
        first, last = first or batch[0].line.number, batch[-1].line.number
        at = int(np.argmax(sign * values))
        if not sign * values[at] <= sign * best.value:
            best = Reading(float(values[at]), str(batch[at].line))
    if count == 1:
        return best
    extent = f"the {take} of {count:,} rows"
    if take in ("min", "max"):
        return Reading(best.value, f"{extent}, in {best.source}")
    if not math.isfinite(total):
        raise InvalidReturnError(f"{extent} is too large for a number")
    return Reading(total / count if take == "mean" else total, f"{extent}, lines {first} to {last}")


def _batches(rows: Iterator[Row]) -> Iterator[list[Row]]:
    while batch := list(islice(rows, _BATCH)):
        yield batch
