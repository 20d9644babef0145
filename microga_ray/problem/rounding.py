"""Rounding a value to the digits that a solver's input will show of it."""

import re
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats

# With sign and exponent these fill at most 19 characters. CalculiX reads 20 and drops the rest.
DIGITS = 12


class Precision(NamedTuple):
    digits: int
    significant: bool  # or else decimal places

    @classmethod
    def of_format(cls, spec: str) -> "Precision":
        """What a format such as ``.3f`` keeps of a float."""
        found = re.search(r"(?:\.(\d+))?([eEfFgGn%]?)$", spec)
        assert found
        if not found[0]:
            return cls(DIGITS, significant=True)
        digits, style = int(found[1] or 6), found[2].lower()
        if style in ("f", "%"):
            return cls(digits + 2 * (style == "%"), significant=False)
        return cls(max(digits + (style == "e"), 1), significant=True)

    def nearest(self, value: float) -> float:
        return float(format(value, f".{self.digits - self.significant}{'fe'[self.significant]}"))

    def towards(self, value: float, direction: str) -> float:
        if self.nearest(value) == value:
            return value
        exact = Decimal(repr(value))
        places = self.digits - (exact.adjusted() + 1 if self.significant else 0)
        return float(exact.scaleb(places).to_integral_value(direction).scaleb(-places))


class Rounding(NamedTuple):
    """The precisions with which one value is written. The finest counts."""

    precisions: tuple[Precision, ...]

    def nearest(self, value: float) -> float:
        rounded = (each.nearest(value) for each in self.precisions)
        return min(rounded, key=lambda each: abs(each - value)) + 0.0  # and never -0.0

    def apply(self, values: Floats) -> Floats:
        return np.array([self.nearest(each) for each in np.ravel(values).tolist()])

    def within(self, low: float, high: float) -> tuple[float, float]:
        """The least and the greatest rounded value between two bounds. They cross if none is."""
        return (
            min(each.towards(low, ROUND_CEILING) for each in self.precisions),
            max(each.towards(high, ROUND_FLOOR) for each in self.precisions),
        )
