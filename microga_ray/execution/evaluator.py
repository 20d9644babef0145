"""Calling the objective, in this process, for a batch of designs.

Results go into a buffer: a row for each design, with its outputs and then the time at which it
finished. Another process that shares the buffer sees how far the batch has come.
"""

import struct
import time
from collections.abc import Callable, Iterator
from functools import lru_cache
from types import FrameType
from typing import Any, Protocol

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.errors import ObjectiveError, users_trace
from microga_ray.execution.setup_limit import alarm_after
from microga_ray.problem.evaluations import Evaluations, Note, failure, mark_invalid
from microga_ray.problem.problem import Problem, call_on_all, prepare
from microga_ray.problem.returns import REALS, read_batch, read_return


class Evaluates(Protocol):
    def run(self, genes: Floats) -> Iterator[Evaluations]:
        """Evaluate some leading designs. A long wait is broken by evaluations with no rows."""

    def close(self) -> None: ...


Noter = Callable[[int, Note], None]
_SLICE = 0.004  # seconds after which a batch breaks off, so that its results can be saved


class Evaluator:
    def __init__(self, problem: Problem, setup_limit: float | None = None) -> None:
        self.problem, self.names = problem, problem.schema.outputs
        with alarm_after(setup_limit if problem.setup else None):
            try:
                self.function = prepare(problem)
            except (Exception, SystemExit) as error:
                raise ObjectiveError(f"setup failed:\n{users_trace(error)}") from error
        self._pack = struct.Struct(f"{len(self.names) + 1}d").pack_into
        compiled = hasattr(self.function, "py_func") and not (problem.by_name or problem.vectorized)
        self._loop = _compile_loop(self.function) if compiled else None

    def run(self, genes: Floats) -> Iterator[Evaluations]:
        """Evaluate the first designs, or all of them if that is quick."""
        buffer = np.zeros((len(genes), len(self.names) + 1))
        notes: dict[int, Note] = {}
        began = time.perf_counter()
        try:
            self.fill(genes, buffer, notes.__setitem__, _SLICE)
        except KeyboardInterrupt:
            yield read_buffer(self.names, genes, buffer, began, notes)
            raise
        yield read_buffer(self.names, genes, buffer, began, notes)

    def close(self) -> None:
        """There is no process to end."""

    def fill(self, genes: Floats, buffer: Floats, note: Noter, seconds: float) -> None:
        if self.problem.vectorized:
            # In a square result, rows could be taken for columns. The last design goes later.
            count = len(genes) - (len(genes) == len(self.names) > 1)
            self._fill_at_once(genes[:count], buffer[:count], note)
        elif self._loop:
            self._fill_compiled(genes, buffer, note)
        else:
            self._fill_in_turn(genes, buffer, note, time.perf_counter() + seconds)

    def _fill_in_turn(self, genes: Floats, buffer: Floats, note: Noter, deadline: float) -> None:
        function, by_name, clock = self.function, self.problem.by_name, time.perf_counter
        pack, memory, stride = self._pack, buffer.data, buffer.strides[0]
        schema = self.problem.schema
        designs: Any = schema.designs(genes) if by_name else schema.rows(genes)
        for row, design in enumerate(designs):
            try:
                value = function(**design) if by_name else function(design)
            except KeyboardInterrupt:
                raise
            except BaseException as error:
                value = error
            now = clock()
            try:
                numbers = value if type(value) is tuple else _as_sequence(value)
                # Packing alone would drop an imaginary part, so the types are checked.
                if len(numbers) == 2:  # the usual case, which is quicker without a loop
                    first, second = numbers
                    if type(first) not in REALS or type(second) not in REALS:
                        raise TypeError
                    pack(memory, row * stride, first, second, now)
                else:
                    for number in numbers:
                        if type(number) not in REALS:
                            raise TypeError
                    pack(memory, row * stride, *numbers, now)
            except (TypeError, struct.error):
                pack(memory, row * stride, *self._read(value, row, note), now)
            if now > deadline:
                return

    def _read(self, value: Any, row: int, note: Noter) -> list[float]:
        if not isinstance(value, BaseException):
            try:
                outputs, extras = read_return(self.names, value)
            except Exception as error:
                value = error
            else:
                if extras:
                    note(row, Note(extras=extras))
                return outputs
        note(row, failure(value))
        return [np.nan] * len(self.names)

    def _fill_at_once(self, genes: Floats, buffer: Floats, note: Noter) -> None:
        began = time.perf_counter()
        try:
            value = call_on_all(self.problem, self.function, genes)
            buffer[:, :-1], notes = read_batch(self.names, value, len(genes))
        except (Exception, SystemExit) as error:
            buffer[:, :-1], notes = np.nan, dict.fromkeys(range(len(genes)), failure(error))
        for row, each in notes.items():
            note(row, each)
        _share_time(buffer, began)

    def _fill_compiled(self, genes: Floats, buffer: Floats, note: Noter) -> None:
        assert self._loop
        began = time.perf_counter()
        try:
            self._loop(self.problem.schema.rows(genes), buffer, began)
        except Exception as error:
            row = int(np.count_nonzero(buffer[:, -1]))
            note(row, failure(error))
            buffer = buffer[: row + 1]
            buffer[row, :-1] = np.nan
        _share_time(buffer, began)


