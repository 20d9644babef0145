"""Limits on an output, as users write them: for constraints, preferences and picking."""

import math
import re
from numbers import Real
from typing import Any, NamedTuple

_NUMBER = r"([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_FORMS = "'<= 5', '>= 5', '2 .. 5' or '== 5 +- 0.1'"
_SPELLINGS = {"≤": "<=", "≥": ">=", "±": "+-", "+/-": "+-", "\N{MINUS SIGN}": "-"}


class Limit(NamedTuple):
    low: float = -math.inf
    high: float = math.inf

    @property
    def scale(self) -> float:
        """What a violation is measured against, so that units do not matter."""
        return max((abs(bound) for bound in self if math.isfinite(bound)), default=0) or 1.0

    def __str__(self) -> str:
        if math.isinf(self.low):
            return f"<= {self.high!r}"
        return f">= {self.low!r}" if math.isinf(self.high) else f"{self.low!r} .. {self.high!r}"


def parse_limit(given: Any) -> Limit:
    if isinstance(given, str):
        limit = _parse_text(given)
    elif isinstance(given, tuple | list) and len(given) == 2:
        if not all(bound is None or isinstance(bound, Real) for bound in given):
            raise TypeError(f"a range must be two numbers, not {given!r}")
        low, high = given
        limit = Limit(float("-inf" if low is None else low), float("inf" if high is None else high))
    else:
        raise TypeError(f"{given!r} is not a limit; write {_FORMS}")
    if not any(map(math.isfinite, limit)) or any(map(math.isnan, limit)):
        raise ValueError(f"{given!r} has no finite bound; write {_FORMS}")
    if limit.low > limit.high:
        raise ValueError(f"the lower end of {given!r} is above its upper end; swap them")
    return limit


def _parse_text(given: str) -> Limit:
    text = given.strip().lower()
    for fancy, plain in _SPELLINGS.items():
        text = text.replace(fancy, plain)

    def numbers(form: str) -> list[float]:
        found = re.fullmatch(form.replace(" ", r"\s*").replace("N", _NUMBER), text)
        return [float(group) for group in found.groups()] if found else []

    if found := numbers("<=? N"):
        return Limit(high=found[0])
    if found := numbers(">=? N"):
        return Limit(low=found[0])
    if found := numbers(r"N \.\. N") or numbers(r"N <= \w+ <= N") or numbers(">= N , <= N"):
        return Limit(*found)
    if found := numbers(r"=?=? N \+- N"):
        return Limit(found[0] - abs(found[1]), found[0] + abs(found[1]))
    if numbers("==? N"):
        raise ValueError(f"an equality needs a tolerance; write '{given.strip()} +- 0.001'")
    raise ValueError(f"cannot read {given!r}; write {_FORMS}")
