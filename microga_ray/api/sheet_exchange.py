"""Asking into a sheet and telling from one, on a run folder."""

import os
from pathlib import Path

import numpy as np

from microga_ray import checks
from microga_ray.api.ask_tell import AskTellRun
from microga_ray.api.ask_tell_folder import AskTellFolder
from microga_ray.problem import text
from microga_ray.problem.evaluations import Evaluations, Told
from microga_ray.storage import tables
from microga_ray.storage.sheets.batch import read_batch, write_batch
from microga_ray.storage.sheets.comparing import Comparison, SheetChanges
from microga_ray.storage.sheets.sheet import MAX_MB


def ask(folder: AskTellFolder, count: int | None, path: Path | None) -> tuple[bytes, int, int]:
    """The sheet of so many new designs, or with None of the pending ones. It is saved at `path`.

    Also returns how many designs it has, and how many are pending in all.
    """
    suffix = checks.one_of("file type", path.suffix.lower(), [".csv", ".xlsx"]) if path else ".csv"
    with folder.turn(save=True) as run:
        if path:
            _check_target(run, path)
        asked = run.pending[:] if count is None else run.ask(count)
        sheet, pending = write_batch(run.region.schema, asked, suffix), len(run.pending)
    if path:
        try:
            path.write_bytes(sheet)
        except OSError as error:
            raise OSError(
                f"cannot write {path}: {error.strerror}; `ask --pending` gives its designs again"
            ) from None
    return sheet, len(asked), pending


def tell(folder: AskTellFolder, path: Path) -> SheetChanges:
    """Take all of a sheet, or nothing of it."""
    data = text.read_bytes(path, MAX_MB)
    with folder.turn(save=True) as run:
        try:
            changes, _ = _changes(run, data, units := _units(run))
        except ValueError as error:
            raise ValueError(f"{path}: {error}. Nothing of this sheet was taken") from None
        declared = run.region.schema.units
        run.record.sheet_units = {name: units[name] for name in units if name not in declared}
        run.give_up(changes.given_up)
        run.tell(changes.new)
        if changes.corrected:
            folder.correct(_as_evaluations(changes.corrected))
    return changes


def _units(run: AskTellRun) -> dict[str, str]:
    return run.record.sheet_units | run.region.schema.units


def _changes(run: AskTellRun, data: bytes, units: dict[str, str]) -> tuple[SheetChanges, bool]:
    """Also returns whether the file has notes beside designs that have no results."""
    schema, storage = run.region.schema, run.storage
    rows, unread = read_batch(schema, data, units)
    history = tables.read_designs(schema, run.data().history, history=True)
    changes = Comparison(run.region, storage.requests, history, storage.initial).of(rows)
    changes.remarks += [f"sheet {title!r} lacks the header, and is not read" for title in unread]
    notes = (row.cells.others.keys() - {"id"} for row in rows if row.note.extras is None)
    return changes, any(notes)


def _check_target(run: AskTellRun, path: Path) -> None:
    """A file is replaced only if it is a sheet of this run, and has nothing that the run lacks."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: permission denied")
    if not path.exists() or not path.stat().st_size:
        return
    try:
        changes, has_notes = _changes(run, text.read_bytes(path, MAX_MB), _units(run))
    except ValueError:
        raise ValueError(
            f"{path} exists already, and holds other data; give another name"
        ) from None
    if changes.new or changes.corrected or changes.given_up or changes.remarks or has_notes:
        raise ValueError(
            f"{path} has entries that are not in the run; tell it, or give another name"
        )


def _as_evaluations(rows: dict[int, Told]) -> Evaluations:
    genes, outputs, notes, _ = zip(*rows.values(), strict=True)
    arrays = np.array(genes, float), np.array(outputs, float)
    return Evaluations(*arrays, dict(enumerate(notes)), ids=np.array(list(rows), float))
