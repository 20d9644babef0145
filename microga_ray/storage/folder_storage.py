"""Where a run is kept if it has a folder, and what that folder already holds."""

import os
from collections.abc import Iterable
from dataclasses import replace

from microga_ray.console import option, say
from microga_ray.errors import RefusedError
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.region import Region
from microga_ray.storage import changed_problem, history, reading, tables
from microga_ray.storage.folder import Folder
from microga_ray.storage.initial.warm_start import merge
from microga_ray.storage.run_data import ReadHistory, RunData
from microga_ray.storage.run_storage import Storage
from microga_ray.storage.selection import Selection, convert, saved_outputs
from microga_ray.storage.writing import Writer, take_folder


class FolderStorage(Storage):
    writer: Writer

    def __init__(
        self,
        region: Region,
        initial: Evaluations | None,
        output: str | os.PathLike[str],
        *,
        resume: bool,
        wait: float = 0,
    ) -> None:
        super().__init__(region.schema, initial, history=True)
        self.folder, self._region = Folder(output), region
        self.label = self.folder.label
        self.root = self.folder.root if self.folder.is_local else None
        self.earlier, self._release = take_folder(self.folder, resume=resume, wait=wait)
        try:
            if self.earlier:
                self._take_over(self.earlier)
            self.writer = Writer(self.folder, self.schema, self.initial)
            self.kept_folders = self.writer.kept_folders
        except BaseException:
            self.release()
            raise

    def earlier_history(self) -> Iterable[Evaluations]:
        return reading.history_parts(self.folder, self.schema) if self.earlier else []

    def history(self, rows: int) -> ReadHistory:
        return self.writer.history_reader(rows)

    def correct(self, rows: Evaluations) -> None:
        """Put these results in place of the saved ones of their `ids`, and read the run anew."""
        self.writer.history.correct(self.schema, rows)
        self._take_over(earlier := reading.read_run(self.folder))
        self.earlier = replace(earlier, earlier_fronts=self._selection(earlier).earlier_fronts())
        self.writer = Writer(self.folder, self.schema, self.initial)

    def append_ahead(self) -> None:
        if self.ahead:
            parts = self.writer.history
            parts.append(tables.history_table(self.schema, self.ahead, history.count(parts.parts)))
            self.folder.delete(reading.AHEAD)
            self.ahead = []

    def release(self) -> None:
        self._release()

    def _take_over(self, earlier: RunData) -> None:
        stored = earlier.initial
        if difference := self.schema.difference(earlier.schema):
            self._follow_change(earlier, difference)
            stored = stored and convert(stored, earlier.schema, self.schema)
        if stored:
            self.initial = merge(stored, self.initial) if self.initial else stored
        self.requests = reading.read_requests(self.folder, self.schema, earlier)
        self.ahead = reading.read_ahead(self.folder, self.schema, earlier.record.evaluations)

    def _follow_change(self, earlier: RunData, difference: str) -> None:
        has_results = earlier.record.failures < earlier.record.evaluations or earlier.initial
        saved = saved_outputs(earlier) if has_results else self.schema.outputs
        if not (obstacle := changed_problem.obstacle(earlier.schema, self.schema, saved)):
            selection = self._selection(earlier)
            if selection.lacking:
                obstacle = f"{selection.lacking:,} evaluations have no value for a new output"
        if obstacle:
            raise RefusedError(
                f"cannot resume {self.label}: {obstacle}; "
                f"start a new run from it with {option('initial')}"
            )
        self.earlier = replace(earlier, earlier_fronts=selection.earlier_fronts())
        self.problem_change = difference
        known, taken = int(selection.has_results.sum()), int(selection.usable.sum())
        outside = f"; the other {known - taken:,} are no longer allowed, and stay in the history"
        before, after = earlier.initial, selection.initial
        again = int((before.evaluated & ~after.evaluated).sum()) if before else 0
        lacking = f"; {again:,} initial designs lack a new output, and are evaluated again"
        say(
            f"the problem has changed ({difference}); took {taken:,} saved results"
            f"{outside * (taken < known)}{lacking * (again > 0)}"
        )

    def _selection(self, earlier: RunData) -> Selection:
        return Selection(earlier, self.schema, self._region.contains)
