"""What islands, the archive and the driver tell each other.

A report repeats whatever the archive has not acknowledged, and states totals, not increments.
So any message may be lost, repeated or late.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Flags, Floats
from microga_ray.islands.budget import Budget, Lease
from microga_ray.problem.evaluations import Note, chain_notes
from microga_ray.search.memory import Changes


class IslandId(NamedTuple):
    number: int
    incarnation: int = 0


class Log(NamedTuple):
    """Finished evaluations of one island."""

    island: int
    points: Floats
    outputs: Floats  # as the objective returned them
    started: Floats
    seconds: Floats
    notes: dict[int, Note]
    failures: int


def join(logs: list[Log]) -> Log:
    if len(logs) == 1:
        return logs[0]
    notes = chain_notes((len(log.points), log.notes) for log in logs)
    arrays = (np.concatenate([log[i] for log in logs]) for i in (1, 2, 3, 4))
    return Log._make([logs[0].island, *arrays, notes, sum(log.failures for log in logs)])


class Report(NamedTuple):
    island: IslandId
    sequence: int
    epoch: int  # the life of the archive that it is meant for
    first_log: int  # how many logs came before `logs`
    logs: list[Log]
    changes: Changes | None
    known: int  # the archive's stamp that the island has caught up with
    evaluations: Lease
    cycles: Lease
    cost: float | None  # seconds for an evaluation
    busy: int  # evaluations under way
    running: Floats  # those, where the archive needs to know them
    waiting: Floats  # designs that are this island's to evaluate
    claims: Floats  # designs that it asks to evaluate
    wants_more: bool
    finished: str | None  # why it has nothing left to do


class Reply(NamedTuple):
    sequence: int
    epoch: int
    merged: int  # logs that the archive has
    saved: int  # logs that outlive the archive
    pace: float  # seconds between reports
    stop: bool = False
    terms: "Assignment | None" = None  # None where the archive could not take the report


class Assignment(NamedTuple):
    evaluations: int  # totals that the island may reach
    cycles: int
    others: int  # evaluations that the other islands have made
    stamp: int
    changes: Changes | None
    starters: Floats
    refused: Flags | None  # for each claim; None if the archive cannot tell yet
    claims: Floats  # with the results of those that are known
    news: Floats  # evaluations made elsewhere
    in_flight: Floats
    seen: Floats | None  # for a newcomer, the archive's table
    screening: bool | None


@dataclass
class CoordinatorState:
    """All that the archive must not forget, besides its memory and its table."""

    evaluations: Budget
    cycles: Budget
    starters: dict[float, Floats]  # by key, until they are evaluated
    screening: bool | None
    merged: dict[IslandId, int] = field(default_factory=dict)
    failures: int = 0
    epoch: int = 0
    status: str | None = None  # why the run ends, once it does


class Checkpoint(NamedTuple):
    """What an archive starts from."""

    books: CoordinatorState
    memory: Changes
    seen: Floats
    recent: Floats


class Update(NamedTuple):
    """From the archive to the driver: what was merged since the last one, and the state after."""

    logs: list[Log]
    books: CoordinatorState
    memory: Changes
    islands: int
    over: bool
