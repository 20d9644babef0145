"""The rules of ``[read]``: where in a solver's output each result is."""

import difflib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from microga_ray import checks
from microga_ray.arrays import Floats
from microga_ray.problem.evaluations import InvalidReturnError
from microga_ray.problem.formulas.formula import Formula
from microga_ray.problem.formulas.kinds import REAL
from microga_ray.problem.simulators import json_paths, logs, numbers, reductions
from microga_ray.problem.simulators.paths import inside
from microga_ray.problem.simulators.patterns import Pattern
from microga_ray.problem.simulators.reductions import Reading
from microga_ray.problem.simulators.tables import Column, Row, Table

_EXCLUSIVE = [
    ("column", "value"),
    *(("path", other) for other in ("pattern", "after", "column", "value")),
    *(("row", other) for other in ("take", "last")),
]


@dataclass(frozen=True)
class Rule:
    """Where in a solver's output one result is. Without any key, it is found by its name.

    Parameters
    ----------
    file
        By default, the last step's output.
    after
        Finds the last line that holds this text. The table is the first block of numeric rows
        below it.
    column
        A header, or a number from 1.
    value
        In place of `column`: a formula of the headers, or of ``c1``, ``c2``...
    pattern
        A regular expression. Each match is a row, and its groups are the columns.
    path
        A place in JSON, such as ``modes[0].frequency``.
    row
        In place of `take`: the row with this number from 1.
    take
        ``"last"`` (the default), ``"first"``, ``"min"``, ``"max"``, ``"mean"`` or ``"sum"`` of the
        rows.
    last
        Take from only the last so many rows.
    """

    file: str | None = None
    after: str | None = None
    column: Column | None = None
    value: str | None = None
    pattern: str | None = None
    path: str | None = None
    row: int | None = None
    take: str | None = None
    last: int | None = None

    def __post_init__(self) -> None:
        for key in ("file", "after", "value", "pattern", "path"):
            if (given := getattr(self, key)) is not None and not _is_text(given):
                raise TypeError(f"{key} must be text and not blank, unlike {given!r}")
        for one, other in _EXCLUSIVE:
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise ValueError(f"{one} and {other} do not go together; leave one out")
        if self.column is not None and not _is_text(self.column):
            checks.whole("column, unless it is a header,", self.column, 1, 100_000)
        self._check_rows()
        if self._formula:
            kind = self._formula.kind(dict.fromkeys(self._formula.names, REAL))
            if kind.name == "text" or not self._formula.names:
                raise ValueError(f"value {self.value!r} must be a number computed from columns")
        if self.pattern:
            Pattern(self.pattern, self._columns)

    @property
    def by_name(self) -> bool:
        """Whether the result is found by its name, as one without a rule is."""
        return all(getattr(self, each.name) is None for each in fields(self)[1:])

    def read(self, file: Path) -> Reading:
        first = self._heading(file) if self.after else 1
        to_float: Callable[[str], float] = numbers.to_float
        rows: Iterator[Row]
        if self.path:
            rows = json_paths.rows(file, self.path)
        elif self.pattern:
            rows = Pattern(self.pattern, self._columns).rows(file, first)
        else:
            table = Table(self._columns, first_block=bool(self.after))
            rows, to_float = table.rows(logs.lines(file, first)), table.to_float
        take = self.take or "last"
        chosen = reductions.select(rows, take, self.last, self.row)
        return reductions.reduce(chosen, take, partial(self._values, to_float))

    def _check_rows(self) -> None:
        if self.row is not None:
            checks.whole("row", self.row, 1, 10**12)
        if self.take is not None:
            checks.one_of("take", self.take, reductions.TAKES)
        if self.last is not None:
            checks.whole("last", self.last, 1, reductions.MAX_LAST)
            if self.take is None:
                raise ValueError(f"say what to take of the last {self.last}, as in take = 'mean'")
        if not (self.by_name or self.column or self.value or self.pattern or self.path):
            raise ValueError("it does not say what to read; add column, value, pattern or path")

    @cached_property
    def _formula(self) -> Formula | None:
        return Formula(self.value) if self.value else None

    @property
    def _columns(self) -> list[Column]:
        return list(self._formula.names) if self._formula else [self.column or 1]

    def _heading(self, file: Path) -> int:
        assert self.after
        if line := logs.last_line_with(file, self.after):
            return line.number
        nearest = _nearest_line(file, self.after)
        raise InvalidReturnError(f"no line holds {self.after!r}{nearest}")

    def _values(self, to_float: Callable[[str], float], rows: list[Row]) -> Floats:
        columns: dict[Any, list[float]] = {column: [] for column in rows[0].words}
        for row in rows:
            try:
                for column, word in row.words.items():
                    columns[column].append(to_float(word))
            except InvalidReturnError as error:
                raise InvalidReturnError(f"{error} ({row.line})") from None
        arrays = {column: np.array(values) for column, values in columns.items()}
        if not self._formula:
            if not arrays:
                raise InvalidReturnError(f"there is no column {self.column!r}")
            return arrays[self._columns[0]]
        values: Floats = np.broadcast_to(self._formula(arrays), len(rows))
        for at in np.flatnonzero(~np.isfinite(values)):
            raise InvalidReturnError(f"{self.value!r} is {values[at]} ({rows[at].line})")
        return values


def parse_rules(given: Any) -> dict[str, Rule]:
    if not isinstance(given, Mapping):
        raise TypeError(f"read must map names to rules, not {given!r}")
    rules = {}
    for name, keys in given.items():
        with checks.about(f"read {name!r}"):
            if not _is_text(name) or not isinstance(keys, Mapping):
                example = '{ file = "out.csv", column = "Cd" }'
                raise TypeError(f"a rule is a name with a table such as {example}, not {keys!r}")
            for key in keys:
                checks.one_of("key", key, [field.name for field in fields(Rule)])
            rules[name] = Rule(**{**keys, "file": inside("file", keys.get("file"))})
    return rules


def _is_text(given: Any) -> bool:
    return isinstance(given, str) and bool(given.strip())


def _nearest_line(file: Path, words: str) -> str:
    """A hint at the line that starts most like `words`, among those near the end."""
    texts = (line.strip() for line in reversed(logs.end_of(file, 2**20).splitlines()))
    worded = islice((text for text in texts if text.lstrip("#* ")[:1].isalpha()), 2000)
    starts = {text.lstrip("#* ")[: len(words) + 2].casefold(): text for text in worded}
    close = difflib.get_close_matches(words.casefold(), starts, 1)
    return f"; the nearest is {logs.shorten(starts[close[0]], 60)!r}" if close else ""