def _as_sequence(value: Any) -> Any:
    """A list, or an array of floats, for the quick path. Anything else raises TypeError."""
    if type(value) is list:
        return value
    if type(value) is np.ndarray and value.dtype.kind == "f":
        return value.tolist()
    raise TypeError


def _share_time(buffer: Floats, began: float) -> None:
    each = (time.perf_counter() - began) / len(buffer)
    buffer[:, -1] = began + each * np.arange(1, len(buffer) + 1)


def read_buffer(
    names: list[str], genes: Floats, buffer: Floats, began: float, notes: dict[int, Note]
) -> Evaluations:
    """The finished rows. The first of them started at `began`."""
    done = int(np.count_nonzero(buffer[:, -1]))
    outputs, ended = buffer[:done, :-1].copy(), buffer[:done, -1]
    started = np.empty(done)
    started[:1], started[1:] = began, ended[:-1]
    notes = {row: note for row, note in notes.items() if 0 <= row < done}
    mark_invalid(names, outputs, notes)
    since_1970 = started + (time.time() - time.perf_counter())
    return Evaluations(genes[:done], outputs, notes, since_1970, ended - started)


def is_evaluating(frame: FrameType | None) -> bool:
    """Whether `frame` runs on behalf of an objective, where an exception harms nothing of ours."""
    while frame and frame.f_code is not Evaluator.fill.__code__:
        frame = frame.f_back
    return frame is not None


@lru_cache(maxsize=8)
def _compile_loop(function: Any) -> Callable[[Floats, Floats, float], None] | None:
    """A compiled loop around a compiled objective, if what it returns allows one."""
    import numba  # noqa: PLC0415 - a worker needs Numba only for such an objective

    def loop(genes: Floats, buffer: Floats, stamp: float) -> None:
        for row in range(len(genes)):
            value = function(genes[row])
            if len(value) != buffer.shape[1] - 1:
                raise ValueError("wrong number of values; return the objectives, then constraints")
            for i in range(len(value)):
                buffer[row, i] = value[i]
            buffer[row, -1] = stamp

    try:
        compiled = numba.njit("void(f8[:, ::1], f8[:, ::1], f8)")(loop)
    except Exception:  # calling it from Python works, or shows the user's own error
        return None
    returned = [signature.return_type for signature in function.nopython_signatures]
    return compiled if all(_is_plain(numba.types, kind) for kind in returned) else None


def _is_plain(types: Any, kind: Any) -> bool:
    """Whether a type of Numba's holds real numbers without names."""
    real = types.Float | types.Integer | types.Boolean
    return isinstance(getattr(kind, "dtype", None), real) and not hasattr(kind, "fields")
