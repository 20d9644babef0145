"""Checks of what users pass in, with errors that name the thing, the value and the remedy."""

import difflib
import inspect
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any


def whole(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    _within(name, int(value), least, most)
    return int(value)


def number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    _within(name, float(value), least, most)
    return float(value)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise ValueError(f"{name} must be above 0, not {value}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return value


def one_of(what: str, value: Any, known: Iterable[str], where: str = "") -> str:
    options = list(known)
    if isinstance(value, str) and value in options:
        return value
    close = difflib.get_close_matches(str(value), options, n=1)
    listed = ", ".join(options[:30]) + (", ..." if len(options) > 30 else "")
    remedy = f"did you mean {close[0]!r}?" if close else f"choose from {listed}"
    raise ValueError(f"unknown {what} {value!r}{where and ' in ' + where}; {remedy}")


def no_keywords(function: Callable[..., Any], unknown: dict[str, Any]) -> None:
    """Refuse the keywords that `function` caught in ``**unknown``, with a guess at each."""
    for key in unknown:
        known = inspect.signature(function).parameters.keys() - {"unknown"}
        try:
            one_of("keyword", key, sorted(known))
        except ValueError as error:
            raise TypeError(str(error)) from None


def _within(name: str, value: float, least: float, most: float) -> None:
    if value < least:
        raise ValueError(f"{name} must be at least {least:,}, not {value:,}")
    if value > most:
        raise ValueError(f"{name} must be at most {most:,}, not {value:,}")


@contextmanager
def about(item: str) -> Iterator[None]:
    """Put the name of `item` in front of any error."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{item}: {error}") from None
