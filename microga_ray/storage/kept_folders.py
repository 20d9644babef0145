"""A simulator's files in the run folder, under the id that their evaluation has in the history."""

import io
import tempfile
import threading
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.console import option, say
from microga_ray.problem.evaluations import Evaluations, Note, cause
from microga_ray.problem.simulators import failures
from microga_ray.problem.simulators.simulator import FOLDER_PREFIX
from microga_ray.storage.run_data import RunData

if TYPE_CHECKING:
    from microga_ray.storage.folder import Folder

PARENTS = EVALUATIONS, FAILURES = "evaluations", "failures"
_MOST_FAILURES = 100  # of all causes together
_HELD = 2**29  # bytes, packed


class KeptFolders:
    """Takes the files off the notes. Without a run folder, a few failures get temporary ones."""

    def __init__(self) -> None:
        self._causes: Counter[str] = Counter()
        self._said: set[str] = set()

    def take(self, batch: Evaluations, first: int) -> Evaluations:
        """`batch` without its files. Its ids count from `first`."""
        notes = {}
        for row, note in batch.notes.items():
            if note.files and not note.failed:
                self._take_result(note, first + row, batch.outputs[row])
            elif note.files and self._is_wanted(note):
                notes[row] = self._take_failure(note, first + row)._replace(files=None)
            if note.files:
                notes.setdefault(row, note._replace(files=None))
        return batch._replace(notes=batch.notes | notes) if notes else batch

    def _is_wanted(self, failure: Note) -> bool:
        kind = cause(failure.error or "")
        if self._causes[kind] >= failures.KEPT_OF_A_CAUSE or self._causes.total() >= _MOST_FAILURES:
            return False
        self._causes[kind] += 1
        return True

    def _take_result(self, note: Note, number: int, outputs: Floats) -> None:
        self._say_once(f"keep needs a run folder to put files in; give {option('output')}")

    def _take_failure(self, note: Note, number: int) -> Note:
        assert note.files
        if failures.has_place(note):  # in the user's `workdir`
            return note
        with self._complaining():
            folder = tempfile.mkdtemp(prefix=FOLDER_PREFIX)
            zipfile.ZipFile(io.BytesIO(note.files.packed)).extractall(folder)
            return failures.with_place(note, folder)
        return note

    @contextmanager
    def _complaining(self) -> Iterator[None]:
        """The results matter more than the files, so the run goes on."""
        try:
            yield
        except OSError as error:
            self._say_once(f"cannot keep some of the simulator's files: {self._reason(error)}")

    def _reason(self, error: OSError) -> str:
        return error.strerror or str(error)

    def _say_once(self, text: str) -> None:
        if (topic := text.partition(":")[0]) not in self._said:
            self._said.add(topic)
            say(text)


class _Candidate(NamedTuple):
    packed: bytes
    outputs: Floats


class SavedFolders(KeptFolders):
    """`take` only holds the files in memory. The writer's thread calls `save`."""

    def __init__(self, folder: "Folder") -> None:
        super().__init__()
        self.backlog = 0  # bytes taken since the last save
        self._folder, self._lock = folder, threading.Lock()
        self._unsaved: dict[str, bytes] = {}
        self._candidates: dict[int, _Candidate] = {}  # for the front, which they may join late
        self._saved: set[int] | None = None  # known once the run follows the front

    def forget_from(self, rows: int) -> None:
        """Delete the folders of evaluations that a killed run did not get into its history."""
        for parent in PARENTS:
            for number in self._list(parent):
                if number >= rows:
                    with self._complaining():
                        self._folder.delete_tree(f"{parent}/{number}")

    def save(self, data: RunData, *, last: bool) -> None:
        with self._lock:
            unsaved, self._unsaved, self.backlog = self._unsaved, {}, 0
            candidates = dict(self._candidates)
        for name, packed in unsaved.items():
            self._write(name, packed)
        if candidates or self._saved is not None:
            self._follow_front(data, candidates, last=last)
            self._drop_some(data, candidates)

    def _follow_front(
        self, data: RunData, candidates: dict[int, _Candidate], *, last: bool
    ) -> None:
        ids = (data.front if len(data.front.genes) else data.least_violating).ids
        wanted = set() if ids is None else {int(each) for each in ids[~np.isnan(ids)]}
        saved = self._list(EVALUATIONS) if self._saved is None else self._saved
        for number in (wanted - saved) & candidates.keys():
            if self._write(f"{EVALUATIONS}/{number}", candidates[number].packed):
                saved.add(number)
        for number in saved - wanted:
            if last or number in candidates:  # the others could not be brought back
                with self._complaining():
                    self._folder.delete_tree(f"{EVALUATIONS}/{number}")
                saved.remove(number)
        self._saved = saved
        if last and (lacking := sorted(wanted - saved)):
            say(f"{len(lacking):,} of the front's designs have no folder, such as id {lacking[0]}")

    def _drop_some(self, data: RunData, candidates: dict[int, _Candidate]) -> None:
        """Past the limit: first those that are saved or that the front beats, oldest first."""
        excess = sum(len(each.packed) for each in candidates.values()) - _HELD
        signs = data.schema.signs
        front = data.objectives * signs

        def is_needed(number: int) -> bool:
            objectives = candidates[number].outputs[: len(signs)] * signs
            return not (front <= objectives).all(axis=1).any()

        seen = [number for number in candidates if number < data.record.evaluations]
        for number in sorted(seen, key=is_needed) if excess > 0 else []:
            with self._lock:
                excess -= len(self._candidates.pop(number).packed)
            if excess <= 0:
                return

    def _is_wanted(self, failure: Note) -> bool:
        return bool(failure.files and failure.files.keep == "all") or super()._is_wanted(failure)

    def _take_result(self, note: Note, number: int, outputs: Floats) -> None:
        assert note.files
        with self._lock:
            self.backlog += len(note.files.packed)
            if note.files.keep == "all":
                self._unsaved[f"{EVALUATIONS}/{number}"] = note.files.packed
            else:
                self._candidates[number] = _Candidate(note.files.packed, outputs)

    def _take_failure(self, note: Note, number: int) -> Note:
        assert note.files
        with self._lock:
            self.backlog += len(note.files.packed)
            self._unsaved[name := f"{FAILURES}/{number}"] = note.files.packed
        return failures.with_place(note, f"{name} in the run folder")

    def _list(self, parent: str) -> set[int]:
        return {int(name) for name in self._folder.sizes(parent) if name.isdecimal()}

    def _write(self, name: str, packed: bytes) -> bool:
        with self._complaining(), zipfile.ZipFile(io.BytesIO(packed)) as archive:
            files = ((each, archive.read(each)) for each in archive.namelist())
            self._folder.write_tree(name, files)
            return True
        return False

    def _reason(self, error: OSError) -> str:
        return self._folder.reason(error)
