"""What came of an evaluation."""

import re
import traceback
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from microga_ray.arrays import Flags, Floats
from microga_ray.errors import users_trace

SKIPPED = "skipped"  # the status where an objective gave only the violation, and infinity otherwise
_LONGEST_TEXT = 4000
_UNKNOWN = np.empty(0)


class Files(NamedTuple):
    """A simulator's folder, on its way to the driver."""

    packed: bytes  # a zip file
    keep: str  # as the `Command` has it


class Note(NamedTuple):
    """What there is to say of an evaluation beyond its outputs. Most have none."""

    status: str = "ok"
    error: str | None = None
    extras: dict[str, Any] | None = None
    trace: str = ""
    files: Files | None = None

    @property
    def failed(self) -> bool:
        return self.status not in ("ok", SKIPPED)


class Evaluations(NamedTuple):
    """Designs and their results, a row for each. A failed one has no finite outputs.

    This one record goes from the objective to the disk. A front or a warm start has no times.
    """

    genes: Floats
    outputs: Floats  # in the user's signs
    notes: dict[int, Note]  # by row
    started: Floats = _UNKNOWN  # seconds since 1970, and in the history since the run began
    seconds: Floats = _UNKNOWN
    island: int = 0
    points: Floats = _UNKNOWN  # the same rows as the search holds them, once it has them
    ids: Floats | None = None  # of a front's designs in the history; NaN for those from outside

    @property
    def failures(self) -> int:
        return sum(note.failed for note in self.notes.values()) if self.notes else 0

    @property
    def evaluated(self) -> Flags:
        """The rows that have their results, or that failed. In a warm start some have neither."""
        found = np.asarray(np.isfinite(self.outputs).all(axis=1))
        found[[row for row, note in self.notes.items() if note.status != "ok"]] = True
        return found

    def take(self, rows: list[int]) -> "Evaluations":
        """Some rows, without times."""
        notes = {new: self.notes[old] for new, old in enumerate(rows) if old in self.notes}
        ids = None if self.ids is None else self.ids[rows]
        return Evaluations(self.genes[rows], self.outputs[rows], notes, ids=ids)


class Told(NamedTuple):
    """One evaluation that the user made."""

    genes: list[float]
    outputs: list[float]
    note: Note
    request: int | None = None  # the id under which it was asked for, where that is known


def concatenate(parts: list[Evaluations]) -> Evaluations:
    """The rows of all, under the island of the first."""
    if len(parts) == 1:
        return parts[0]
    arrays: dict[str, Any] = {
        name: np.concatenate(values)
        for name, values in zip(Evaluations._fields, zip(*parts, strict=True), strict=True)
        if isinstance(values[0], np.ndarray)
    }
    notes = chain_notes((len(part.genes), part.notes) for part in parts)
    return parts[0]._replace(notes=notes, **arrays)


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


def mark_skipped(notes: dict[int, Note], has_violation: Flags) -> None:
    """Outputs that are not all finite are no failure where they still give a finite violation."""
    for row, note in notes.items():
        if note.status == "invalid" and has_violation[row]:
            notes[row] = Note(SKIPPED, "a constraint is broken", note.extras)
