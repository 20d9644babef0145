"""Saving a run as it goes, from a thread of its own."""

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from microga_ray.arrays import Floats
from microga_ray.console import option, say
from microga_ray.errors import RefusedError, StorageError
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.schema import Schema
from microga_ray.storage import ownership, reading, requests, tables, waiting
from microga_ray.storage.folder import Folder
from microga_ray.storage.history import HistoryWriter, count
from microga_ray.storage.kept_folders import SavedFolders
from microga_ray.storage.locks import HEARTBEAT
from microga_ray.storage.run_data import ReadHistory, RunData

JOB_RECORD = "job.json"
_EVERY = 0.6  # seconds
_BACKLOG = 2**21  # numbers that may wait before the run itself has to
_FILES_BACKLOG = 2**28  # the same for a simulator's files, in bytes
_RETRY_FOR = 5.0  # seconds of failing writes before the run stops; 12 times that for a URI
_STALLED = 10.0  # seconds after which a save that has not returned is mentioned
_SLOW_TO_CLOSE = 2.0  # the same for the last save
_AFTER_SIGNAL = 15.0  # seconds that the last save gets after a signal


def take_folder(
    folder: Folder, *, resume: bool, wait: float = 0
) -> tuple[RunData | None, Callable[[], None]]:
    """Become the writer within `wait` seconds. Returns any run to continue, and the release."""
    try:
        if folder.is_local:
            os.makedirs(folder.root, exist_ok=True)
        names = {name for name in folder.sizes() if not name.startswith(".")} - {JOB_RECORD}
        if reading.RECORD not in names and (names - {"history"} or folder.sizes("history")):
            raise RefusedError(f"{folder.label} holds other files; choose a new or empty output")
        release = ownership.Claim(folder, wait).release
    except OSError as error:
        raise RefusedError(f"cannot write to {folder.label}: {folder.reason(error)}") from None
    try:
        earlier = reading.read_run(folder) if reading.RECORD in folder.sizes() else None
        if earlier and not earlier.record.evaluations and not _has_designs(folder):
            earlier = None  # a run that never began has nothing to lose
        if earlier and not resume:
            raise RefusedError(
                f"{folder.label} already holds a run; continue it with {option('resume', True)}, "
                "or choose another output"
            )
    except BaseException:
        release()
        raise
    return earlier, release


def _has_designs(folder: Folder) -> bool:
    return not {reading.INITIAL, reading.REQUESTS, reading.AHEAD}.isdisjoint(folder.sizes())


