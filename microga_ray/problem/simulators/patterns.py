"""Reading results with a regular expression, whose groups are the columns."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from microga_ray import checks
from microga_ray.problem.evaluations import InvalidReturnError
from microga_ray.problem.formulas.operations import CONSTANTS
from microga_ray.problem.simulators import logs, numbers
from microga_ray.problem.simulators.tables import Column, Row, number_of

_FIRST_GROUP = re.compile(r"(?<!\\)\((?!\?[^P])")
_GAP = re.compile(r"(?:(?: |\\s)[+*]?){1,20}$")
_BLANKS = r"(?:(?<![ \t])[ \t]++)?"  # from their start only, or a long gap takes its square
_MISSED = "_missed"
_GOES_ON = re.compile(r"[.,]?\d|\.?[edq][-+]?\d|[-+]\d{3}(?![\d.])|\.#", re.I)
_ENDS_OPEN = re.compile(r"[\d.][edq][-+]?$", re.I)


class Pattern:
    def __init__(self, text: str, columns: Sequence[Column]) -> None:
        try:
            own = re.compile(text, re.M)
        except (re.error, RecursionError, OverflowError) as error:
            raise ValueError(f"pattern {text!r} is not a regular expression: {error}") from None
        self.text = text
        self._groups = {
            column: _group(own, column)
            for column in columns
            if column not in CONSTANTS or column in own.groupindex
        }
        self._compiled = _also_missed(own)

    def rows(self, path: Path, first: int) -> Iterator[Row]:
        """A row for each match from line `first` on."""
        found = False
        for number, match in logs.matches(path, self._compiled):
            if number >= first:
                found = True
                words = {column: _word(match, group) for column, group in self._groups.items()}
                yield Row(logs.line_of(number, match), words)
        if not found:
            raise InvalidReturnError(f"nothing matches the pattern '{self.text}'")


def _group(pattern: re.Pattern[str], column: Column) -> int:
    if column in pattern.groupindex or not (number := number_of(column)):
        names = [*pattern.groupindex, *(f"c{i + 1}" for i in range(pattern.groups))]
        return pattern.groupindex[checks.one_of("group", column, names)]
    if number > max(pattern.groups, 1):
        raise ValueError(f"the pattern has {pattern.groups} groups, so no column {number}")
    return min(number, pattern.groups)


def _also_missed(pattern: re.Pattern[str]) -> re.Pattern[str]:
    """Match NaN, ***** or an unforeseen minus too, or an earlier value would pass for the last."""
    text = pattern.pattern
    group = _FIRST_GROUP.search(text)
    label = _GAP.sub("", text[: group.start()]) if group else ""
    if re.search(r"(?<!\\)[^\W\d]", label) and not re.search(r"\||\\\d", text):
        negative = r"|-\.?\d\S*" * (pattern.groups == 1 and text.endswith(")"))
        missed = rf"{_BLANKS}(?:(?<!\w)|(?=\*))(?P<{_MISSED}>(?i:{numbers.NO_NUMBER}){negative})"
        with suppress(re.error):
            re.compile(label)
            return re.compile(f"{label}(?:{text[len(label) :]}|{missed})", re.M)
    return pattern


def _word(match: re.Match[str], group: int) -> str:
    """A group's text. Where the pattern stops in the middle of a number, the whole number."""
    group = match.re.groups if match.groupdict().get(_MISSED) else group
    word, (start, end), window = match[group] or "", match.span(group), match.string
    if end == match.end() and (_GOES_ON.match(window, end) or _ENDS_OPEN.search(word[-3:])):
        word += re.split(r"[^-+\w.,#]", window[end : end + 40])[0]
    if start > 0 and window[start - 1] in "-." and re.match(r"\.?\d", word):
        word = _lost_start(match, start) + word
    word = word.strip().strip("\"'()[]").rstrip(",;")
    return numbers.separate(word.removesuffix(".") if word.count(".") > 1 else word)[0]


def _lost_start(match: re.Match[str], start: int) -> str:
    """The sign or the leading point that a pattern such as ``CL.*?(\\d+)`` steps over."""
    lost = re.search(r"(?<![\w.-])-?\.?$", match.string[max(start - 3, 0) : start])
    spelt_out = re.search(r"(-|\\\.)\??\(", match.re.pattern)
    return lost[0] if lost and not spelt_out else ""
