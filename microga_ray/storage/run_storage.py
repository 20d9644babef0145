"""Where a run is kept if it has no folder: nowhere, or its history in memory."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

from microga_ray.arrays import Floats
from microga_ray.problem.evaluations import Evaluations, Rows
from microga_ray.problem.schema import Schema
from microga_ray.results.result import History, Result

if TYPE_CHECKING:
    from microga_ray.storage.writing import Writer


class Storage:
    label: str | None = None  # the folder, for messages
    root: str | None = None  # its path, if it is on this machine
    writer: "Writer | None" = None
    saved: dict[str, Any] | None = None  # the record of the run that is resumed

    def __init__(self, schema: Schema, initial: Evaluations | None, *, history: bool) -> None:
        self.schema, self.initial = schema, initial
        self.rows: list[Rows] = []
        self.keep: Callable[[Rows], None] | None = self.rows.append if history else None
        self.fronts: dict[int, Floats] = {}

    def past(self) -> Iterable[Evaluations]:
        return []

    def already_finished(self, limits: dict[str, Any]) -> Result | None:
        return None

    def history(self, rows: int) -> History | None:
        if not self.keep:
            return None
        from microga_ray.storage.tables import history_table  # Arrow takes a while to import

        return partial(history_table, self.schema, self.rows[:])

    def release(self) -> None:
        """Let another run have the folder."""
