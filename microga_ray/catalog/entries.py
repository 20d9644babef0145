"""The catalog's problems, and the settings that the paper gives for its five."""

import math
from collections.abc import Callable
from typing import NamedTuple

from microga_ray.arrays import Floats
from microga_ray.catalog import functions
from microga_ray.settings import Paper


class Entry(NamedTuple):
    function: Callable[..., Floats]
    bounds: list[tuple[float, float]]
    summary: str
    objectives: int = 2
    constraints: int = 0


_UNIT = [(0.0, 1.0)]

ENTRIES = {
    "paper1": Entry(
        functions.paper1, [(0.1, 1)] * 2, "a narrow true front beside a wide false one"
    ),
    "paper2": Entry(functions.paper2, [(-5, 10)], "a front in two pieces"),
    "paper3": Entry(functions.paper3, [(0, 1), (-30, 30)], "sixty false fronts"),
    "paper4": Entry(functions.paper4, _UNIT * 28, "unequal pairs against ones, in 28 bits"),
    "paper5": Entry(functions.paper5, [(-5, 5)] * 3, "Kursawe as the paper prints it"),
    "kursawe": Entry(functions.kursawe, [(-5, 5)] * 3, "a front in three pieces and a point"),
    "zdt1": Entry(functions.zdt1, _UNIT * 30, "convex"),
    "zdt2": Entry(functions.zdt2, _UNIT * 30, "concave"),
    "zdt3": Entry(functions.zdt3, _UNIT * 30, "a front in five pieces"),
    "zdt4": Entry(functions.zdt4, _UNIT + [(-5, 5)] * 9, "very many false fronts"),
    "zdt6": Entry(functions.zdt6, _UNIT * 10, "unevenly dense"),
    "dtlz1": Entry(functions.dtlz1, _UNIT * 7, "a plane behind many false ones", 3),
    "dtlz2": Entry(functions.dtlz2, _UNIT * 12, "a sphere", 3),
    "dtlz7": Entry(functions.dtlz7, _UNIT * 22, "a front in four patches", 3),
    "bnh": Entry(functions.bnh, [(0, 5), (0, 3)], "mild constraints", 2, 2),
    "osy": Entry(
        functions.osy,
        [(0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)],
        "a front along constraints",
        2,
        6,
    ),
    "tnk": Entry(functions.tnk, [(0, math.pi)] * 2, "a wavy constraint is the front", 2, 2),
    "welded_beam": Entry(
        functions.welded_beam,
        [(0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5)],
        "cost against deflection",
        2,
        4,
    ),
}

# Section 4 of the paper: the budget, and whatever differs from the usual settings.
PUBLISHED = {
    "paper1": (12_000, Paper(mutation_rate=0.029)),
    "paper2": (1200, Paper(mutation_rate=0.056, replacement_cycle=25, bits=18)),
    "paper3": (11_200, Paper(mutation_rate=0.029, generations=4, bits=(14, 20))),
    "paper4": (
        5000,
        Paper(
            memory_size=15,
            non_replaceable=0.2,
            generations=1,
            crossover_rate=0.5,
            mutation_rate=0.035,
            replacement_cycle=25,
            grid_divisions=3,
        ),
    ),
    "paper5": (24_000, Paper(mutation_rate=0.019)),
}
