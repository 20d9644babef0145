"""The adaptive algorithm's cycle: four individuals are drawn, and each has one child."""

from typing import Any, NamedTuple

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.compiling import helper, kernel
from microga_ray.search import tuning
from microga_ray.search.adaptive import operators
from microga_ray.search.adaptive.portfolio import Portfolio, choose, credit, make_portfolio, weigh
from microga_ray.search.adaptive.restart import Distribution, restart_sample
from microga_ray.search.archive.archive import gain
from microga_ray.search.archive.eviction import extreme, update_contributions
from microga_ray.search.archive.members import Archive
from microga_ray.search.designs import seen
from microga_ray.search.designs.points import (
    COMMON,
    INITIAL,
    LONG_MUTATION,
    ORIGIN,
    SECOND_SEARCH,
    SLOT,
    VIOLATION,
    assign_key,
    copy,
    dominates,
    has_result,
)
from microga_ray.search.designs.space import Space, is_common
from microga_ray.search.memory import Memory, draw, draw_by_region, draw_member, place
from microga_ray.search.rng import below, uniform
from microga_ray.search.tuning import Tuning

CYCLE = 4
_ATTEMPTS = 10  # to breed a design that is new, before the child is reset at random
_RESETS = 30  # of single genes, before taking a random design
_LARGEST_TOURNAMENT = 24
_GOLDEN = (5**0.5 - 1) / 2


class Breeder(NamedTuple):
    portfolio: Portfolio
    parents: Ints  # (CYCLE,) scratch for the rows of a cycle's individuals
    sweep: Floats  # (1,) from 0 to 1: the gene and distance of the last long mutation
    tuning: Tuning


def make_breeder(rng: Ints, **changes: Any) -> Breeder:
    own = tuning.TUNING._replace(**changes)
    return Breeder(make_portfolio(own.banned), np.zeros(CYCLE, np.int64), rng / 2.0**64, own)


class ExplorationRates(NamedTuple):
    """The chances that a child is not bred by the portfolio."""

    long_mutations: float
    restarts: float
    distribution: Distribution


@kernel
def breed(
    space: Space,
    memory: Memory,
    breeder: Breeder,
    rates: ExplorationRates,
    table: Floats,
    rng: Ints,
    out: Floats,
) -> int:
    """Fill `out` with designs that are not in `table`. Returns how many there were to be had."""
    portfolio, parents, sweep, own = breeder
    weigh(portfolio, own.floor)
    update_contributions(memory.archive)
    for i in range(len(out)):
        if i % CYCLE == 0:
            _draw_parents(memory, breeder, rng)
        child, new = out[i], False
        child[COMMON] = 1
        for attempt in range(_ATTEMPTS + _RESETS if parents[0] >= 0 and len(space.free) else 0):
            chance = uniform(rng)
            if attempt >= _ATTEMPTS:
                operators.reset(space, rng, child)
                child[COMMON] = 1
            elif chance < rates.long_mutations:
                _long_mutation(space, rng, memory, sweep, parents[i % CYCLE], child)
            elif chance < rates.long_mutations + rates.restarts:
                restart_sample(space, rates.distribution, rng, child)
            else:
                breed_child(space, breeder, rng, memory.points, i, child)
            assign_key(space.layout, child)
            new = not seen.recall(table, child)
            if new:
                seen.remember(table, child)
                break
        if not new and not seen.find_unseen(space, table, rng, child):
            return i
    return len(out)


@helper
def breed_child(
    space: Space, breeder: Breeder, rng: Ints, pool: Floats, turn: int, child: Floats
) -> None:
    """Breed from the parent whose turn it is, with the other three as its partners."""
    parents, odds = breeder.parents, breeder.portfolio.odds
    operator = choose(odds, rng)
    parent, mate = pool[parents[turn % CYCLE]], pool[parents[(turn + 1) % CYCLE]]
    plus, minus = pool[parents[(turn + 2) % CYCLE]], pool[parents[(turn + 3) % CYCLE]]
    copy(parent, child)
    operators.vary(space, rng, operator, child, mate, plus, minus)
    child[VIOLATION], child[SLOT] = np.inf, parents[turn % CYCLE]
    child[ORIGIN] = operator
    child[COMMON] = is_common(space, child, parent, mate)


