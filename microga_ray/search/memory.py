"""Both memories of the paper, and how two copies of them are kept in step."""

from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.compiling import helper, kernel
from microga_ray.search.archive.archive import offer_all
from microga_ray.search.archive.members import Archive, make_archive, members
from microga_ray.search.designs.points import (
    SLOT,
    STAMP,
    VIOLATION,
    Layout,
    copy,
    dominates,
    has_result,
)
from microga_ray.search.rng import below, uniform


class Memory(NamedTuple):
    """One matrix holds the non-replaceable part, the replaceable part and the archive's slots."""

    points: Floats
    fixed: int  # where the replaceable part begins
    size: int  # where the population memory ends
    archive: Archive


class Shape(NamedTuple):
    fixed: int
    size: int
    archive_size: int
    divisions: int
    by_volume: bool


class Changes(NamedTuple):
    population: Floats  # each with its slot
    archive: Floats


def make_memory(layout: Layout, shape: Shape, rng: Ints) -> Memory:
    points = layout.blank(shape.size + shape.archive_size + 1)
    archive = make_archive(
        layout, points[shape.size :], rng, divisions=shape.divisions, by_volume=shape.by_volume
    )
    return Memory(points, shape.fixed, shape.size, archive)


def everything(memory: Memory) -> Floats:
    """Every point in either memory."""
    population = memory.points[: memory.size]
    return np.vstack([members(memory.archive), population[population[:, VIOLATION] < np.inf]])


def changes(memory: Memory, since: float = -np.inf, until: float = np.inf) -> Changes:
    """What came in after the stamp `since` and before `until`, and is still there."""
    stamps = memory.points[:, STAMP]
    recent = (stamps > since) & (stamps < until) & (memory.points[:, VIOLATION] < np.inf)
    slots = memory.size + memory.archive.order[: memory.archive.size[0]]
    return Changes(
        memory.points[: memory.size][recent[: memory.size]], memory.points[slots[recent[slots]]]
    )


def merge(memory: Memory, theirs: Changes, known: int, stamp: int) -> None:
    """Take in the changes of a copy that knows this memory up to the stamp `known`."""
    clock = memory.archive.clock
    own, clock[0] = clock[0], stamp
    if len(theirs.population):
        place_all(memory, theirs.population, known)
    if len(theirs.archive):
        offer_all(memory.archive, theirs.archive)
    clock[0] = own


def fill_slots(memory: Memory, points: Floats) -> None:
    """Put the points that have a slot into it."""
    place_all(memory, points, np.iinfo(np.int64).max)


@kernel
def place_all(memory: Memory, points: Floats, known: int) -> None:
    """Put points in their slots. An occupant that came after `known` stays if it dominates."""
    for i in range(len(points)):
        point, slot = points[i], int(points[i, SLOT])
        if slot < 0 or not has_result(point):
            continue
        occupant = memory.points[slot]
        defends = occupant[STAMP] > known and dominates(memory.archive.layout, occupant, point)
        if not has_result(occupant) or (slot >= memory.fixed and not defends):
            place(memory, slot, point)


@helper
def place(memory: Memory, slot: int, point: Floats) -> None:
    copy(point, memory.points[slot])
    memory.points[slot, SLOT], memory.points[slot, STAMP] = slot, memory.archive.clock[0]


@helper
def draw(memory: Memory, rng: Ints, start: int, stop: int) -> int:
    """A random occupied slot of the population memory, between two slots if they have any.

    While the memory is empty it gives a member of the archive, and -1 if that is empty too.
    """
    first = start + below(rng, stop - start)
    for step in range(memory.size):
        slot = (first + step) % memory.size
        if has_result(memory.points[slot]):
            return slot
    return draw_member(memory, rng) if memory.archive.size[0] else -1


@helper
def draw_member(memory: Memory, rng: Ints) -> int:
    return int(memory.size + memory.archive.order[below(rng, memory.archive.size[0])])


@helper
def draw_by_region(memory: Memory, rng: Ints) -> int:
    """A member of the archive, with the same chance for every occupied cell of the grid."""
    while True:
        row = draw_member(memory, rng)
        if uniform(rng) * memory.archive.grid.crowd[row - memory.size] < 1:
            return row


@kernel
def refill(memory: Memory, rng: Ints) -> None:
    """The third elitism: fill the replaceable memory from the grid's cells, each in its turn."""
    archive = memory.archive
    size, regions, slot = archive.size[0], archive.grid, memory.fixed
    while size and slot < memory.size:
        # Systematic sampling along the front: every cell has weight one, shared by its members.
        cells = 0.0
        for member in archive.order[:size]:
            cells += 1 / regions.crowd[member]
        stride = cells / (memory.size - slot)
        ahead = uniform(rng) * stride
        for member in archive.order[:size]:
            ahead -= 1 / regions.crowd[member]
            while ahead < 0 and slot < memory.size:
                place(memory, slot, archive.points[member])
                slot, ahead = slot + 1, ahead + stride