class Writer:
    def __init__(self, folder: Folder, schema: Schema, initial: Evaluations | None) -> None:
        self.folder, self.schema, self.initial = folder, schema, initial
        self.history = HistoryWriter(folder)
        self.kept_folders = SavedFolders(folder)
        self.has_given_up = False
        self.unsaved: list[Evaluations] = []
        self._backlog, self._has_more_ahead = 0, False
        self._latest: Callable[[], RunData] | None = None
        self._written: dict[str, Any] = {}
        self._written_at = 0.0
        self._saving_since: float | None = None
        self._failing_since: float | None = None
        self._signals: Callable[[], int] = lambda: 0
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._keep_saving, name="microga-ray", daemon=True)

    def start(self, first: RunData, signals: Callable[[], int] = lambda: 0) -> None:
        """`signals` counts the requests to stop, which cut any wait for the storage short."""
        self._signals = signals
        starting = waiting.in_thread(lambda: self._write_first(first))
        while not waiting.is_done(starting):
            if signals():
                return
        try:
            starting.result()
        except OSError as error:
            raise RefusedError(self._describe(error)) from None
        self._thread.start()

    def save_now(self, data: RunData, asked: list[requests.Request]) -> None:
        """Save everything in the caller's thread, for a run that has not called `start`."""
        if not self._written:  # the record must not speak of rows that are not there
            saved = replace(data.record, evaluations=count(self.history.parts))
            self._write_first(replace(data, record=saved))
        state = len(asked), sum(each.is_given_up for each in asked)
        if asked and self._has_changed(reading.REQUESTS, state):
            self.folder.write_table(reading.REQUESTS, requests.to_table(self.schema, asked))
            self._written[reading.REQUESTS] = state
        self._written_at = 0.0
        self._save(data)

    def keep(self, rows: Evaluations) -> None:
        self.unsaved.append(rows)
        self._backlog += rows.genes.size + rows.outputs.size + 6 * len(rows.seconds)

    def note_result_ahead(self) -> None:
        self._has_more_ahead = True

    def history_reader(self, rows: int) -> ReadHistory:
        """Reads the first `rows` later, if the folder then still holds them."""
        unsaved = self.unsaved[:]  # before the stamp, which then covers all rows before these
        stamp = self.history.stamp
        return partial(reading.read_history, self.folder, self.schema, rows, unsaved, stamp)

    def offer(self, snapshot: Callable[[], RunData], *, at_once: bool) -> None:
        """Have a state saved soon. All of its rows have gone to `keep`."""
        self._latest = snapshot
        self._mention_stall()
        if at_once or self._backlog > _BACKLOG or self.kept_folders.backlog > _FILES_BACKLOG:
            saving = waiting.in_thread(self._try_saving)
            while not waiting.is_done(saving) and not self._signals():
                self._mention_stall()

    def close(self, last: RunData) -> None:
        self._closing.set()
        if self._thread.ident is None:
            return
        try:
            self._wait_for_last(waiting.in_thread(lambda: self._save_last(last)))
        except ownership.ClaimLostError:
            raise
        except (OSError, StorageError) as error:
            remedy = "make room, then resume" if self.folder.is_local else "resume once it is back"
            raise StorageError(
                f"{self._describe(error)}. The first {count(self.history.parts):,} evaluations "
                f"are safe; {remedy}"
            ) from None

    def _write_first(self, first: RunData) -> None:
        self._write_record(first)
        if self.folder.is_local:
            os.makedirs(self.folder.path("history"), exist_ok=True)
        if self.initial:
            self.folder.write_table(
                reading.INITIAL, tables.designs_table(self.schema, self.initial)
            )
        if not self.unsaved:  # at once, since the problem may have changed
            self._write_fronts(first)
            self._write_progress(first)
        self.kept_folders.forget_from(first.record.evaluations)

    def _keep_saving(self) -> None:
        while not self._closing.wait(_EVERY):
            self._try_saving()

    def _try_saving(self) -> None:
        with self._lock:
            if self._latest and (self.unsaved or self._has_more_ahead or self._is_record_due()):
                self._attempt(self._latest)

    def _save_last(self, last: RunData) -> None:
        self._thread.join()
        with self._lock:
            self._latest = None
            while error := self._attempt(lambda: last):
                if self.has_given_up or self._signals():
                    raise error
                time.sleep(_EVERY)

    def _wait_for_last(self, saving: Future[None]) -> None:
        # Not before this: one Ctrl-C may arrive twice, from the terminal and from a launcher.
        if not waiting.is_done(saving, _SLOW_TO_CLOSE):
            deadline, signals = time.monotonic() + _AFTER_SIGNAL - _SLOW_TO_CLOSE, self._signals()
            say(f"still saving to {self.folder.label}; Ctrl-C gives up on that")
            while not waiting.is_done(saving):
                if self._signals() > signals or (signals and time.monotonic() > deadline):
                    self.has_given_up = True
                    raise TimeoutError("it does not answer")
        saving.result()

    def _attempt(self, snapshot: Callable[[], RunData]) -> Exception | None:
        """Save, or return why that failed. Gives up after failing for too long."""
        began = self._saving_since = time.monotonic()
        try:
            self._save(snapshot())
        except ownership.ClaimLostError as error:
            self.has_given_up = True
            return error
        except Exception as error:
            if self._failing_since is None:
                self._failing_since = began
                say(f"{self._describe(error)}; trying again")
            allowed = _RETRY_FOR * (1 if self.folder.is_local else 12)
            self.has_given_up |= time.monotonic() - self._failing_since > allowed
            return error
        finally:
            self._saving_since = None
        self._failing_since = None
        return None

    def _mention_stall(self) -> None:
        if (since := self._saving_since) and time.monotonic() - since > _STALLED:
            self._saving_since = None
            say(f"saving to {self.folder.label} has taken {_STALLED:g} s so far")

    def _describe(self, error: Exception) -> str:
        return f"cannot write to {self.folder.label}: {self.folder.reason(error)}"

    def _save(self, data: RunData) -> None:
        """History first, so that the other files never speak of rows that are not there."""
        self._backlog, self._has_more_ahead = 0, False
        if self.folder.is_local and not self.history.parts:
            # Again, since nodes that share a disk unpack a job's folder over one another's.
            os.makedirs(self.folder.path("history"), exist_ok=True)
        if rows := self.unsaved[:]:
            self.history.append(tables.history_table(self.schema, rows, count(self.history.parts)))
            del self.unsaved[: len(rows)]
        decided = self._has_changed(reading.RECORD, data.record.screening)  # a resume needs it
        is_due = self._closing.is_set() or decided or self._is_record_due()
        if is_due or self.folder.is_local:  # object storage limits how often a file is replaced
            self._write_ahead(data)
            self._write_fronts(data)
        if is_due:
            self._write_progress(data)
            self._write_record(data)
        self.history.tidy()
        self.kept_folders.save(data, last=self._closing.is_set())

    def _is_record_due(self) -> bool:
        return time.time() - self._written_at > HEARTBEAT

    def _write_fronts(self, data: RunData) -> None:
        front, least = (
            b"".join(part.tobytes() for part in (*each[:2], each.ids) if part is not None)
            for each in (data.front, data.least_violating)
        )
        if self._has_changed(reading.FRONT, front):
            self.folder.write_table(reading.FRONT, data.front_table)
            self._written[reading.FRONT] = front
        if self._has_changed(reading.LEAST_VIOLATING, least):
            if least:
                self.folder.write_table(reading.LEAST_VIOLATING, data.least_violating_table)
            else:
                self.folder.delete(reading.LEAST_VIOLATING)
            self._written[reading.LEAST_VIOLATING] = least

    def _write_ahead(self, data: RunData) -> None:
        ids = [int(each.ids[0]) for each in data.ahead if each.ids is not None]
        if data.record.reproducible and self._has_changed(reading.AHEAD, ids):
            if ids:
                table = tables.history_table(self.schema, list(data.ahead))
                self.folder.write_table(reading.AHEAD, table.set_column(0, "id", [ids]))
            else:
                self.folder.delete(reading.AHEAD)
            self._written[reading.AHEAD] = ids

    def _write_progress(self, data: RunData) -> None:
        if data.earlier_fronts and self._has_changed(reading.PROGRESS, len(data.earlier_fronts)):
            self.folder.write_table(reading.PROGRESS, _progress_table(data.earlier_fronts))
            self._written[reading.PROGRESS] = len(data.earlier_fronts)

    def _has_changed(self, name: str, state: Any) -> bool:
        return bool(self._written.get(name) != state)

    def _write_record(self, data: RunData) -> None:
        record = replace(data.record, owner=ownership.this_process())
        self.folder.write(reading.RECORD, record.to_json())
        self._written[reading.RECORD], self._written_at = data.record.screening, time.time()


def _progress_table(fronts: dict[int, Floats]) -> pa.Table:
    counts = np.repeat(list(fronts), [len(front) for front in fronts.values()])
    objectives = np.vstack(list(fronts.values())).T
    return pa.table(
        {"evaluations": counts} | {f"f{i + 1}": each for i, each in enumerate(objectives)}
    )
