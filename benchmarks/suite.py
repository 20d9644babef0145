"""The problems of the quality benchmark, in a form that every optimiser can take."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from benchmarks import engineering
from microga_ray.catalog import functions


@dataclass(frozen=True)
class Case:
    """`function` maps (n, variables) to the minimised objectives, then the constraints."""

    function: Callable
    bounds: list
    objectives: int = 2
    constraints: int = 0
    kinds: str = ""  # a letter for each variable: real, integer or choice; all real if empty

    @property
    def discrete(self):
        return np.array([kind != "r" for kind in self.kinds or "r" * len(self.bounds)])

    @property
    def box(self):
        """Bounds for an optimiser of reals, so that rounding favours no level."""
        margin = 0.499 * self.discrete
        low, high = np.array(self.bounds, float).T
        return low - margin, high + margin

    def evaluate(self, x):
        return self.function(np.where(self.discrete, np.round(x), x))


def unit(variables):
    return [(0, 1)] * variables


def moved(function, variables, reach=1.0):
    """A ZDT problem whose optimum lies inside the box, at another place in each variable."""
    optimum = np.random.default_rng(0).uniform(0.2, 0.8, variables - 1)

    def shifted(x):
        return function(np.column_stack([x[:, 0], reach * np.abs(x[:, 1:] - optimum)]))

    return Case(shifted, unit(variables))


def from_pymoo(name, **sizes):
    from pymoo.problems import get_problem

    problem = get_problem(name, **sizes)

    def function(x):
        return np.hstack(problem.evaluate(x, return_values_of=["F", "G"]))

    bounds = list(zip(*problem.bounds(), strict=True))
    return Case(function, bounds, problem.n_obj, problem.n_ieq_constr)


def from_formulas(function, *description):
    return Case(lambda x: np.column_stack(function(*x.T)), *description)


def from_coco(number, variables):
    import cocoex

    suite = cocoex.Suite("bbob-biobj", "", f"dimensions:{variables} instance_indices:1")
    problem = suite.get_problem_by_function_dimension_instance(number, variables, 1)
    return Case(lambda x, _=suite: np.array([problem(row) for row in x]), [(-5, 5)] * variables)


def spring(x):
    """Volume and stress of a coil spring: whole coils, and wire from a list of gauges."""
    coils, coil, wire = x[:, 0], x[:, 1], 0.1 * 1.06 ** x[:, 2]
    index = coil / wire
    stress = (
        8000 * (1 + 0.75 / np.maximum(index - 1, 0.1) + 0.615 / index) * index / wire**2 / np.pi
    )
    rate = 11.5e6 * wire / (8 * coils * index**3)
    length = 1000 / rate + 1.05 * (coils + 2) * wire
    volume = np.pi**2 * coil * wire**2 * (coils + 2) / 4
    limits = [stress / 189e3 - 1, length / 14 - 1, 1 - index / 3, 1 - 560 / rate]
    return np.column_stack([volume, stress, *limits])


def mixed_bowls(x):
    """Two coupled bowls over five reals, four integers and three unordered choices."""
    rng = np.random.default_rng(1)
    rotation = np.linalg.qr(rng.normal(size=(9, 9)))[0]
    centres, prices = rng.uniform(2, 8, (2, 9)), rng.uniform(0, 12, (2, 3, 5))
    chosen = x[:, 9:].astype(int)
    return np.column_stack(
        [
            (((x[:, :9] - centre) @ rotation) ** 2 * np.geomspace(0.3, 3, 9)).sum(axis=1)
            + price[np.arange(3), chosen].sum(axis=1)
            for centre, price in zip(centres, prices, strict=True)
        ]
    )


def knapsack(x):
    """Two profits from forty items, within half of their weight."""
    goods = np.random.default_rng(2).integers(10, 100, (3, 40))
    return np.column_stack([-x @ goods[0], -x @ goods[1], 2 * x @ goods[2] / goods[2].sum() - 1])


def _dtlz(function, variables, objectives):
    return Case(partial(function, objectives=objectives), unit(variables), objectives)


def _bbob(*numbers):
    sized = zip(numbers, itertools.cycle((10, 20, 5)))
    return {f"bbob{number}-{size}d": partial(from_coco, number, size) for number, size in sized}


# Every second problem of these two groups is set aside. The second has feasible regions in pieces.
_ENGINEERING = [
    (function.__name__, partial(from_formulas, function, *description))
    for function, description in engineering.PROBLEMS.items()
]
_IN_PIECES = [
    *((f"ctp{i}", partial(from_pymoo, f"ctp{i}", n_var=4)) for i in (2, 4, 6, 8)),
    *((f"mw{i}", partial(from_pymoo, f"mw{i}", n_var=6)) for i in (1, 3, 5, 6, 9, 11)),
]
_TUNING = {
    "paper1": lambda: Case(functions.paper1, [(0.1, 1)] * 2),
    "paper2": lambda: Case(functions.paper2, [(-5, 10)]),
    "paper3": lambda: Case(functions.paper3, [(0, 1), (-30, 30)]),
    "paper4": lambda: Case(lambda x: -1.0 * functions.paper4(x), unit(28), kinds="c" * 28),
    "paper5": lambda: Case(functions.paper5, [(-5, 5)] * 3),
    "kursawe": lambda: Case(functions.kursawe, [(-5, 5)] * 3),
    "zdt1": lambda: Case(functions.zdt1, unit(30)),
    "zdt2": lambda: Case(functions.zdt2, unit(30)),
    "zdt3": lambda: Case(functions.zdt3, unit(30)),
    "zdt4": lambda: Case(functions.zdt4, unit(1) + [(-5, 5)] * 9),
    "zdt6": lambda: Case(functions.zdt6, unit(10)),
    "zdt1-moved": lambda: moved(functions.zdt1, 30),
    "zdt2-moved": lambda: moved(functions.zdt2, 30),
    "zdt3-moved": lambda: moved(functions.zdt3, 30),
    "zdt4-moved": lambda: moved(functions.zdt4, 10, reach=10),
    "zdt6-moved": lambda: moved(functions.zdt6, 10),
    "bnh": lambda: Case(functions.bnh, [(0, 5), (0, 3)], 2, 2),
    "osy": lambda: Case(functions.osy, [(0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)], 2, 6),
    "tnk": lambda: Case(functions.tnk, [(0, np.pi)] * 2, 2, 2),
    "welded_beam": lambda: Case(
        functions.welded_beam, [(0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5)], 2, 4
    ),
    **{f"wfg{i}": partial(from_pymoo, f"wfg{i}", n_var=10, n_obj=2) for i in range(1, 10)},
    **{
        f"{function.__name__}-{m}": partial(_dtlz, function, m - 1 + rest, m)
        for m in (3, 5)
        for function, rest in [(functions.dtlz1, 5), (functions.dtlz2, 10), (functions.dtlz7, 20)]
    },
    "spring": lambda: Case(spring, [(1, 32), (0.6, 3), (0, 30)], 2, 4, "iri"),
    "mixed_bowls": lambda: Case(mixed_bowls, [(0, 10)] * 9 + [(0, 4)] * 3, kinds="rrrrriiiiccc"),
    "knapsack": lambda: Case(knapsack, unit(40), 2, 1, "c" * 40),
    **_bbob(1, 5, 9, 13, 17, 21, 27, 31, 37, 43, 47, 53),
    **dict(_ENGINEERING[1::2] + _IN_PIECES[::2]),
}
# Nothing is tuned on these: they are run only to report on a finished algorithm.
_SET_ASIDE = {
    **_bbob(2, 8, 16, 18, 24, 28, 32, 36, 40, 44, 50, 54),
    **{f"wfg{i}-3": partial(from_pymoo, f"wfg{i}", n_var=12, n_obj=3) for i in (2, 6)},
    **{f"dtlz{i}-3": partial(from_pymoo, f"dtlz{i}", n_var=8, n_obj=3) for i in (3, 4)},
    **dict(_ENGINEERING[::2] + _IN_PIECES[1::2]),
}
TUNING, SET_ASIDE = list(_TUNING), list(_SET_ASIDE)
ENGINEERING = ["welded_beam", "spring", *dict(_ENGINEERING)]


@cache
def case(name):
    return (_TUNING | _SET_ASIDE)[name]()
