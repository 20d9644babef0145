"""A budget that is leased to islands, so that its count is exact with no one waiting."""

from collections.abc import Hashable
from typing import NamedTuple


class Lease(NamedTuple):
    """An island's totals since it began."""

    used: int = 0
    limit: int = 0


class Budget:
    def __init__(self, total: int, used: int = 0) -> None:
        self.total, self.used = total, used
        self.committed = used  # what is used or leased
        self.leases: dict[Hashable, Lease] = {}

    @property
    def free(self) -> int:
        return max(self.total - self.committed, 0)

    def settle(self, island: Hashable, lease: Lease) -> None:
        """Take an island's own totals. It may have given some of its lease back."""
        before = self.leases.get(island, Lease())
        self.used += lease.used - before.used
        self.committed += lease.limit - before.limit
        self.leases[island] = lease

    def extend(self, island: Hashable, ahead: int, islands: int) -> int:
        """Lease up to `ahead` beyond what is used, in portions that shrink with the budget."""
        used, limit = self.leases[island]
        portion = self.free if islands == 1 else -(-self.free // (2 * islands))
        self.settle(island, Lease(used, limit + max(min(used + ahead - limit, portion), 0)))
        return self.leases[island].limit

    def close(self, island: Hashable, unreported: int = 0) -> None:
        """Take back what an island has not used."""
        used = self.leases.get(island, Lease()).used + unreported
        self.settle(island, Lease(used, used))
        del self.leases[island]
