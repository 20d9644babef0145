"""Text with ``{name}`` or ``{name:.3f}`` where a design's values go."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from microga_ray.problem.rounding import DIGITS, Precision

_BRACES = re.compile(r"\{([^{}:\n]+)(?::([^{}\n]*))?\}")


class Placeholder(NamedTuple):
    """Any pair of braces. Only those around a known name are filled in."""

    name: str
    spec: str
    text: str
    where: str
    after_dollar: bool  # as in a shell's ${name}


def placeholders(text: str, where: str) -> Iterator[Placeholder]:
    for found in _BRACES.finditer(text):
        after_dollar = text[max(found.start() - 1, 0)] == "$"
        yield Placeholder(found[1], found[2] or "", found[0], where, after_dollar)


def fill(template: str, values: Mapping[str, Any]) -> str:
    def written(found: re.Match[str]) -> str:
        return write(values[found[1]], found[2] or "") if found[1] in values else found[0]

    return _BRACES.sub(written, template)


def write(value: Any, spec: str) -> str:
    """A value as a solver gets it. A missing one leaves its field blank."""
    if value is None:
        width = re.match(r"(?:.?[<>=^])?[-+ ]?z?#?(\d*)", spec)
        return " " * int(width[1] or 0) if width else ""
    if isinstance(value, list):
        return " ".join(write(item, spec) for item in value)
    if isinstance(value, float) and Precision.of_format(spec) == (DIGITS, True):
        value = Precision(DIGITS, significant=True).nearest(value)
    return format(value, spec)