@helper
def _long_mutation(
    space: Space, rng: Ints, memory: Memory, sweep: Floats, row: int, child: Floats
) -> None:
    """One long step. The portfolio would never choose it, since it succeeds too seldom."""
    pool = memory.points
    if memory.archive.size[0] and uniform(rng) < 1 / 3:  # the front may go on beyond its ends
        row = draw_extreme(memory, rng)
    copy(pool[row], child)
    sweep[0] = (sweep[0] + _GOLDEN) % 1  # covers genes and distances more evenly than chance
    operators.long_mutation(space, rng, child, sweep[0])
    child[VIOLATION], child[SLOT], child[ORIGIN] = np.inf, row, LONG_MUTATION
    child[COMMON] = is_common(space, child, pool[row], pool[row])


@helper
def _draw_parents(memory: Memory, breeder: Breeder, rng: Ints) -> None:
    members, parents, own = memory.archive.size[0], breeder.parents, breeder.tuning
    for i in range(CYCLE):
        # A small archive has too little variety, so the population memory makes up for it.
        if uniform(rng) * (members + own.small * (i > 0)) >= members:
            parents[i] = draw(memory, rng, 0 if uniform(rng) < 0.1 else memory.fixed, memory.size)
        else:
            parents[i] = draw_by_contribution(memory, rng, own.tournament)


@helper
def draw_by_contribution(memory: Memory, rng: Ints, share: float) -> int:
    """The member that stands out most from the front, among a random `share` of them."""
    contribution, best = memory.archive.contribution, draw_member(memory, rng)
    for _ in range(min(int(share * memory.archive.size[0] + uniform(rng)), _LARGEST_TOURNAMENT)):
        other = draw_member(memory, rng)
        value = contribution[other - memory.size]
        # An extreme would win every time, so it competes only half of the time.
        if value > contribution[best - memory.size] and (value < np.inf or uniform(rng) < 0.5):
            best = other
    return best


@helper
def draw_extreme(memory: Memory, rng: Ints) -> int:
    archive = memory.archive
    return int(memory.size + archive.order[extreme(archive, below(rng, len(archive.columns)))])


@kernel
def credit_remote(archive: Archive, portfolio: Portfolio, children: Floats) -> None:
    """Credit the operators of other islands' children with what each would gain here."""
    for i in range(len(children)):
        if archive.size[0] and children[i, ORIGIN] != INITIAL:
            credit(portfolio, int(children[i, ORIGIN]), gain(archive, children[i]))


@kernel
def select(memory: Memory, breeder: Breeder, rng: Ints, children: Floats, gains: Floats) -> None:
    """Offer each child to the population memory, and credit its operator with its gain."""
    layout, replaceable = memory.archive.layout, memory.size - memory.fixed
    for i in range(len(children)):
        child = children[i]
        credit(breeder.portfolio, int(child[ORIGIN]), gains[i])
        if not has_result(child):
            continue
        slot = int(child[SLOT])
        if memory.fixed <= slot < memory.size and child[ORIGIN] < SECOND_SEARCH:  # its own parent
            wins = gains[i] >= 0 or dominates(layout, child, memory.points[slot])
        else:
            slot = memory.fixed + below(rng, replaceable)
            admitted = uniform(rng) < breeder.tuning.spill or not has_result(memory.points[slot])
            wins = admitted and dominates(layout, child, memory.points[slot])
        if wins:
            place(memory, slot, child)
        if uniform(rng) < breeder.tuning.refill:
            slot = memory.fixed + below(rng, replaceable)
            place(memory, slot, memory.points[draw_by_region(memory, rng)])
