"""The adaptive algorithm's operators. Each changes `child`, at first a copy of its parent."""

import math

from microga_ray.arrays import Floats, Ints
from microga_ray.compiling import helper
from microga_ray.genes import BIT, ITEM, ORDERED
from microga_ray.search.rng import bell, below, uniform
from microga_ray.search.space import Gene, Space, from_unit, inherit, snap, swap, to_unit

SBX, DE_FEW, DE_ALL, STEP, RESET = range(5)
OPERATORS = 5
SCALES = 4  # step sizes, a decade each, from a third of the range downwards
_SBX_INDEX = 30


@helper
def vary(
    space: Space,
    rng: Ints,
    operator: int,
    scale: int,
    child: Floats,
    mate: Floats,
    plus: Floats,
    minus: Floats,
) -> None:
    weight = 0.1 + 0.9 * uniform(rng)
    if operator == SBX:
        for i in space.free:
            if child[i] != mate[i] and uniform(rng) < 0.6:
                _blend(space.genes[i], rng, child, i, mate[i])
        if uniform(rng) < 0.3:
            step(space, rng, child, scale + uniform(rng))
    elif operator == DE_ALL:
        pull = uniform(rng) if uniform(rng) < 0.5 else 0.0
        for i in space.free:
            _differ(space.genes[i], rng, child, i, weight, plus[i], minus[i])
            if pull > 0:
                _differ(space.genes[i], rng, child, i, pull, mate[i], child[i])
    elif operator == RESET:
        reset(space, rng, child)
    else:
        decades, more = scale + uniform(rng), True
        while more:
            if operator == STEP:
                step(space, rng, child, decades)
            else:
                i = _any_gene(space, rng)
                _differ(space.genes[i], rng, child, i, min(2 * weight, 1.0), plus[i], minus[i])
            more = uniform(rng) < 0.6  # two or three genes on average


@helper
def _any_gene(space: Space, rng: Ints) -> int:
    return int(space.free[below(rng, len(space.free))])


@helper
def _move(gene: Gene, rng: Ints, child: Floats, at: int, distance: float) -> None:
    """Move by a share of the range. Past a bound, stop on it or somewhere short of it."""
    here = to_unit(gene, child[at])
    there = here + distance
    if not 0 <= there <= 1:
        bound = 1.0 if there > 1 else 0.0
        if uniform(rng) < 0.5:
            child[at] = gene.high if there > 1 else gene.low
            return
        there = here + uniform(rng) * (bound - here)
    if distance != 0:
        child[at] = from_unit(gene, there)


@helper
def _blend(gene: Gene, rng: Ints, child: Floats, at: int, other: float) -> None:
    """Simulated binary crossover: land near either parent, as far off as they are apart."""
    if gene.kind != ORDERED:
        inherit(gene, child, at, other)
        return
    draw = 2 * uniform(rng)
    spread = (draw if draw <= 1 else 1 / (2 - draw)) ** (1 / (_SBX_INDEX + 1))
    side = spread if uniform(rng) < 0.8 else -spread
    _move(gene, rng, child, at, (to_unit(gene, other) - to_unit(gene, child[at])) * (1 + side) / 2)


@helper
def _differ(
    gene: Gene, rng: Ints, child: Floats, at: int, weight: float, plus: float, minus: float
) -> None:
    """Differential evolution. An unordered gene follows the difference by chance."""
    if gene.kind == ORDERED:
        _move(gene, rng, child, at, weight * (to_unit(gene, plus) - to_unit(gene, minus)))
    elif plus != minus and uniform(rng) < weight:
        inherit(gene, child, at, plus)


@helper
def step(space: Space, rng: Ints, child: Floats, decades: float) -> None:
    """A Gaussian step in one gene, `decades` below a third of its range, and one level at least."""
    at = _any_gene(space, rng)
    gene, sigma = space.genes[at], 0.3 * math.exp(-math.log(10) * decades)
    if gene.kind != ORDERED:
        _jump(gene, rng, child, at)
        return
    before, distance = child[at], sigma * bell(rng)
    _move(gene, rng, child, at, distance)
    if child[at] == before:
        child[at] = snap(gene, before + math.copysign(gene.step, distance))


@helper
def _jump(gene: Gene, rng: Ints, child: Floats, at: int) -> None:
    """The smallest change of an unordered gene: another option, or an item moved elsewhere."""
    if gene.kind != ITEM:
        child[at] = (int(child[at]) + 1 + below(rng, int(gene.levels) - 1)) % int(gene.levels)
        return
    other = gene.start + below(rng, gene.stop - gene.start)
    if uniform(rng) < 0.5:
        swap(child, at, other)
        return
    direction = 1 if other > at else -1
    for i in range(at, other, direction):
        swap(child, i, i + direction)


@helper
def reset(space: Space, rng: Ints, child: Floats) -> None:
    """A new value for one gene. In a string of bits or items, a stretch is reversed or inverted."""
    at = _any_gene(space, rng)
    gene = space.genes[at]
    if gene.kind == ORDERED:
        child[at] = from_unit(gene, uniform(rng))
    elif gene.stop - gene.start == 1:
        _jump(gene, rng, child, at)
    else:
        other = gene.start + below(rng, gene.stop - gene.start)
        first, last = min(at, other), max(at, other)
        if gene.kind == BIT and uniform(rng) < 0.5:
            for i in range(first, last + 1):
                child[i] = 1 - child[i]
        else:
            for i in range((last - first + 1) // 2):
                swap(child, first + i, last - i)
