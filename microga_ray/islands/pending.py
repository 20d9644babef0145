"""Who holds which design, and what has lately been evaluated: the archive's working knowledge.

None of it needs saving, since every report states it afresh.
"""

from itertools import islice

import numpy as np

from microga_ray.arrays import Flags, Floats
from microga_ray.islands.messages import IslandId, Report
from microga_ray.search.designs import seen
from microga_ray.search.designs.points import KEY, STAMP, Layout

RECENT = 2048  # evaluations that a newcomer is told of
_NEWS_BYTES = 2**16
_IN_FLIGHT = 32


class PendingDesigns:
    def __init__(self, layout: Layout, table: Floats) -> None:
        self.table, self.nothing = table, layout.blank(0)
        self.holders: dict[float, IslandId] = {}
        self.holdings: dict[IslandId, list[float]] = {}
        self.running: dict[IslandId, Floats] = {}  # the latest last
        self.recent = np.zeros((RECENT, self.nothing.shape[1]))
        self.count = 0

    def record(self, points: Floats, stamp: int) -> None:
        seen.remember_all(self.table, points)
        points = points[-RECENT:]
        rows = np.arange(self.count, self.count + len(points)) % RECENT
        self.recent[rows], self.recent[rows, STAMP] = points, stamp
        self.count += len(points)

    def news(self, since: int, until: int) -> Floats:
        most = RECENT if since == 0 else max(_NEWS_BYTES // self.recent.strides[0], 16)
        rows = np.arange(max(self.count - min(most, RECENT), 0), self.count) % RECENT
        stamps = self.recent[rows, STAMP]
        return np.asarray(self.recent[rows[(stamps > since) & (stamps < until)]])

    def in_flight(self, besides: IslandId) -> Floats:
        others = (each for island, each in reversed(self.running.items()) if island != besides)
        return np.array(rows) if (rows := list(islice(others, _IN_FLIGHT))) else self.nothing

    def release(self, island: IslandId) -> Floats | None:
        """Free all that an island holds, and return the design that it was evaluating."""
        for key in self.holdings.pop(island, []):
            if self.holders.get(key) == island:
                del self.holders[key]
        return self.running.pop(island, None)

    def register(self, report: Report) -> None:
        self.release(report.island)
        self.hold(report.island, report.running)
        self.hold(report.island, report.waiting)
        if len(report.running):
            self.running[report.island] = report.running[0]

    def hold(self, island: IslandId, points: Floats) -> None:
        if len(points):
            keys = points[:, KEY].tolist()
            self.holdings.setdefault(island, []).extend(keys)
            self.holders.update(dict.fromkeys(keys, island))

    def rule_on(self, island: IslandId, claims: Floats) -> Flags:
        """Which claims to refuse. Those that are evaluated already get their known outputs."""
        refused = np.zeros(len(claims), bool)
        if len(claims):
            seen.recall_all(self.table, claims, refused)
            refused |= [key in self.holders for key in claims[:, KEY].tolist()]
            self.hold(island, claims[~refused])
        return refused

    def assign(self, island: IslandId, starters: dict[float, Floats], count: int) -> Floats:
        free = (point for key, point in starters.items() if key not in self.holders)
        points = np.array(rows) if (rows := list(islice(free, max(count, 0)))) else self.nothing
        self.hold(island, points)
        return points
