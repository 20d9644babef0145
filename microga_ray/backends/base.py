"""What the driver needs of a back end."""

from abc import ABC, abstractmethod

from microga_ray.arrays import Floats
from microga_ray.islands.messages import Update
from microga_ray.storage.record import Event


class Backend(ABC):
    """Has designs evaluated somewhere, and replaces whatever dies."""

    evaluates_here = False  # in the driver's own process

    def __init__(self) -> None:
        self.events: list[Event] = []

    def start(self) -> None:  # noqa: B027
        """Acquire processes. `close` follows, also if this fails."""

    @abstractmethod
    def step(self) -> Update | None:
        """Go on for a fraction of a second. None if the coordinator is not there to ask."""

    def submit(self, points: Floats) -> None:
        """Have islands that do not breed evaluate these designs, whose keys count up."""
        raise NotImplementedError

    @abstractmethod
    def stop(self, status: str) -> None: ...

    @abstractmethod
    def close(self) -> None: ...
