"""What came of an evaluation."""

import re
import traceback
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.errors import users_trace

_LONGEST_TEXT = 4000


class Note(NamedTuple):
    """What there is to say of an evaluation beyond its outputs. Most have none."""

    status: str = "ok"
    error: str | None = None
    extras: dict[str, Any] | None = None
    trace: str = ""


class Outcome(NamedTuple):
    """Evaluations in the order they were asked for. A failed one has no finite outputs."""

    outputs: Floats  # (evaluations, outputs) in the user's signs
    started: Floats  # seconds since 1970
    seconds: Floats
    notes: dict[int, Note]


class Evaluations(NamedTuple):
    """Evaluations with what the objective returned for them, or NaN."""

    genes: Floats
    outputs: Floats
    notes: dict[int, Note]


class Rows(NamedTuple):
    """A stretch of a run's history, from one island."""

    first: int
    island: int
    origin: float  # the clock at the run's second zero
    started: Floats
    seconds: Floats
    designs: Evaluations


def chain_notes(parts: Iterable[tuple[int, dict[int, Note]]]) -> dict[int, Note]:
    """The notes of batches, each given with its length, that are laid end to end."""
    notes, start = {}, 0
    for length, own in parts:
        notes.update({start + row: note for row, note in own.items()})
        start += length
    return notes


class InvalidReturnError(ValueError):
    """The objective returned, but not what the problem says it returns."""


def failure(error: BaseException) -> Note:
    if isinstance(error, InvalidReturnError):
        return Note("invalid", printable(str(error)))
    text = "".join(traceback.format_exception_only(error)).strip()
    return Note("error", printable(text), trace=printable(users_trace(error), 20_000))


def printable(text: str, longest: int = _LONGEST_TEXT) -> str:
    """Text that any file can hold, with its middle cut out if it is long."""
    if len(text) > longest:
        text = f"{text[: longest // 2]} [...] {text[-longest // 2 :]}"
    return text.encode(errors="backslashreplace").decode()


def cause(error: str) -> str:
    """What failures of one kind have in common: the first line, less its changing numbers."""
    first_line = error.partition("\n")[0][:200]
    if re.search(r"(exit code|signal|timeout of) -?\d", first_line):
        return first_line
    return re.sub(r"(?<![\w.])-?\d+(\.\d*)?(e[-+]?\d+)?", "#", first_line)


def mark_invalid(names: list[str], outputs: Floats, notes: dict[int, Note]) -> None:
    """Add a note for each row that holds NaN or infinity and has no error yet."""
    if np.isfinite(outputs).all():
        return
    for row, column in np.argwhere(~np.isfinite(outputs)).tolist():
        if (note := notes.get(row, Note())).status == "ok":
            error = f"{names[column]!r} is {outputs[row, column]}"
            notes[row] = Note("invalid", error, note.extras)
