"""What the two algorithms have in common."""

from abc import ABC, abstractmethod

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.search.archive.archive import offer_all
from microga_ray.search.designs import seen
from microga_ray.search.designs.points import INITIAL, ORIGIN
from microga_ray.search.designs.space import Space
from microga_ray.search.memory import Memory, place_all

_WIDEST = 1024
_STALENESS = 32  # a batch is at most this fraction of the evaluations so far


class Search(ABC):
    """Proposes designs and absorbs their results, in any order. It never calls the objective."""

    def __init__(self, space: Space, memory: Memory, rng: Ints, table: Floats) -> None:
        self.space, self.memory, self.rng, self.table = space, memory, rng, table
        self.exhausted = False
        self.idle = False  # the last call of `propose` gave nothing
        self.in_flight = space.layout.blank(0)  # designs that are being evaluated elsewhere

    @property
    @abstractmethod
    def cycles(self) -> int:
        """How many cycles have begun."""

    @abstractmethod
    def propose(self, count: int, cycles: int) -> Floats:
        """About `count` new designs, beginning at most `cycles` more cycles."""

    @abstractmethod
    def absorb(self, points: Floats) -> None:
        """Take the results of proposed designs. One without a result loses to all others."""

    @abstractmethod
    def conclude(self) -> None:
        """Offer the archive whatever it has not been offered yet."""

    def is_between_cycles(self, limit: int) -> bool:
        """Whether `limit` cycles have begun, and have nothing more to propose."""
        return self.cycles >= limit and self.idle

    def withdraw(self, points: Floats) -> None:  # noqa: B027 - only one algorithm waits for them
        """Drop proposed designs that another island has. Some come with their results."""

    def width(self, evaluations: int) -> int:
        """How many designs to breed at once. Wider is cheaper, but breeds from older news."""
        return min(4 + evaluations // (4 * _STALENESS) * 4, _WIDEST)

    def hear(self, points: Floats) -> None:
        """Learn of evaluations that were made elsewhere."""
        seen.remember_all(self.table, points)

    def adopt(self, points: Floats) -> None:
        """Take results that this search did not breed: starters, and designs from outside."""
        self.hear(points)
        place_all(self.memory, points[points[:, ORIGIN] == INITIAL], np.iinfo(np.int64).max)
        offer_all(self.memory.archive, points)

    def set_screening(self, *, on: bool) -> None:  # noqa: B027 - only one algorithm screens
        """Begin or end screening, if the algorithm has any."""
