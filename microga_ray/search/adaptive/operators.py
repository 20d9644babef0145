"""The adaptive algorithm's operators. Each changes `child`, at first a copy of its parent."""

import math

from microga_ray.arrays import Floats, Ints
from microga_ray.compiling import helper
from microga_ray.genes import BIT, ITEM, ORDERED
from microga_ray.search.designs.space import (
    Gene,
    Space,
    from_unit,
    inherit,
    position,
    snap,
    swap,
    value_at,
)
from microga_ray.search.rng import bell, below, uniform

SBX, DIFFERENTIAL, RESET = range(3)
OPERATORS = 3
_DECADES = 4  # of the mutation that may follow SBX, from a third of the range downwards
_SBX_INDEX = 30
_SHORTEST_LONG_STEP, _LONGEST_STEP = 0.015, 0.6  # shares of a gene's range


@helper
def vary(
    space: Space,
    rng: Ints,
    operator: int,
    child: Floats,
    mate: Floats,
    plus: Floats,
    minus: Floats,
) -> None:
    if operator == SBX:
        for i in space.free:
            if child[i] != mate[i] and uniform(rng) < 0.6:
                _blend(space.genes[i], rng, child, i, mate[i])
        if uniform(rng) < 0.3:
            _mutate(space, rng, child)
    elif operator == DIFFERENTIAL:
        _differ(space, rng, child, mate, plus, minus)
    else:
        reset(space, rng, child)


@helper
def _any_gene(space: Space, rng: Ints) -> int:
    return int(space.free[below(rng, len(space.free))])


@helper
def _move(gene: Gene, rng: Ints, child: Floats, at: int, distance: float) -> None:
    """Move along the gene's own scale. Past a bound, stop on it or somewhere short of it."""
    here = position(gene, child[at])
    there = here + distance
    inside = min(max(there, gene.origin), gene.origin + gene.span)
    # Both outcomes are worked out, which is quicker than a branch that cannot be predicted.
    towards_bound = here + 2 * uniform(rng) * (inside - here)
    moved = value_at(gene, there if there == inside else towards_bound)
    child[at] = moved if distance else child[at]


@helper
def _blend(gene: Gene, rng: Ints, child: Floats, at: int, other: float) -> None:
    """Simulated binary crossover, to first order in its small spread, which saves a power."""
    if gene.kind != ORDERED:
        inherit(gene, child, at, other)
        return
    draw = 2 * uniform(rng) - 1
    spread = 1 + math.copysign(math.log(1 - abs(draw)), draw) / (_SBX_INDEX + 1)
    side = spread if uniform(rng) < 0.8 else -spread
    _move(
        gene, rng, child, at, (position(gene, other) - position(gene, child[at])) * (1 + side) / 2
    )


@helper
def _differ(
    space: Space, rng: Ints, child: Floats, mate: Floats, plus: Floats, minus: Floats
) -> None:
    """Differential evolution, often with a pull to the mate. Unordered genes follow by chance."""
    weight, pull = 0.1 + 0.9 * uniform(rng), max(2 * uniform(rng) - 1, 0.0)
    for i in space.free:
        gene = space.genes[i]
        if gene.kind == ORDERED:
            difference = position(gene, plus[i]) - position(gene, minus[i])
            gap = position(gene, mate[i]) - position(gene, child[i])
            _move(gene, rng, child, i, (1 - pull) * weight * difference + pull * gap)
        elif uniform(rng) < pull:
            inherit(gene, child, i, mate[i])
        elif plus[i] != minus[i] and uniform(rng) < weight:
            inherit(gene, child, i, plus[i])


@helper
def _mutate(space: Space, rng: Ints, child: Floats) -> None:
    """A Gaussian step in one gene, of any size, though mostly long."""
    at, sigma = _any_gene(space, rng), 0.3 * math.exp(-math.log(10) * _DECADES * uniform(rng) ** 2)
    _shift(space.genes[at], rng, child, at, sigma * bell(rng))


@helper
def long_mutation(space: Space, rng: Ints, child: Floats, choice: float) -> None:
    """One long step: far in an ordered gene, or over a whole stretch of a string.

    `choice`, from 0 to 1, runs through every gene, and within each through all the distances.
    """
    choice *= len(space.free)
    at, along = space.free[int(choice)], 2 * (choice % 1) - 1
    gene = space.genes[at]
    if gene.stop - gene.start > 1:
        _rearrange(gene, rng, child)
    else:
        share = _SHORTEST_LONG_STEP * (_LONGEST_STEP / _SHORTEST_LONG_STEP) ** abs(along)
        _shift(gene, rng, child, at, math.copysign(share, along))


@helper
def _shift(gene: Gene, rng: Ints, child: Floats, at: int, share: float) -> None:
    """Move by a share of the gene's range, and by one level at least."""
    if gene.kind != ORDERED:
        _jump(gene, rng, child, at)
        return
    before = child[at]
    _move(gene, rng, child, at, share * gene.span)
    if child[at] == before:
        child[at] = snap(gene, before + math.copysign(gene.step, share))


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
    """A new value for one gene, or for a stretch of a string."""
    at = _any_gene(space, rng)
    gene = space.genes[at]
    if gene.kind == ORDERED:
        child[at] = from_unit(gene, uniform(rng))
    elif gene.stop - gene.start == 1:
        _jump(gene, rng, child, at)
    else:
        _rearrange(gene, rng, child)


@helper
def _rearrange(gene: Gene, rng: Ints, child: Floats) -> None:
    """Swap the ends of a stretch, reverse it, or invert its bits, or just one."""
    length = gene.stop - gene.start
    one = below(rng, length)
    # Half of the stretches run to an end of the string, and so change only one pair of
    # neighbours, where the others change two.
    other = below(rng, length) if uniform(rng) < 0.5 else below(rng, 2) * (length - 1)
    first, last = gene.start + min(one, other), gene.start + max(one, other)
    move = below(rng, 5 if gene.kind == BIT else 2)
    if move == 4:
        first = last = gene.start + one
    if move >= 2:
        for i in range(first, last + 1):
            child[i] = 1 - child[i]
    else:
        for i in range((last - first + 1) // 2 if move else 1):
            swap(child, first + i, last - i)
