"""Where a run is kept if it has no folder: nowhere, or its history in memory."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from microga_ray.problem.evaluations import Evaluations, concatenate
from microga_ray.problem.schema import Schema
from microga_ray.storage.kept_folders import KeptFolders
from microga_ray.storage.requests import Request
from microga_ray.storage.run_data import ReadHistory, RunData

if TYPE_CHECKING:
    from microga_ray.storage.writing import Writer


class Storage:
    label: str | None = None  # the folder, for messages
    root: str | None = None  # its path, if it is on this machine
    writer: "Writer | None" = None
    earlier: RunData | None = None  # the run that is resumed
    problem_change: str | None = None  # how that run's problem differs

    def __init__(self, schema: Schema, initial: Evaluations | None, *, history: bool) -> None:
        self.schema, self.initial, self.keeps_history = schema, initial, history
        self.batches: list[Evaluations] = []
        self.kept_folders = KeptFolders()
        self.requests: list[Request] = []
        self.ahead: list[Evaluations] = []  # the resumed run's results that awaited their turn

    def earlier_history(self) -> Iterable[Evaluations]:
        return [concatenate(self.batches)] if self.batches else []

    def append(self, batch: Evaluations, origin: float) -> None:
        """Add to the history, whose times count from `origin`."""
        if self.keeps_history:
            keep = self.writer.keep if self.writer else self.batches.append
            started = np.maximum(
                batch.started - origin, 0
            )  # an island may be quicker than its report
            keep(Evaluations(*batch[:3], started, batch.seconds, batch.island))

    def history(self, rows: int) -> ReadHistory | None:
        """What reads the history as it is now, with so many rows."""
        if not self.keeps_history:
            return None
        from microga_ray.storage.tables import history_table  # noqa: PLC0415 - Arrow

        return partial(history_table, self.schema, self.batches[:])

    def append_ahead(self) -> None:
        """Add `ahead` to the earlier history, since the sequence that they belong to has ended."""

    def release(self) -> None:
        """Let another run have the folder."""
