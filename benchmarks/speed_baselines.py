"""The peers of the speed benchmark. Each runs a plain function, and returns its last objectives."""

import multiprocessing
import tempfile
import time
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


def optuna_tpe(function, bounds, seconds, seed, *, workers, processes):
    """On threads, or on processes that share a journal file, as Optuna's manual describes.

    Returns a row for each evaluation: when it began, its seconds, and its objectives.
    """
    import optuna
    from optuna.storages import JournalStorage, journal

    def objective(trial):
        x = np.array([trial.suggest_float(f"x{i}", *each) for i, each in enumerate(bounds)])
        began, found = time.time(), function(x)
        rows.append([began, time.time() - began, *found])
        return found

    def work(number, storage, threads):
        np.random.seed(seed + number)  # forked processes would all sleep alike
        sampler = optuna.samplers.TPESampler(seed=seed + number)
        options = {"study_name": "speed", "directions": ["minimize"] * 2, "load_if_exists": True}
        study = optuna.create_study(storage=storage, sampler=sampler, **options)
        study.optimize(objective, timeout=seconds, n_jobs=threads)

    def work_alone(number):
        work(number, JournalStorage(journal.JournalFileBackend(f"{folder}/journal")), 1)
        done.put(rows)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    rows, fork = [], multiprocessing.get_context("fork")
    if not processes:
        work(0, None, workers)
        return np.array(rows)
    with tempfile.TemporaryDirectory() as folder:
        done = fork.SimpleQueue()
        for number in range(workers):
            fork.Process(target=work_alone, args=(number,)).start()
        return np.vstack([done.get() for _ in range(workers)])
