"""Opening a run folder, which may be in use."""

import json
import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from microga_ray.arrays import Floats
from microga_ray.errors import StorageError
from microga_ray.problem.evaluations import Evaluations, Rows
from microga_ray.problem.schema import Schema, make_schema
from microga_ray.results.result import Result
from microga_ray.storage import history, tables
from microga_ray.storage.folder import Folder
from microga_ray.storage.ownership import is_live

FORMAT = 1
INFO, FRONT, CLOSEST = "run.json", "front.parquet", "least_violating.parquet"
PROGRESS, INITIAL = "progress.parquet", "initial.parquet"
_KEYS = "problem name catalog algorithm settings seed limits backend islands status screening \
    evaluations failures cycles seconds causes events owner attempt"
_Value = TypeVar("_Value")


def load(path: str | os.PathLike[str]) -> Result:
    """Open a run folder, by path or URI, without the problem's code. The run may still be going.

    Examples
    --------
    >>> result = load("runs/beam")  # doctest: +SKIP
    """
    return load_from(Folder(path))


def load_from(folder: Folder) -> Result:
    if (info := read_info(folder)) is None:
        raise StorageError(f"{folder.label} is not a run folder: it has no {INFO}")
    schema, names = saved_schema(info), folder.sizes()
    saved, stamp = _extent(folder, info["evaluations"])
    if info["status"] == "running" and not is_live(info):
        info["status"] = "interrupted"
    nothing = Evaluations(np.empty((0, len(schema.genes))), np.empty((0, len(schema.outputs))), {})
    front = (
        read_designs(folder, schema, FRONT) if FRONT in names or info["evaluations"] else nothing
    )
    closest = (
        read_designs(folder, schema, CLOSEST)
        if CLOSEST in names and not len(front.genes)
        else nothing
    )
    fronts = read_progress(folder) if PROGRESS in names else {}
    info["evaluations"] = saved
    rows = partial(read_history, folder, schema, saved, [], stamp)
    result = Result(schema, info, front, closest, fronts, rows)
    result._folder = folder.root if folder.is_local else None
    return result


def _extent(folder: Folder, at_least: int) -> tuple[int, history.Stamp | None]:
    """The number of saved rows, and the stamp of the last."""
    try:
        stamp = with_retries(lambda: history.last_stamp(folder, _parts(folder, at_least)))
    except StorageError:  # a damaged part need not cost the front
        return history.count(_parts(folder, at_least)), None
    return stamp.id + 1 if stamp else 0, stamp


def read_info(folder: Folder) -> dict[str, Any] | None:
    if INFO not in folder.sizes():
        return None
    with folder.reading(INFO):
        info: dict[str, Any] = json.loads(with_retries(lambda: folder.read(INFO)))
        if info["format_version"] > FORMAT:
            raise StorageError(
                f"{folder.label} has format version {info['format_version']}, newer than this "
                f"release's {FORMAT}; upgrade microga-ray"
            )
        if absent := [key for key in _KEYS.split() if key not in info]:
            raise ValueError(f"it has no {absent[0]!r}")
        saved_schema(info)
    return info


def saved_schema(info: dict[str, Any]) -> Schema:
    return make_schema(**info["problem"])


def read_designs(folder: Folder, schema: Schema, name: str) -> Evaluations:
    with folder.reading(name), folder.parquet(name) as file:
        return tables.read_designs(schema, file.read())


def read_progress(folder: Folder) -> dict[int, Floats]:
    with folder.reading(PROGRESS), folder.parquet(PROGRESS) as file:
        counts, *objectives = (column.to_numpy() for column in file.read().columns)
        points = np.column_stack(objectives)
    return {int(count): points[counts == count] for count in np.unique(counts)}


def read_history(
    folder: Folder, schema: Schema, rows: int, unsaved: list[Rows], stamp: history.Stamp | None
) -> pa.Table:
    """The first `rows`, of which the last may be `unsaved`. `stamp` is that of a saved one."""
    saved, latest = unsaved[0].first if unsaved else rows, tables.history_table(schema, unsaved)

    def read() -> list[pa.Table]:
        return list(history.batches(folder, _parts(folder, saved))) if saved else []

    found = tables.stack(with_retries(read) or [latest[:0]])
    if saved and not (stamp and stamp.is_in(found)):
        raise StorageError(
            f"{folder.label} holds another run by now, so this result's history is gone; "
            "give each run its own output"
        )
    return tables.stack([latest[:0], found.slice(0, saved), latest])


def past(folder: Folder, schema: Schema) -> Iterator[Evaluations]:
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
    """Try again, since a live writer may have merged or replaced a file under our hands."""
    for _ in range(3):
        try:
            return read()
        except (StorageError, OSError):
            time.sleep(0.05)
    return read()
