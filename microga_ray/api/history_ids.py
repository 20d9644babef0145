"""From the name that a point carries to its id in the history."""

from array import array
from bisect import bisect_right

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.search.designs.points import HISTORY, NUMBER, SOURCE


class HistoryIds:
    """Each island numbers its own evaluations, and the history takes them a batch at a time."""

    def __init__(self) -> None:
        # For each source, where its batches start and stop in its numbers, and their first ids.
        self.batches: dict[float, tuple[array[int], array[int], array[int]]] = {}

    def add(self, points: Floats, first_id: int) -> None:
        source, number = float(points[0, SOURCE]), int(points[0, NUMBER])
        if source != HISTORY:
            if source not in self.batches:
                self.batches[source] = array("q"), array("q"), array("q")
            values = number, number + len(points), first_id
            for column, value in zip(self.batches[source], values, strict=True):
                column.append(value)

    def of(self, points: Floats) -> Floats:
        """NaN for a point that is not in the history, such as one from `initial=`."""
        return np.array([self._find(*name) for name in points[:, [SOURCE, NUMBER]].tolist()], float)

    def _find(self, source: float, number: float) -> float:
        if source == HISTORY:
            return number
        starts, stops, ids = self.batches.get(source, ([], [], []))
        at = bisect_right(starts, number) - 1
        return ids[at] + number - starts[at] if at >= 0 and number < stops[at] else np.nan
