"""The design space. A gene holds its variable's own number, so equal designs have equal rows."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from microga_ray.arrays import Floats, Ints
from microga_ray.compiling import exact_helper, helper, kernel
from microga_ray.genes import ITEM
from microga_ray.search.designs.goals import Goals
from microga_ray.search.designs.latin_hypercube import latin_hypercube
from microga_ray.search.designs.points import COMMON, INITIAL, ORIGIN, SLOT, Layout, assign_key
from microga_ray.search.rng import below, stream, uniform

Gene: TypeAlias = Any  # one record of `microga_ray.genes.GENE`


class Space(NamedTuple):
    layout: Layout
    genes: NDArray[np.void]
    free: Ints  # the genes that can take more than one value
    goals: Goals
    size: float  # how many designs there are


def make_space(layout: Layout, genes: NDArray[np.void], goals: Goals) -> Space:
    free = np.flatnonzero(genes["high"] > genes["low"])
    ahead = genes["stop"] - np.arange(len(genes))
    levels = np.where(genes["kind"] == ITEM, ahead, genes["levels"])
    return Space(layout, genes, free, goals, math.prod(levels[free].tolist(), start=1.0))


@helper
def position(gene: Gene, value: float) -> float:
    """Where a value lies on the gene's own scale, linear or logarithmic."""
    # LLVM would work out a lone logarithm for linear genes too, and then discard it.
    return math.log(max(value, gene.low)) if gene.log else value


@helper
def value_at(gene: Gene, place: float) -> float:
    """The allowed value nearest to a position."""
    return snap(gene, math.exp(min(place, gene.origin + 2 * gene.span)) if gene.log else place)


@helper
def to_unit(gene: Gene, value: float) -> float:
    return float((position(gene, value) - gene.origin) / gene.span)


@helper
def from_unit(gene: Gene, unit: float) -> float:
    return value_at(gene, gene.origin + unit * gene.span)


@exact_helper
def snap(gene: Gene, value: float) -> float:
    if gene.step > 0:
        value = gene.low + np.rint((value - gene.low) / gene.step) * gene.step
        value = np.rint(value * gene.decimals) / gene.decimals  # 0.3, not 0.30000000000000004
    return float(min(max(value, gene.low), gene.high))


@helper
def swap(point: Floats, i: int, j: int) -> None:
    point[i], point[j] = point[j], point[i]


@helper
def inherit(gene: Gene, child: Floats, at: int, value: float) -> None:
    """Give a gene a parent's value. In a permutation, the item it displaces takes its place."""
    if gene.kind == ITEM:
        for other in range(gene.start, gene.stop):
            if child[other] == value:
                child[other] = child[at]
    child[at] = value


@helper
def randomise(space: Space, rng: Ints, point: Floats) -> None:
    for i in range(len(space.genes)):
        gene = space.genes[i]
        if gene.kind == ITEM:
            point[i] = i - gene.start
            swap(point, i, gene.start + below(rng, i - gene.start + 1))
        else:
            point[i] = from_unit(gene, uniform(rng))


@helper
def is_common(space: Space, child: Floats, parent: Floats, mate: Floats) -> bool:
    """False once a real gene has a value that no other island could hit."""
    for i in space.free:
        gene, value = space.genes[i], child[i]
        if gene.step == 0 and gene.low < value < gene.high and parent[i] != value != mate[i]:
            return False
    return True


@kernel
def _fill(space: Space, rng: Ints, points: Floats) -> None:
    for row in range(len(points)):
        randomise(space, rng, points[row])
        assign_key(space.layout, points[row])


def first_sample(space: Space, seed: int, count: int, *, stratified: bool) -> Floats:
    """Random designs for the first memory, or a Latin hypercube of them."""
    if stratified:
        points = space.layout.points(latin_hypercube(space.genes, seed, count))
    else:
        _fill(space, stream(seed), points := space.layout.blank(count))
    points[:, ORIGIN], points[:, SLOT], points[:, COMMON] = INITIAL, np.arange(count), 0
    return points
