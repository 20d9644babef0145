"""From settings to the parts of a search."""

from microga_ray.arrays import Floats, Ints
from microga_ray.search.adaptive import tuning
from microga_ray.search.adaptive.search import AdaptiveSearch
from microga_ray.search.base import Search
from microga_ray.search.designs import seen
from microga_ray.search.designs.space import Space, first_sample
from microga_ray.search.memory import Memory, Shape
from microga_ray.search.paper.search import PaperSearch
from microga_ray.settings import Adaptive, Paper


def memory_shape(space: Space, settings: Adaptive | Paper) -> Shape:
    if isinstance(settings, Paper):
        size = int(settings.get("memory_size"))
        fixed = round(size * settings.get("non_replaceable"))
        divisions = int(settings.get("grid_divisions"))
        return Shape(fixed, size, int(settings.archive_size), divisions, by_volume=False)
    own = tuning.TUNING
    divisions = max(round(25 ** (1 / max(space.layout.objectives - 1, 1))), 3)
    size = own.fixed + own.replaceable
    return Shape(own.fixed, size, int(settings.archive_size), divisions, own.by_volume)


def starters(space: Space, settings: Adaptive | Paper, seed: int) -> Floats:
    """The designs that fill the first population memory."""
    stratified = isinstance(settings, Adaptive)
    return first_sample(space, seed, memory_shape(space, settings).size, stratified=stratified)


def make_table(space: Space, settings: Adaptive | Paper, designs: int) -> Floats:
    """The paper's cycles go on with a known individual, so they need its outputs too."""
    outputs = space.layout.objectives + space.layout.constraints
    return seen.make_table(designs, outputs + 1 if isinstance(settings, Paper) else 0)


def make_search(
    space: Space, settings: Adaptive | Paper, memory: Memory, rng: Ints, table: Floats
) -> Search:
    if isinstance(settings, Paper):
        return PaperSearch(space, memory, rng, table, settings)
    return AdaptiveSearch(space, memory, rng, table, tuning.TUNING)
