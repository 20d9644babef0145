"""The micro-GA of Coello and Toscano (2001), section 3.

A cycle waits while its children are out for evaluation. So when more designs are wanted at once,
several cycles run side by side.
"""

from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.compiling import helper, kernel
from microga_ray.search.archive.archive import offer
from microga_ray.search.designs import seen
from microga_ray.search.designs.points import (
    COMMON,
    ORIGIN,
    SLOT,
    VIOLATION,
    Layout,
    assign_key,
    copy,
    dominates,
)
from microga_ray.search.designs.space import Space
from microga_ray.search.memory import Memory, draw, place, refill
from microga_ray.search.paper import binary
from microga_ray.search.rng import below, uniform
from microga_ray.settings import Paper

IDLE = -1  # the generation of a cycle that has ended
_PATIENCE = 2000  # generations without a new individual before a random one is tried
BEGUN, ENDED, CURSOR = range(3)


class Rules(NamedTuple):
    generations: int
    similarity: float
    crossover_rate: float
    mutation_rate: float
    fixed_chance: float
    replacement_cycle: int
    edges: Ints


class Cycles(NamedTuple):
    """The cycles that run side by side."""

    parents: Floats  # (cycles, population, width)
    children: Floats
    generation: Ints  # (cycles,)
    awaited: Ints  # (cycles,) children that are out for evaluation


def make_cycles(layout: Layout, count: int, population: int) -> Cycles:
    parents, children = layout.blank(2 * count * population).reshape(2, count, population, -1)
    return Cycles(parents, children, np.full(count, IDLE), np.zeros(count, np.int64))


def make_rules(space: Space, memory: Memory, settings: Paper) -> Rules:
    edges = binary.bit_edges(space, settings.get("bits"))
    rate, chance = settings.mutation_rate, settings.non_replaceable_chance
    return Rules(
        generations=int(settings.get("generations")),
        similarity=float(settings.similarity or np.inf),
        crossover_rate=float(settings.get("crossover_rate")),
        mutation_rate=float(1 / max(edges[-1], 2) if rate is None else rate),
        fixed_chance=float(memory.fixed / memory.size / 3 if chance is None else chance),
        replacement_cycle=int(settings.get("replacement_cycle")),
        edges=edges,
    )


@kernel
def advance(
    space: Space,
    memory: Memory,
    rules: Rules,
    running: Cycles,
    counters: Ints,
    table: Floats,
    rng: Ints,
    allowed: int,
    out: Floats,
) -> int:
    """Run cycles until `out` is nearly full of unknown children. Returns how many, or -1."""
    wanted, made, fruitless = len(out) - running.parents.shape[1], 0, 0
    for cycle in range(len(running.generation)):
        parents, children = running.parents[cycle], running.children[cycle]
        while running.awaited[cycle] == 0 and made < wanted:
            if running.generation[cycle] != IDLE:
                _replace_generation(space.layout, rng, parents, children)
                running.generation[cycle] += 1
                if _has_converged(space, rules, running.generation[cycle], parents):
                    _end_cycle(memory, rules, counters, rng, parents)
                    running.generation[cycle] = IDLE
            if running.generation[cycle] == IDLE:
                if allowed == 0:
                    break
                if fruitless >= _PATIENCE or not _begin_cycle(memory, rules, rng, parents):
                    # Departure from the paper: with nothing to breed from, try a random design.
                    out[made, COMMON] = 1
                    return (
                        made + 1 if seen.find_unseen(space, table, rng, out[made]) else made or -1
                    )
                running.generation[cycle], allowed = 0, allowed - 1
                counters[BEGUN] += 1
            _breed(space, rules, rng, parents, children)
            unknown = _hand_out(table, cycle, children, out[made:])
            running.awaited[cycle], made = unknown, made + unknown
            fruitless = 0 if unknown else fruitless + 1
    return made


@helper
def _hand_out(table: Floats, cycle: int, children: Floats, out: Floats) -> int:
    """Copy the unknown children to `out`, and return how many. The others get their results."""
    count = 0
    for i in range(len(children)):
        children[i, ORIGIN], children[i, SLOT], children[i, COMMON] = cycle, i, 1
        if not seen.recall(table, children[i]):
            seen.remember(table, children[i])
            copy(children[i], out[count])
            count += 1
    return count


