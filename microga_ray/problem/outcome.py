"""What came of an evaluation, and how an objective's return value is read."""

import json
import math
import re
import reprlib
import traceback
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from microga_ray import checks
from microga_ray.arrays import Floats
from microga_ray.errors import users_trace

_LONGEST_TEXT = 4000
_MOST_EXTRAS = 500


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


class Designs(NamedTuple):
    """Designs with what the objective returned for them, or NaN."""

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
    designs: Designs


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


def read_return(names: list[str], value: Any) -> tuple[list[float], dict[str, Any]]:
    """The outputs of one evaluation in the order of `names`, and the extras."""
    if (named := _by_name(names, value)) is not None:
        extras = [key for key in named if key not in names][:_MOST_EXTRAS]
        numbers = [_number(name, named[name]) for name in names]
        return numbers, {printable(str(key)): _cell(named[key]) for key in extras}
    if value is None:
        raise InvalidReturnError(f"the objective returned nothing; return {_wanted(names)}")
    items = _flatten(value)
    if len(items) != len(names):
        shown = reprlib.repr(value)
        raise InvalidReturnError(
            f"the objective returned {len(items)} values; return {_wanted(names)}\nIt gave {shown}"
        )
    return [_number(name, item) for name, item in zip(names, items, strict=True)], {}


def read_batch(names: list[str], value: Any, count: int) -> tuple[Floats, dict[int, Note]]:
    """Like `read_return`, for a vectorised call on `count` designs."""
    notes = {}
    if hasattr(value, "to_numpy") and set(names) <= set(getattr(value, "columns", [])):
        value = {key: value[key].to_numpy() for key in value.columns}  # a data frame
    if (named := _by_name(names, value)) is not None:
        if extras := {key: each for key, each in named.items() if key not in names}:
            for row in range(count):
                cells = {
                    key: each[row] if np.shape(each)[:1] == (count,) else each
                    for key, each in extras.items()
                }
                notes[row] = Note(extras=read_return([], cells)[1])
        value = tuple(named[name] for name in names)
    try:
        columns = isinstance(value, list) and len(value) == len(names) != count
        if columns or isinstance(value, tuple):  # of columns, or of blocks such as F and G
            value = np.column_stack(value)
        if value is None or np.iscomplexobj(value):
            raise TypeError
        outputs = np.asarray(value, float)
    except (TypeError, ValueError):
        raise InvalidReturnError(
            f"the vectorised objective returned {reprlib.repr(value)}; "
            f"return rows of {_wanted(names)}"
        ) from None
    if outputs.shape != (count, len(names)) and (outputs.shape, len(names)) != ((count,), 1):
        raise InvalidReturnError(
            f"the vectorised objective returned shape {outputs.shape} for {count} designs; "
            f"return shape {(count, len(names))}, with rows of {_wanted(names)}"
        )
    return outputs.reshape(count, -1), notes


def _wanted(names: list[str]) -> str:
    listed = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
    return f"{len(names)} ({listed})"


def _by_name(names: list[str], value: Any) -> Mapping[Any, Any] | None:
    """A return value as a mapping that has all of `names`, or None if it goes by position."""
    if not isinstance(value := checks.by_name(value, names), Mapping):
        return None
    for name in names:
        if name not in value:
            keys = reprlib.repr(list(value))
            raise InvalidReturnError(
                f"the objective returned no {name!r}, only {keys}; add that key"
            )
    return value


def _flatten(value: Any) -> list[Any]:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, tuple | list):
        return [item for each in value for item in _flatten(each)]
    return [value]


def _number(name: str, value: Any) -> float:
    if isinstance(value, float):
        return value
    try:
        (item,) = _flatten(value)
        if isinstance(item, str | bytes):
            raise TypeError
        return math.nan if item is None else float(item)
    except (TypeError, ValueError, OverflowError):
        raise InvalidReturnError(f"{name!r} is {reprlib.repr(value)}; return one number") from None


def _cell(value: Any) -> Any:
    """An extra as a table holds it: a number, a boolean, text or nothing."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or type(value) in (bool, float) or (type(value) is int and abs(value) < 2**63):
        return value
    try:
        text = json.dumps(value) if isinstance(value, list | tuple | dict) else str(value)
    except (TypeError, ValueError):
        text = str(value)
    return printable(text, 100_000)
