"""The paper's operators, which see a design as one string of bits.

Gene `i` owns the bits `edges[i]` to `edges[i + 1]`. Departure from the paper, which has no
permutations: an item counts as one bit, crosses as in PMX, and mutates by a swap.
"""

import math

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.compiling import helper
from microga_ray.genes import ITEM
from microga_ray.search.designs.space import Gene, Space, from_unit, inherit, swap, to_unit
from microga_ray.search.rng import below, uniform


def bit_edges(space: Space, real_bits: int | tuple[int, ...]) -> Ints:
    genes = space.genes
    real = np.isinf(genes["levels"])
    if not isinstance(real_bits, int) and len(real_bits) != real.sum():
        raise ValueError(f"bits has {len(real_bits)} entries for {real.sum()} real variables")
    bits = np.ceil(np.log2(np.where(real, 1, genes["levels"]))).astype(np.int64)
    bits[real] = real_bits
    bits[(genes["kind"] == ITEM) & (bits > 0)] = 1
    return np.concatenate([[0], np.cumsum(bits)])


@helper
def encode(gene: Gene, bits: int, value: float) -> int:
    top = (1 << bits) - 1
    if gene.step == 0:
        return int(to_unit(gene, value) * top + 0.5)
    return min(int(to_unit(gene, value) * (top + 1)), top)


@helper
def decode(gene: Gene, bits: int, code: int) -> float:
    top = (1 << bits) - 1
    return from_unit(gene, code / top if gene.step == 0 else (code + 0.5) / (top + 1))


@helper
def cross(space: Space, edges: Ints, start: int, stop: int, child: Floats, mate: Floats) -> None:
    """Two-point crossover: `child` takes the bits from `start` to `stop` of `mate`."""
    for i in space.free:
        gene, bits = space.genes[i], edges[i + 1] - edges[i]
        first, last = max(start - edges[i], 0), min(stop - edges[i], bits)
        if last - first == bits:
            inherit(gene, child, i, mate[i])
        elif first < last and child[i] != mate[i]:
            mask = ((1 << (last - first)) - 1) << (bits - last)
            code = encode(gene, bits, child[i]) & ~mask | encode(gene, bits, mate[i]) & mask
            child[i] = decode(gene, bits, code)


@helper
def mutate(space: Space, edges: Ints, rng: Ints, rate: float, child: Floats) -> None:
    """Uniform mutation: each bit flips with chance `rate`. The gaps between flips are drawn."""
    bit, i = -1, 0
    while rate > 0:
        bit += 1 + int(min(math.log(1 - uniform(rng)) / math.log(1 - rate), edges[-1]))
        if bit >= edges[-1]:
            return
        while edges[i + 1] <= bit:
            i += 1
        gene, bits = space.genes[i], edges[i + 1] - edges[i]
        if gene.kind == ITEM:
            swap(child, i, gene.start + below(rng, gene.stop - gene.start))
        else:
            flipped = encode(gene, bits, child[i]) ^ (1 << (edges[i + 1] - 1 - bit))
            child[i] = decode(gene, bits, flipped)


@helper
def similarity(space: Space, edges: Ints, population: Floats) -> float:
    """The share of bits on which the whole population agrees."""
    disputed = 0
    for i in space.free:
        gene, bits = space.genes[i], edges[i + 1] - edges[i]
        differences = 0
        for other in range(1, len(population)):
            a, b = population[0, i], population[other, i]
            differences |= (
                a != b if gene.kind == ITEM else encode(gene, bits, a) ^ encode(gene, bits, b)
            )
        while differences:
            disputed, differences = disputed + 1, differences & (differences - 1)
    return float(1 - disputed / max(edges[-1], 1))
