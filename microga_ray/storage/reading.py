"""Opening a run folder, which may be in use."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np
import pyarrow as pa

from microga_ray.arrays import Floats
from microga_ray.errors import StorageError
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.schema import Schema
from microga_ray.storage import history, requests, tables
from microga_ray.storage.folder import Folder
from microga_ray.storage.ownership import is_live
from microga_ray.storage.record import ASK_AND_TELL, NewerFormatError, RunRecord
from microga_ray.storage.run_data import RunData

RECORD, FRONT, LEAST_VIOLATING = "run.json", "front.parquet", "least_violating.parquet"
PROGRESS, INITIAL, REQUESTS = "progress.parquet", "initial.parquet", "asked.parquet"
AHEAD = "ahead.parquet"
_Value = TypeVar("_Value")


def read_run(folder: Folder) -> RunData:
    return with_retries(lambda: _read_run(folder))


def _read_run(folder: Folder) -> RunData:
    if (record := read_record(folder)) is None:
        raise StorageError(f"{folder.label} is not a run folder: it has no {RECORD}")
    schema, names = record.schema, folder.sizes()
    saved, stamp = _extent(folder, record.evaluations)
    if record.status == "running" and record.backend != ASK_AND_TELL and not is_live(record):
        record.status = "interrupted"
    front = least_violating = schema.no_evaluations._replace(ids=np.empty(0))
    if FRONT in names or record.evaluations:
        front = read_designs(folder, schema, FRONT)
    if LEAST_VIOLATING in names and not len(front.genes):
        least_violating = read_designs(folder, schema, LEAST_VIOLATING)
    record.evaluations = saved
    return RunData(
        record,
        front,
        least_violating,
        earlier_fronts=read_progress(folder) if PROGRESS in names else {},
        initial=read_designs(folder, schema, INITIAL) if INITIAL in names else None,
        read_history=partial(read_history, folder, schema, saved, [], stamp),
        ahead=tuple(with_retries(lambda: read_ahead(folder, schema, saved))),
        folder=folder.root if folder.is_local else None,
    )


def _extent(folder: Folder, at_least: int) -> tuple[int, history.Stamp | None]:
    """The number of saved rows, and the stamp of the last."""
    try:
        stamp = with_retries(lambda: history.last_stamp(folder, _parts(folder, at_least)))
    except StorageError:  # a damaged part need not cost the front
        return history.count(_parts(folder, at_least)), None
    return stamp.id + 1 if stamp else 0, stamp


def read_record(folder: Folder) -> RunRecord | None:
    if RECORD not in folder.sizes():
        return None
    try:
        with folder.reading(RECORD):
            return RunRecord.from_json(folder.read(RECORD))
    except NewerFormatError as error:
        raise StorageError(f"{folder.label} has {error}; upgrade microga-ray") from None


def read_designs(folder: Folder, schema: Schema, name: str) -> Evaluations:
    with folder.reading(name), folder.parquet(name) as file:
        return tables.read_designs(schema, file.read())


def read_requests(folder: Folder, schema: Schema, run: RunData) -> list[requests.Request]:
    if REQUESTS not in folder.sizes():
        return []
    saved = run.history
    with folder.reading(REQUESTS), folder.parquet(REQUESTS) as file:
        return requests.from_table(schema, file.read(), saved)


def read_ahead(folder: Folder, schema: Schema, saved: int) -> list[Evaluations]:
    """Single results, with their ids, that lie beyond the `saved` rows of the history."""
    if AHEAD not in folder.sizes():
        return []
    with folder.reading(AHEAD), folder.parquet(AHEAD) as file:
        rows = tables.read_designs(schema, table := file.read(), history=True)
        own = zip(*(table[name].to_pylist() for name in ("id", "island", "seconds")), strict=True)
    return [
        rows.take([row])._replace(
            ids=np.array([float(id_)]), island=island, seconds=np.array([took]), started=np.zeros(1)
        )
        for row, (id_, island, took) in enumerate(own)
        if id_ >= saved
    ]


def read_progress(folder: Folder) -> dict[int, Floats]:
    with folder.reading(PROGRESS), folder.parquet(PROGRESS) as file:
        counts, *objectives = (column.to_numpy() for column in file.read().columns)
        points = np.column_stack(objectives)
    return {int(count): points[counts == count] for count in np.unique(counts)}


def read_history(
    folder: Folder,
    schema: Schema,
    rows: int,
    unsaved: list[Evaluations],
    stamp: history.Stamp | None,
) -> pa.Table:
    """The first `rows`, of which the last may be `unsaved`. `stamp` is that of a saved one."""
    saved = rows - sum(len(batch.genes) for batch in unsaved)
    latest = tables.history_table(schema, unsaved, saved)

    def read() -> list[pa.Table]:
        return list(history.batches(folder, _parts(folder, saved))) if saved else []

    found = tables.stack(with_retries(read) or [latest[:0]])
    if saved and not (stamp and stamp.is_in(found)):
        raise StorageError(
            f"{folder.label} holds another run by now, so this result's history is gone; "
            "give each run its own output"
        )
    return tables.stack([latest[:0], found.slice(0, saved), latest])


def history_parts(folder: Folder, schema: Schema) -> Iterator[Evaluations]:
    """The history, piece by piece, for the folder's own writer."""
    for table in history.batches(folder, history.list_parts(folder)[0]):
        with folder.reading("history"):
            designs = tables.read_designs(schema, table, history=True)
        yield designs


def _parts(folder: Folder, at_least: int) -> list[history.Part]:
    """The history's parts, which must hold so many rows."""
    parts = history.list_parts(folder)[0]
    if (rows := history.count(parts)) < at_least:
        raise history.missing(folder, rows, at_least)
    return parts


def with_retries(read: Callable[[], _Value]) -> _Value:
    """Try again, since a live writer may have merged or replaced a file meanwhile."""
    for _ in range(4):
        try:
            return read()
        except (StorageError, OSError):
            time.sleep(0.05)
    return read()
