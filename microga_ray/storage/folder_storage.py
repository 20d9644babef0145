"""Where a run is kept if it has a folder, and what that folder already holds."""

import os
from collections.abc import Iterable

from microga_ray.errors import RefusedError
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.schema import Schema
from microga_ray.storage import reading
from microga_ray.storage.folder import Folder
from microga_ray.storage.initial import distinct
from microga_ray.storage.run_data import ReadHistory, RunData
from microga_ray.storage.run_storage import Storage
from microga_ray.storage.writing import Writer, take_folder


class FolderStorage(Storage):
    writer: Writer

    def __init__(
        self,
        schema: Schema,
        initial: Evaluations | None,
        output: str | os.PathLike[str],
        *,
        resume: bool,
        wait: float = 0,
    ) -> None:
        super().__init__(schema, initial, history=True)
        self.folder = Folder(output)
        self.label = self.folder.label
        self.root = self.folder.root if self.folder.is_local else None
        self.earlier, self._release = take_folder(self.folder, resume=resume, wait=wait)
        try:
            if self.earlier:
                self._take_over(self.earlier)
            self.writer = Writer(self.folder, schema, self.initial)
        except BaseException:
            self.release()
            raise

    def earlier_history(self) -> Iterable[Evaluations]:
        return reading.history_parts(self.folder, self.schema) if self.earlier else []

    def history(self, rows: int) -> ReadHistory:
        return self.writer.history_reader(rows)

    def release(self) -> None:
        self._release()

    def _take_over(self, earlier: RunData) -> None:
        if difference := self.schema.difference(earlier.schema):
            raise RefusedError(
                f"cannot resume {self.label}: {difference}; start a new run from it with initial="
            )
        if stored := earlier.initial:
            self.initial = distinct(stored, self.initial or stored)
