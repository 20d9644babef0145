"""All that is known of a run at one moment, whether it is going on or was loaded."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from microga_ray.arrays import Floats
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.schema import Schema
from microga_ray.storage.record import RunRecord

if TYPE_CHECKING:
    import pyarrow as pa

LEAST_VIOLATING_KEPT = 10  # designs to offer where nothing is feasible
ReadHistory = Callable[[], "pa.Table"]


@dataclass
class RunData:
    record: RunRecord
    front: Evaluations
    least_violating: Evaluations  # while nothing is feasible
    earlier_fronts: dict[int, Floats]  # their minimised objectives, by the evaluations so far
    initial: Evaluations | None = None
    read_history: ReadHistory | None = None
    folder: str | None = None  # the run folder, if it is on this machine
    ahead: tuple[Evaluations, ...] = ()  # of a reproducible run: results that await their turn
    is_selection: bool = False  # its front is chosen from the history, and not the run's own
    signal: int = 0  # what interrupted the run

    @property
    def schema(self) -> Schema:
        return self.record.schema

    @property
    def objectives(self) -> Floats:
        """Those of the front, in the user's signs."""
        return self.front.outputs[:, : len(self.schema.objectives)]

    @cached_property
    def front_table(self) -> "pa.Table":
        return self._table(self.front)

    @cached_property
    def least_violating_table(self) -> "pa.Table":
        return self._table(self.least_violating)

    @cached_property
    def history(self) -> "pa.Table | None":
        return self.read_history and self.read_history()

    def _table(self, designs: Evaluations) -> "pa.Table":
        from microga_ray.storage import tables  # noqa: PLC0415 - Arrow

        return tables.designs_table(self.schema, designs)
