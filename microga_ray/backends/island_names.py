"""Naming the islands, and telling when replacing them is no use."""

from collections import Counter

from microga_ray.errors import ClusterError, MicroGAError, SlowSetupError
from microga_ray.islands.messages import IslandId

_FAILED_STARTS = 5  # in a row, of one island, while no other gets going


class IslandNames:
    def __init__(self) -> None:
        self.incarnations: Counter[int] = Counter()
        self.failed_starts: Counter[int] = Counter()
        self.overdue: set[int] = set()  # the islands whose setup took too long
        self.has_started = False

    def name(self, number: int) -> IslandId:
        """A new incarnation, which has a random stream of its own."""
        self.incarnations[number] += 1
        return IslandId(number, self.incarnations[number] - 1)

    def started(self) -> None:
        self.has_started = True
        self.failed_starts.clear()

    def can_go_on_after(self, error: MicroGAError, number: int, islands: int) -> bool:
        """One island's setup may wait for a licence while others work, or are still starting."""
        if not isinstance(error, SlowSetupError):
            return False
        is_first_time = number not in self.overdue
        self.overdue.add(number)
        return self.has_started or (is_first_time and len(self.overdue) < islands)

    def failed_to_start(self, number: int, reason: str) -> None:
        self.failed_starts[number] += 1
        if self.failed_starts[number] >= _FAILED_STARTS:
            raise ClusterError(f"island {number} failed to start {_FAILED_STARTS} times: {reason}")
