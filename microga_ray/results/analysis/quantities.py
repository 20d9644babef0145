"""Variables and outputs as a reader sees them: with units, and enough digits to differ."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.problem.limits import Limit
from microga_ray.problem.variables import Choice, Integer, Real, Variable

_DIGITS, _MOST_DIGITS = 4, 12
_LONGEST_LIST = 100
_NAMES_LISTED = 5


@dataclass(frozen=True)
class Quantity:
    name: str
    unit: str = ""
    variable: Variable | None = None  # None for an output
    digits: int = _DIGITS

    @property
    def label(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name

    @property
    def options(self) -> list[str] | None:
        return list(map(str, self.variable.labels)) if isinstance(self.variable, Choice) else None

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The least and the greatest value of a numeric variable. A step may fall short."""
        if not isinstance(self.variable, Real | Integer):
            return None
        _, low, high, *_ = self.variable.genes()[0]
        return low, high

    @property
    def is_log(self) -> bool:
        return isinstance(self.variable, Real | Integer) and self.variable.log

    @property
    def is_list(self) -> bool:
        return not isinstance(self.variable, Real | Integer | Choice | None)

    def position(self, values: Floats) -> Floats:
        """Where values lie between a numeric variable's bounds, from 0 to 1."""
        assert self.bounds
        scale = np.log if self.is_log else np.asarray
        low, high = scale(self.bounds)
        return np.asarray((scale(values) - low) / (high - low or 1))

    def text(self, value: float | Floats) -> str:
        if not np.isfinite(value).all():
            return "inactive" if self.variable else "no result"
        if isinstance(value, np.ndarray):
            items = " ".join(f"{item:.0f}" for item in value[:_LONGEST_LIST])
            return items + " …" * (len(value) > _LONGEST_LIST)
        if isinstance(self.variable, Choice):
            return str(self.variable.labels[int(value)])
        return f"{value:,.0f}" if isinstance(self.variable, Integer) else number(value, self.digits)

    def with_unit(self, value: float) -> str:
        return f"{self.text(value)} {self.unit}".rstrip()

    def limit_text(self, limit: Limit) -> str:
        low, high = (number(bound, _MOST_DIGITS) for bound in limit)
        if math.isinf(limit.low):
            return f"≤ {high} {self.unit}".rstrip()
        text = f"≥ {low}" if math.isinf(limit.high) else f"{low} to {high}"
        return f"{text} {self.unit}".rstrip()


def digits_for(values: Floats) -> int:
    """Significant digits, of which values that lie close together need more."""
    finite = values[np.isfinite(values)]
    if not len(finite) or not np.ptp(finite):
        return _DIGITS
    shared = math.log10(np.abs(finite).max()) - math.log10(np.ptp(finite))
    return min(_DIGITS + int(max(shared, 0)), _MOST_DIGITS)


def number(value: float, digits: int = _DIGITS) -> str:
    if 10**digits <= abs(value) + 0.5 < 1e7:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def percent(share: float) -> str:
    """Never rounds a part to nothing or to the whole."""
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1:
        return "over 99.9%"
    return f"{round(100 * share, 1 if share < 0.1 or 0.99 < share < 1 else 0):,g}%"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{number(seconds / length, 2)} {unit}"
    return f"{number(round(seconds, 2), 2)} s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str]) -> str:
    """As in a sentence: "a, b and c"."""
    if len(names) > _NAMES_LISTED + 1:
        names = [*names[:_NAMES_LISTED], f"{len(names) - _NAMES_LISTED:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
