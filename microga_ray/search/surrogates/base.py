"""What the adaptive search needs of a model."""

from typing import Protocol

from microga_ray.arrays import Floats


class Surrogate(Protocol):
    def learn(self, points: Floats) -> None:
        """Take evaluated points, from any island. Failed ones are among them."""

    def choose(self, out: Floats, share: float, pending: Floats) -> int:
        """Fill a share of the rows of `out` with new designs, and return how many."""
