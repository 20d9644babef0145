"""Numbers as solvers print them, Fortran's habits included."""

import math
import re

from microga_ray.problem.evaluations import InvalidReturnError

# Fortran writes 1.5D+03, and drops the letter where the exponent has three digits: 1.5-100.
_FINITE = (
    r"[-+]?+(?:(?:\d++\.\d*+|\.\d++)(?:[edq][-+]?\d++|[-+]\d{3}(?![\d.]))?+"
    r"|\d++(?:[edq][-+]?\d++)?+)"
)
NO_NUMBER = r"\*{2,}+|[-+]?(?:nan(?:\(\w*\)|[qs])?|inf(?:inity)?|1\.\#[a-z]+\d*)(?![a-z])"
NUMBER = re.compile(rf"{NO_NUMBER}|{_FINITE}", re.I | re.A)
_TOUCHING = re.compile(
    rf"(?>{NUMBER.pattern})(?:(?:(?=[-+*])|(?<=\*))(?>{NUMBER.pattern}))++", NUMBER.flags
)
_IS_FINITE = re.compile(_FINITE, NUMBER.flags)
_EXPONENT = re.compile(r"[dq]|(?<=[\d.])(?=[-+])", re.I)
WITH_COMMA = re.compile(r"[-+]?\d++(?:[.,' ]\d{3}(?=[.,' ]))*+[.,]\d++(?:e[-+]?\d+)?", re.I | re.A)
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand, or about one


def is_number(word: str) -> bool:
    """Whether a word stands where a number would. ``NaN`` and ``*****`` do."""
    return bool(NUMBER.fullmatch(word) or WITH_COMMA.fullmatch(word))


def separate(word: str) -> list[str]:
    """The numbers in a word such as ``1.0E+00-2.5E-01``, or else the word."""
    if _TOUCHING.fullmatch(word) and ("." in word or "*" in word):  # unlike a date
        return NUMBER.findall(word)
    return [word]


def to_float(word: str) -> float:
    if _IS_FINITE.fullmatch(word):
        try:
            value = float(word)
        except ValueError:
            value = float(_EXPONENT.sub("e", word, count=1))
        if math.isfinite(value):
            return value
    raise InvalidReturnError(f"{word[:40]!r} {_fault(word)}")


def _fault(word: str) -> str:
    if "**" in word:
        return "is a number that did not fit its field"
    if NUMBER.fullmatch(word):
        return "is not a finite number"
    if WITH_COMMA.fullmatch(word):
        return "is ambiguous; have it printed as 1234.5"
    return "is not a plain number"
