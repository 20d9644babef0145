"""What becomes of a simulator's folders on the machine that ran it."""

import io
import secrets
import shutil
import tempfile
import zipfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

from microga_ray.execution.task import Task
from microga_ray.execution.worker_server import WorkerServer
from microga_ray.problem.evaluations import Files, Note, cause, printable
from microga_ray.problem.simulators import failures
from microga_ray.problem.simulators.simulator import FOLDER_PREFIX, Simulator

MAX_MB = 64  # of one evaluation's files
_MOST_FILES = 5000
_LEFT_OUT = "left-out.txt"


class EvaluationFolders:
    """Each evaluation gets a folder within `parent`, which goes when the evaluator does."""

    def __init__(self, simulator: Simulator, token: str) -> None:
        self.parent = Path(_prefix(simulator, token) + secrets.token_hex(4))
        self.current: Path | None = None
        self._simulator = simulator
        self._causes: Counter[str] = Counter()

    def finish(self, note: Note) -> Note:
        """The note of the current evaluation, with its files if the run may want them."""
        simulator, folder, self.current = self._simulator, self.current, None
        if not folder:
            return note
        note, wanted = failures.with_remains(note, simulator.steps, folder), False
        if note.failed:
            self._causes[kind := cause(note.error or "")] += 1
            wanted = self._causes[kind] <= failures.KEPT_OF_A_CAUSE
        if wanted or simulator.keep == "all" or (simulator.keep == "front" and not note.failed):
            note = note._replace(files=Files(_pack(folder), simulator.keep))
        if note.failed and simulator.workdir:
            with suppress(OSError):
                return failures.with_place(note, folder.rename(simulator.workdir / folder.name))
        shutil.rmtree(folder, ignore_errors=True)
        return failures.with_place(note, None)


def tidy_up_after_islands(task: Task, server: WorkerServer) -> None:
    """An island's own server is killed with the island, and so cannot remove its folders."""
    if task.simulator:
        server.tidy_up(_prefix(task.simulator, task.token), is_prefix=True)


def _prefix(simulator: Simulator, token: str) -> str:
    return str(Path(simulator.workdir or tempfile.gettempdir(), f"{FOLDER_PREFIX}{token}-"))


def _pack(folder: Path) -> bytes:
    """A zip file of the folder's smallest files, up to the limit, with a list of the others."""
    sizes = {}
    for path in folder.rglob("*"):
        with suppress(OSError):
            if path.is_file():
                sizes[path] = path.stat().st_size
    buffer, room, left_out = io.BytesIO(), MAX_MB * 2**20, []
    with zipfile.ZipFile(
        buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    ) as archive:
        for count, path in enumerate(sorted(sizes, key=sizes.__getitem__)):
            name, room = printable(path.relative_to(folder).as_posix()), room - sizes[path]
            if room < 0 or count >= _MOST_FILES:
                left_out.append(f"{name}: past the limit of {MAX_MB} MB or {_MOST_FILES:,} files\n")
                continue
            try:
                archive.write(path, name)
            except OSError as error:
                left_out.append(f"{name}: {error.strerror}\n")
        if left_out:
            archive.writestr(_LEFT_OUT, "".join(left_out))
    return buffer.getvalue()
