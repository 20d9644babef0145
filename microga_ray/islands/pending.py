"""Which island holds which design, and what has lately been evaluated.

A restarted coordinator needs no copy of who holds what, since every report says so again.
"""

from itertools import islice

import numpy as np

from microga_ray.arrays import Flags, Floats
from microga_ray.islands.checkpoint import RECENT
from microga_ray.islands.messages import IslandId, Report
from microga_ray.search.designs import seen
from microga_ray.search.designs.points import KEY, STAMP, Layout

_NEWS_BYTES = 2**16
_MOST_PENDING = 32  # designs of other islands that one is told of


class RecentResults:
    """A ring of the latest points, each with the stamp of the report that brought it."""

    def __init__(self, layout: Layout) -> None:
        self.points, self.count = np.zeros((RECENT, layout.blank(0).shape[1])), 0

    def add(self, points: Floats, stamp: int) -> None:
        points = points[-RECENT:]
        rows = np.arange(self.count, self.count + len(points)) % RECENT
        self.points[rows], self.points[rows, STAMP] = points, stamp
        self.count += len(points)

    def between(self, since: int, until: int) -> Floats:
        most = RECENT if since == 0 else max(_NEWS_BYTES // self.points.strides[0], 16)
        rows = np.arange(max(self.count - min(most, RECENT), 0), self.count) % RECENT
        stamps = self.points[rows, STAMP]
        return np.asarray(self.points[rows[(stamps > since) & (stamps < until)]])


class PendingDesigns:
    def __init__(self, layout: Layout, table: Floats) -> None:
        self.table, self.nothing = table, layout.blank(0)
        self.holders: dict[float, IslandId] = {}
        self.holdings: dict[IslandId, list[float]] = {}
        self.running: dict[IslandId, Floats] = {}  # the latest last

    def register(self, report: Report) -> None:
        self.release(report.island)
        self._hold(report.island, report.running)
        self._hold(report.island, report.waiting)
        if len(report.running):
            self.running[report.island] = report.running[0]

    def release(self, island: IslandId) -> Floats | None:
        """Free all that an island holds, and return the design that it was evaluating."""
        for key in self.holdings.pop(island, []):
            if self.holders.get(key) == island:
                del self.holders[key]
        return self.running.pop(island, None)

    def elsewhere(self, besides: IslandId) -> Floats:
        others = (each for island, each in reversed(self.running.items()) if island != besides)
        return np.array(rows) if (rows := list(islice(others, _MOST_PENDING))) else self.nothing

    def refuse(self, island: IslandId, claims: Floats) -> Flags:
        """Which claims to refuse. Those that are evaluated already get their known outputs."""
        refused = np.zeros(len(claims), bool)
        if len(claims):
            seen.recall_all(self.table, claims, refused)
            refused |= [key in self.holders for key in claims[:, KEY].tolist()]
            self._hold(island, claims[~refused])
        return refused

    def hand_out(self, island: IslandId, queue: dict[float, Floats], count: int) -> Floats:
        free = (point for key, point in queue.items() if key not in self.holders)
        points = np.array(rows) if (rows := list(islice(free, max(count, 0)))) else self.nothing
        self._hold(island, points)
        return points

    def _hold(self, island: IslandId, points: Floats) -> None:
        if len(points):
            keys = points[:, KEY].tolist()
            self.holdings.setdefault(island, []).extend(keys)
            self.holders.update(dict.fromkeys(keys, island))
