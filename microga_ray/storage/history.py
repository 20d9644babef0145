"""The history dataset: parts named by the ids that they hold, merged as they pile up."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from microga_ray.errors import StorageError
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.schema import Schema
from microga_ray.storage import tables
from microga_ray.storage.folder import Folder

_NAME = re.compile(r"(\d{12})-(\d{12})\.parquet")
_TIERS = (2**17, 2**21, 2**23)  # bytes; parts below each are merged once there are enough
_ENOUGH = 16
_FULL = 100_000  # rows; a part with more is not worth writing again
_BATCH = 2**16


class Part(NamedTuple):
    start: int
    stop: int
    size: int = 0

    def is_below(self, size: int) -> bool:
        return self.size < size and self.stop - self.start < _FULL

    @property
    def name(self) -> str:
        return f"history/{self.start:012}-{self.stop - 1:012}.parquet"


class Stamp(NamedTuple):
    """The timing of one row. No other run has the same, even from the same seed."""

    id: int
    started: float
    seconds: float

    @classmethod
    def of_last(cls, table: pa.Table) -> "Stamp":
        return cls(*(table[name][-1].as_py() for name in cls._fields))

    def is_in(self, table: pa.Table) -> bool:
        return self.id < len(table) and self == self.of_last(table.slice(self.id, 1))


def last_stamp(folder: Folder, parts: list[Part]) -> Stamp | None:
    if not parts:
        return None
    with folder.reading(parts[-1].name), folder.parquet(parts[-1].name) as file:
        return Stamp.of_last(file.read_row_group(file.num_row_groups - 1, Stamp._fields))


def list_parts(folder: Folder) -> tuple[list[Part], list[Part]]:
    """The parts in order, and those that a merged part has superseded."""
    found = [
        Part(int(match[1]), int(match[2]) + 1, size)
        for name, size in folder.sizes("history").items()
        if (match := _NAME.fullmatch(name))
    ]
    parts: list[Part] = []
    superseded = []
    for part in sorted(found, key=lambda part: (part.start, -part.stop)):
        expected = count(parts)
        if part.stop <= expected:
            superseded.append(part)
        elif part.start == expected:
            parts.append(part)
        else:
            raise missing(folder, expected, part.start)
    return parts, superseded


def missing(folder: Folder, start: int, stop: int) -> StorageError:
    return StorageError(f"{folder.label} is damaged: history/ lacks rows {start} to {stop - 1}")


def count(parts: list[Part]) -> int:
    return parts[-1].stop if parts else 0


def batches(folder: Folder, parts: list[Part]) -> Iterator[pa.Table]:
    for part in parts:
        with folder.reading(part.name), folder.parquet(part.name) as file:
            if file.metadata.num_rows != part.stop - part.start:
                raise ValueError(f"it has {file.metadata.num_rows} rows")
            for batch in file.iter_batches(_BATCH):
                yield pa.table(batch)


class HistoryWriter:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.parts, superseded = list_parts(folder)
        for part in superseded:
            folder.delete(part.name)
        self.schemas = {}
        for part in self.parts:
            with folder.reading(part.name), folder.parquet(part.name) as file:
                self.schemas[part.start] = file.schema_arrow
        self.schema = tables.widest(self.schemas.values())
        self.stamp = last_stamp(folder, self.parts)

    def append(self, table: pa.Table) -> None:
        if table.schema != self.schema:
            self.schema = tables.widest([self.schema, table.schema])
        start = count(self.parts)
        self.parts.append(self._write(start, start + len(table), iter([table])))
        self.stamp = Stamp.of_last(table)

    def correct(self, schema: Schema, rows: Evaluations) -> None:
        """Put `rows` in place of those with their ids, which keep their island and their times."""
        assert rows.ids is not None
        unknown, ids = np.zeros(len(rows.ids)), rows.ids.astype(int)
        new = tables.history_table(schema, [rows._replace(started=unknown, seconds=unknown)])
        self.schema = tables.widest([self.schema, new.schema])
        for at, part in enumerate(self.parts):
            if len(own := np.flatnonzero((part.start <= ids) & (ids < part.stop))):
                old = tables.stack(list(batches(self.folder, [part])))
                order = np.arange(len(old))
                order[ids[own] - part.start] = len(old) + own
                table = tables.stack([old, new]).take(order)
                for name in ("id", "island", "seconds", "started"):
                    table = table.set_column(table.column_names.index(name), name, old[name])
                self.parts[at] = self._write(part.start, part.stop, iter([table]))

    def tidy(self) -> None:
        """Give all parts the same columns, as a dataset's readers expect, and merge small ones."""
        for i, part in enumerate(self.parts):
            if (
                self.schemas[part.start] is not self.schema
                and self.schemas[part.start] != self.schema
            ):
                self.parts[i] = self._write(part.start, part.stop, batches(self.folder, [part]))
        for limit in _TIERS:
            first = len(self.parts)
            while first and self.parts[first - 1].is_below(limit):
                first -= 1
            if len(small := self.parts[first:]) >= _ENOUGH:
                merged = self._write(small[0].start, small[-1].stop, batches(self.folder, small))
                self.parts[first:] = [merged]
                for part in small:
                    self.folder.delete(part.name)
                self.schemas = {part.start: self.schemas[part.start] for part in self.parts}

    def _write(self, start: int, stop: int, pieces: Iterator[pa.Table]) -> Part:
        name, held = Part(start, stop).name, []
        with self.folder.parquet_writer(name, self.schema) as writer:
            for piece in pieces:
                held.append(tables.conform(piece, self.schema))
                if sum(map(len, held)) >= _BATCH:
                    writer.write_table(pa.concat_tables(held))
                    held = []
            if held:
                writer.write_table(pa.concat_tables(held))
        self.schemas[start] = self.schema
        return Part(start, stop, self.folder.info(name).size)
