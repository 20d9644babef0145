"""The peers of the speed benchmark. Each runs a plain function, and returns its last objectives."""

from multiprocessing.pool import ThreadPool

import numpy as np


def mode(function, bounds, budget, seed):
    from fcmaes import modecpp
    from scipy.optimize import Bounds

    rng = np.random.default_rng(seed)
    return modecpp.minimize(
        function, 2, 0, Bounds(*np.array(bounds, float).T), max_evaluations=budget, rg=rng
    )[1]


def pygmo_nsga2(function, bounds, budget, seed):
    """Without a function, pygmo's own ZDT1 in C++."""
    import pygmo

    class Wrapped:
        def fitness(self, x):
            return function(x)

        def get_nobj(self):
            return 2

        def get_bounds(self):
            return tuple(zip(*bounds, strict=True))

    population = pygmo.population(
        Wrapped() if function else pygmo.zdt(1, len(bounds)), 100, seed=seed
    )
    return pygmo.algorithm(pygmo.nsga2(gen=budget // 100 - 1, seed=seed)).evolve(population).get_f()


def pymoo_nsga2(function, bounds, budget, seed, *, vectorized=False, workers=0, bits=False):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling
    from pymoo.optimize import minimize

    pool = ThreadPool(workers) if workers else None

    class Wrapped(Problem):
        def _evaluate(self, x, out):
            rows = (
                function(x)
                if vectorized
                else pool.map(function, x, 1)
                if pool
                else list(map(function, x))
            )
            out["F"] = np.array(rows, float)

    binary = {
        "sampling": BinaryRandomSampling(),
        "crossover": TwoPointCrossover(),
        "mutation": BitflipMutation(),
    }
    low, high = np.array(bounds, float).T
    algorithm = NSGA2(100, **(binary if bits else {}))
    return minimize(
        Wrapped(len(low), 2, xl=low, xu=high), algorithm, ("n_eval", budget), seed=seed
    ).F


def platypus_paes(function, bounds, budget, seed, *, bits=False):
    import random

    import platypus

    random.seed(seed)
    problem = platypus.Problem(1 if bits else len(bounds), 2)
    problem.types[:] = (
        platypus.Binary(len(bounds)) if bits else [platypus.Real(*each) for each in bounds]
    )
    problem.function = (lambda x: function(x[0])) if bits else function
    algorithm = platypus.PAES(problem, divisions=5, capacity=100)
    algorithm.run(budget)
    return np.array([each.objectives[:] for each in algorithm.result])


def optuna_tpe(function, bounds, seconds, seed, *, workers):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        directions=["minimize"] * 2, sampler=optuna.samplers.TPESampler(seed=seed)
    )
    study.optimize(
        lambda trial: function(
            np.array([trial.suggest_float(f"x{i}", *each) for i, each in enumerate(bounds)])
        ),
        timeout=seconds,
        n_jobs=workers,
    )
