"""Finding designs that meet the requirements, even where few of all designs do."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from microga_ray.arrays import Flags, Floats
from microga_ray.problem.region import Region
from microga_ray.search.designs.unit_cube import from_cube, to_cube

_POOL = 128  # allowed designs that are kept at hand
_NUMBERS = 2**16  # in one batch of random designs
_BATCHES = 12
_GENERATIONS = 400
_PATIENCE = 40  # generations in which the shortfall does not shrink
_WALK = 25  # steps for each gene
_LONGEST_WALK = 400
_SINGLE_MOVES = 6  # tried for a repair
_SECTIONS, _ROUNDS = 8, 3  # a repair ends within 1/512 of its way from the boundary


class AllowedDesigns:
    def __init__(self, region: Region, generator: np.random.Generator) -> None:
        self.region, self._generator = region, generator
        self._genes = region.schema.genes
        self._batch = max(min(_NUMBERS // len(self._genes), 4096), _POOL)

    def sample(self, count: int) -> Floats:
        """Canonical, allowed designs, spread over the region. Raises if it finds none."""
        pool = self._pool[self._generator.permutation(max(count, _POOL))[:count] % _POOL]
        return self._admit(self._walk(pool, self._generator, _WALK))[0]

    def repair(self, designs: Floats) -> Floats:
        """Canonical designs. Each one that is not allowed is moved until it just is."""
        designs, allowed = self.region.admit(designs)
        if not allowed.all():
            outside = to_cube(self._genes, designs[~allowed])
            inside = self._allowed_near(outside)
            for _ in range(_ROUNDS):
                outside, inside = self._narrow(outside, inside)
            moved = self._admit(inside)[0]
            # A gene that did not move keeps its very value, unless that makes all the difference.
            exact = np.where(outside == inside, designs[~allowed], moved)
            exact, holds = self.region.admit(exact)
            designs[~allowed] = np.where(holds[:, None], exact, moved)
        return designs

    def random(self, total: int) -> Iterator[Floats]:
        """The allowed ones among so many random designs, a batch at a time."""
        even = self._genes.copy()  # on a log scale the highest levels would be missed
        levels = even["step"] > 0
        even["log"][levels], even["origin"][levels] = 0, (even["low"] - even["step"] / 2)[levels]
        even["span"][levels] = (even["high"] - even["low"] + even["step"])[levels]
        for done in range(0, total, self._batch):
            rows = self._generator.random((min(self._batch, total - done), len(even)))
            designs, allowed = self.region.admit(from_cube(even, rows))
            yield designs[allowed]

    def _admit(self, rows: Floats) -> tuple[Floats, Flags]:
        return self.region.admit(from_cube(self._genes, rows))

    def _shortfalls(self, rows: Floats) -> Floats:
        return self.region.shortfalls(self.region.canonical(from_cube(self._genes, rows)))

    @property
    def _pool(self) -> Floats:
        return find_pool(self.region)

    def make_pool(self) -> Floats:
        generator = self._generator
        rows = generator.random((self._batch, len(self._genes)))
        if len(found := rows[self._admit(rows)[1]]) >= _POOL:
            return found[:_POOL]
        starts = found if len(found) else self._find(rows, generator)
        steps = min(_WALK * len(self._genes), _LONGEST_WALK)
        return self._walk(starts[np.arange(_POOL) % len(starts)], generator, steps)

    def _find(self, rows: Floats, generator: np.random.Generator) -> Floats:
        """Some allowed rows, where none of the random `rows` is."""
        closest, shortfalls = self._descend(rows, generator)
        if (allowed := ~shortfalls.any(axis=1)).any():
            return closest[allowed]
        for _ in range(_BATCHES):  # a function does not say how far off a design is
            rows = _clustered(generator, self._batch, len(self._genes))
            if (allowed := self._admit(rows)[1]).any():
                return rows[allowed]
        require = self.region.schema.require
        broken = " and ".join(repr(require[i]) for i in np.flatnonzero(shortfalls[0])[:3])
        raise ValueError(
            f"found no design within the bounds that meets every requirement; the closest breaks "
            f"{broken}. Loosen it, or widen the bounds"
            + ". For an equality, derive one variable from the others"
            * ("==" in broken)
        )

    def _descend(self, rows: Floats, generator: np.random.Generator) -> tuple[Floats, Floats]:
        """Evolve rows towards no shortfall. Returns the best first, with their shortfalls."""
        shortfalls = self._shortfalls(rows)
        scale = np.array([np.median(each[each > 0]) if each.any() else 1 for each in shortfalls.T])
        least, waited = np.inf, 0
        for _ in range(_GENERATIONS):
            with np.errstate(over="ignore"):
                total = (shortfalls / scale + 1e-9 * (shortfalls > 0)).sum(axis=1)
            best = total.argsort(kind="stable")[:_POOL]
            rows, shortfalls = rows[best], shortfalls[best]
            waited = 0 if total[best[0]] < 0.999 * least else waited + 1
            least = least if waited else total[best[0]]
            if least == 0 or waited > _PATIENCE:
                break
            moved = np.clip(_neighbours(np.vstack([rows, rows]), generator), 0, 1)
            rows = np.vstack([moved, rows])
            shortfalls = np.vstack([self._shortfalls(moved), shortfalls])
        return rows[:_POOL], shortfalls[:_POOL]

    def _walk(self, rows: Floats, generator: np.random.Generator, steps: int) -> Floats:
        """A random walk of each row that never leaves the region."""
        for _ in range(steps):
            moved = 1 - np.abs(1 - np.abs(_neighbours(rows, generator)) % 2)  # mirrored at the ends
            rows = np.where(self._admit(moved)[1][:, None], moved, rows)
        return rows

    def _allowed_near(self, rows: Floats) -> Floats:
        """For each row an allowed one: with one gene at a bound if that does, else any."""
        generator, count = self._generator, len(rows)
        tries = np.repeat(rows, _SINGLE_MOVES, axis=0)
        genes = generator.integers(rows.shape[1], size=len(tries))
        tries[np.arange(len(tries)), genes] = generator.integers(2, size=len(tries))
        allowed: Flags = self._admit(tries)[1].reshape(count, -1)
        first = tries.reshape(count, _SINGLE_MOVES, -1)[np.arange(count), allowed.argmax(axis=1)]
        others = self._pool[generator.integers(len(self._pool), size=count)]
        return np.where(allowed.any(axis=1, keepdims=True), first, others)

    def _narrow(self, outside: Floats, inside: Floats) -> tuple[Floats, Floats]:
        """The section of each line where it first enters the region."""
        shares = np.linspace(0, 1, _SECTIONS + 1)[None, :, None]
        line = outside[:, None] + shares * (inside - outside)[:, None]
        line[:, -1] = inside
        allowed = np.ones((len(line), _SECTIONS), bool)
        between = line[:, 1:-1].reshape(-1, line.shape[2])
        allowed[:, :-1] = self._admit(between)[1].reshape(len(line), -1)
        rows, first = np.arange(len(line)), allowed.argmax(axis=1)
        return line[rows, first], line[rows, first + 1]


@lru_cache(maxsize=4)
def find_pool(region: Region) -> Floats:
    """Some allowed rows of the unit cube. Raises if it finds none, on every island alike."""
    return AllowedDesigns(region, np.random.default_rng(0)).make_pool()


def _neighbours(rows: Floats, generator: np.random.Generator) -> Floats:
    """Half move in one gene, at any scale. Half follow a difference, which suits a thin region."""
    count, width = rows.shape
    single = np.zeros_like(rows)
    sizes = generator.normal(size=count) * 10 ** (-4 * generator.random(count) ** 3)
    single[np.arange(count), generator.integers(width, size=count)] = sizes / 2
    first, second = generator.integers(count, size=(2, count))
    along = (rows[first] - rows[second]) * generator.random((count, 1)) ** 2 * 1.5
    return np.asarray(rows + np.where(generator.random((count, 1)) < 0.5, single, along))


def _clustered(generator: np.random.Generator, count: int, width: int) -> Floats:
    """Rows near corners and near the diagonal, some of them sorted: where small regions lie."""
    shares = generator.random((count, 1))
    corners = generator.random((count, width)) < 3 * shares - 1
    centres = np.where(generator.random((count, 1)) < 0.5, corners, shares)
    spread = np.minimum(10 ** generator.uniform(-3, 1, (count, 1)), 1)
    rows = centres + spread * (generator.random((count, width)) - centres)
    rows[::8], rows[1::8] = np.sort(rows[::8]), -np.sort(-rows[1::8])
    return np.asarray(rows)