@kernel
def deliver(running: Cycles, table: Floats, points: Floats) -> bool:
    """Hand children back to their cycles. Returns whether any point belongs to none."""
    unmatched = False
    for point in points:
        seen.remember(table, point)
        cycle = int(point[ORIGIN])
        if cycle >= 0:
            copy(point, running.children[cycle, int(point[SLOT])])
            running.awaited[cycle] -= 1
        unmatched |= cycle < 0
    return unmatched


@helper
def _begin_cycle(memory: Memory, rules: Rules, rng: Ints, parents: Floats) -> bool:
    for parent in parents:
        fixed = uniform(rng) < rules.fixed_chance
        row = draw(
            memory, rng, 0 if fixed else memory.fixed, memory.fixed if fixed else memory.size
        )
        if row < 0:
            return False
        copy(memory.points[row], parent)
    return True


@helper
def _tournament(layout: Layout, rng: Ints, parents: Floats) -> int:
    """The better of two different parents; where neither dominates, the first drawn."""
    first = below(rng, len(parents))
    second = (first + 1 + below(rng, len(parents) - 1)) % len(parents)
    return second if dominates(layout, parents[second], parents[first]) else first


@helper
def _breed(space: Space, rules: Rules, rng: Ints, parents: Floats, children: Floats) -> None:
    for first in range(0, len(children), 2):
        mother = parents[_tournament(space.layout, rng, parents)]
        father = parents[_tournament(space.layout, rng, parents)]
        start = stop = 0
        if uniform(rng) < rules.crossover_rate:
            start, stop = below(rng, rules.edges[-1] + 1), below(rng, rules.edges[-1] + 1)
        for child in children[first : first + 2]:
            copy(mother, child)
            binary.cross(space, rules.edges, min(start, stop), max(start, stop), child, father)
            binary.mutate(space, rules.edges, rng, rules.mutation_rate, child)
            assign_key(space.layout, child)
            child[VIOLATION] = np.inf
            mother, father = father, mother


@helper
def _dominators(layout: Layout, population: Floats, point: Floats) -> int:
    count = 0
    for other in population:
        count += dominates(layout, other, point)
    return count


@helper
def _replace_generation(layout: Layout, rng: Ints, parents: Floats, children: Floats) -> None:
    """The children become the population, and one nondominated parent displaces the worst."""
    size = len(parents)
    elite = below(rng, size)
    while _dominators(layout, parents, parents[elite]):
        elite = (elite + 1) % size
    worst, most, first = 0, -1, below(rng, size)
    for step in range(size):
        child = children[(first + step) % size]
        beaten = _dominators(layout, children, child) + dominates(layout, parents[elite], child)
        if beaten > most:
            worst, most = (first + step) % size, beaten
    # It takes a middle place, so that the first and last, which a cycle hands on, are new ones.
    copy(children[size // 2], children[worst])
    copy(parents[elite], children[size // 2])
    for i in range(size):
        copy(children[i], parents[i])


@helper
def _has_converged(space: Space, rules: Rules, generation: int, population: Floats) -> bool:
    if generation >= rules.generations:
        return True
    return (
        rules.similarity <= 1
        and binary.similarity(space, rules.edges, population) >= rules.similarity
    )


@helper
def _end_cycle(memory: Memory, rules: Rules, counters: Ints, rng: Ints, population: Floats) -> None:
    """The three kinds of elitism, for the first and last nondominated individuals."""
    layout = memory.archive.layout
    first, last = 0, len(population) - 1
    while _dominators(layout, population, population[first]):
        first += 1
    while _dominators(layout, population, population[last]):
        last -= 1
    for nominal in range(first, last + 1, max(last - first, 1)):
        offer(memory.archive, population[nominal])
        if memory.fixed < memory.size:
            slot = memory.fixed + counters[CURSOR] % (memory.size - memory.fixed)
            counters[CURSOR] += 1
            if dominates(layout, population[nominal], memory.points[slot]):
                place(memory, slot, population[nominal])
    counters[ENDED] += 1
    if counters[ENDED] % rules.replacement_cycle == 0:
        refill(memory, rng)
