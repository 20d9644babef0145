"""What the islands, the coordinator and the driver tell each other.

Each report repeats everything that the coordinator has not yet acknowledged, and gives totals
where it could give increments. So a message that is lost, repeated or late does no harm.
"""

from typing import NamedTuple

from microga_ray.arrays import Flags, Floats
from microga_ray.islands.budget import Lease
from microga_ray.problem.evaluations import Evaluations
from microga_ray.search.memory import Changes
from microga_ray.settings import Screening


class IslandId(NamedTuple):
    number: int
    incarnation: int = 0  # how often it has been replaced

    @property
    def source(self) -> int:
        """The one number by which points name this island."""
        return 1 + self.number + (self.incarnation << 16)


class Report(NamedTuple):
    island: IslandId
    sequence: int
    epoch: int  # how often the coordinator had been restarted, as far as the island knows
    first_batch: int  # how many batches came before `batches`
    batches: list[Evaluations]
    changes: Changes
    known: int  # the coordinator's stamp that the island has caught up with
    evaluations: Lease
    cycles: Lease
    cost: float | None  # seconds for an evaluation
    busy: int  # evaluations under way
    running: Floats  # their designs, where the coordinator needs to know them
    waiting: Floats  # designs that are this island's to evaluate
    claims: Floats  # designs that it asks to evaluate
    wants_more: bool
    finished: str | None  # why it has nothing left to do


class Assignment(NamedTuple):
    """What an island may do next, and what it should know."""

    evaluations: int  # the totals that the island may reach
    cycles: int
    others: int  # evaluations that the other islands have made
    stamp: int
    changes: Changes
    designs: Floats  # to evaluate before it breeds any
    refused: Flags | None  # for each claim; None if the coordinator cannot tell yet
    claims: Floats  # with the results of those that are known
    news: Floats  # evaluations made elsewhere
    pending: Floats  # designs that other islands are evaluating
    seen: Floats | None  # for a new island, the table of seen designs
    screening: Screening


class Reply(NamedTuple):
    sequence: int
    epoch: int
    merged: int  # batches that the coordinator has
    saved: int  # batches that the driver has too
    pace: float  # seconds between reports
    stop: bool = False
    assignment: Assignment | None = None  # None where the coordinator could not take the report


class Update(NamedTuple):
    """For the driver: the evaluations since the last update, and the state after them."""

    batches: list[Evaluations]
    memory: Changes
    cycles: int
    screening: Screening
    islands: int
    status: str | None  # why the run ends, once that is decided
    over: bool  # and no more results will come
    ahead: tuple[Evaluations, ...] = ()  # of a reproducible run: results that await their turn
