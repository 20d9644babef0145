"""Where a run is kept if it has a folder, and what that folder already holds."""

import os
from collections.abc import Iterable
from typing import Any

from microga_ray.errors import RefusedError
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.schema import Schema
from microga_ray.results.result import History, Result
from microga_ray.storage import reading
from microga_ray.storage.folder import Folder
from microga_ray.storage.initial import distinct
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
    ) -> None:
        super().__init__(schema, initial, history=True)
        self.folder = Folder(output)
        self.label = self.folder.label
        self.root = self.folder.root if self.folder.is_local else None
        self.earlier, self._release = take_folder(self.folder, resume=resume)
        try:
            if self.earlier:
                self._take_over(self.earlier)
            self.writer = Writer(self.folder, schema, self.initial)
        except BaseException:
            self.release()
            raise
        self.keep = self.writer.keep

    def past(self) -> Iterable[Evaluations]:
        return reading.past(self.folder, self.schema) if self.saved else []

    def already_finished(self, limits: dict[str, Any]) -> Result | None:
        if self.saved and (self.saved["status"], self.saved["limits"]) == ("stalled", limits):
            return self.earlier
        if not self.saved or self.saved["status"] not in ("finished", "infeasible"):
            return None
        spent = (
            limit and key != "stall" and self.saved[key] >= limit for key, limit in limits.items()
        )
        return self.earlier if any(spent) else None

    def history(self, rows: int) -> History:
        return self.writer.history_reader(rows)

    def release(self) -> None:
        self._release()

    def _take_over(self, earlier: Result) -> None:
        if difference := self.schema.difference(earlier.schema):
            raise RefusedError(
                f"cannot resume {self.label}: {difference}; start a new run from it with initial="
            )
        self.saved, self.fronts = dict(earlier._info), earlier._fronts
        if reading.INITIAL in self.folder.sizes():
            stored = reading.read_designs(self.folder, self.schema, reading.INITIAL)
            self.initial = distinct(stored, self.initial or stored)
