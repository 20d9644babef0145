"""What stands between breeding and evaluating, for a problem with a region."""

import numpy as np

from microga_ray.arrays import Flags, Floats, Ints
from microga_ray.problem.region import Region
from microga_ray.search.designs import seen
from microga_ray.search.designs.allowed import AllowedDesigns
from microga_ray.search.designs.points import COMMON, KEY
from microga_ray.search.designs.space import Space

_DRAWS = 30  # for each design of a countable space, so that a last one is hardly ever missed
_UNCOUNTED = 2**16  # draws in a larger space
_SAMPLED = 512


class Admission:
    def __init__(self, region: Region, space: Space, table: Floats, rng: Ints) -> None:
        generator = np.random.default_rng(rng.view(np.uint64).tolist())
        self.allowed, self._space, self._table = AllowedDesigns(region, generator), space, table
        self._reserve = space.layout.blank(0)  # random designs that were new when they were drawn
        self._is_drained = False

    def admit_sample(self, sample: Floats) -> None:
        """Make a first sample canonical, in place. Random allowed designs replace the others."""
        designs, allowed = self.allowed.region.admit(sample[:, self._space.layout.x])
        if not allowed.all():
            designs[~allowed] = self.allowed.sample(int(np.count_nonzero(~allowed)))
        self._rewrite(sample, designs)

    def admit(self, children: Floats) -> Flags:
        """Make `children` canonical and allowed, in place. Returns which of them are new designs.

        Breeding has entered each in the table. A repeat gets what the table knows of it.
        """
        bred = children[:, self._space.layout.x]
        designs = self.allowed.repair(bred)
        changed = (designs != bred).any(axis=1)
        # Rounding, a bound or an inactive variable may have taken what made the design unique.
        children[changed, COMMON] = 1
        self._rewrite(children, designs)
        new, moved = np.asarray(~changed), children[changed]
        new[changed] = self._is_new(moved)
        children[changed] = moved
        seen.remember_all(self._table, children[new])
        return new

    def unseen(self, count: int) -> Floats:
        """Random new designs, for when breeding gives only repeats. None if the region has none."""
        self._reserve = self._reserve[self._is_new(self._reserve)]
        if not len(self._reserve) and not self._is_drained:
            self._reserve = self._draw()
            self._is_drained = not len(self._reserve)
        points, self._reserve = self._reserve[:count], self._reserve[count:]
        points[:, COMMON] = 1
        seen.remember_all(self._table, points)
        return points

    def _rewrite(self, points: Floats, designs: Floats) -> None:
        layout = self._space.layout
        points[:, layout.x], points[:, KEY] = designs, layout.points(designs)[:, KEY]

    def _draw(self) -> Floats:
        size, layout = self._space.size, self._space.layout
        total = _DRAWS * int(size) if size <= seen.COUNTABLE else _UNCOUNTED
        for designs in self.allowed.random(total):
            if (new := self._is_new(points := layout.points(designs))).any():
                return points[new]
        points = layout.points(self.allowed.sample(_SAMPLED))
        return points[self._is_new(points)]

    def _is_new(self, points: Floats) -> Flags:
        known, first = np.zeros((2, len(points)), bool)
        seen.recall_all(self._table, points, known)
        first[np.unique(points[:, KEY], return_index=True)[1]] = True
        return ~known & first if len(self._table) else ~known
