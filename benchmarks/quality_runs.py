"""Our own runs on the problems of the quality benchmark."""

import os
from multiprocessing import Pool

import numpy as np

import microga_ray as mg
from benchmarks import scoring, suite
from benchmarks.quality_baselines import recorded
from benchmarks.virtual import simulate
from microga_ray.search import tuning
from microga_ray.search.plan import Plan

USUAL = tuning.TUNING


def as_problem(case):
    kinds = {"r": mg.Real, "i": mg.Integer, "c": lambda low, high: mg.Choice(range(low, high + 1))}
    pairs = zip(case.kinds or "r" * len(case.bounds), case.bounds, strict=True)
    return mg.Problem(
        lambda **columns: case.function(np.column_stack(list(columns.values())).astype(float)),
        variables={f"x{i}": kinds[kind](*bounds) for i, (kind, bounds) in enumerate(pairs)},
        objectives=case.objectives,
        constraints=case.constraints,
        vectorized=True,
    )


def serial(name, seed, budgets, changes=None):
    """The score at each budget, from one run with the default settings and the largest budget."""

    def run(case):
        mg.optimize(as_problem(case), evaluations=max(budgets), seed=seed)

    tuning.TUNING = USUAL._replace(**changes or {})
    outputs, _ = recorded(run, suite.case(name))
    return [scoring.score(name, outputs[:budget]) for budget in budgets]


def on_islands(name, seed, budgets, islands, spread):
    """In virtual time. Evaluations take a second, times a log-normal with sigma `spread`."""

    def duration(outputs):
        return rng.lognormal(0, spread, len(outputs))

    def run(case):
        plan = Plan(as_problem(case).schema, mg.Adaptive(), seed, max(budgets), screening=True)
        simulate(plan, case.function, islands, duration)

    rng = np.random.default_rng(seed)
    outputs, _ = recorded(run, suite.case(name))
    return [scoring.score(name, outputs[:budget]) for budget in budgets]


def repeated(run, names, seeds, *args):
    """An array of problems by seeds by what `run` returns. No two runs share a first sample."""
    jobs = [(name, 1000 * seed + i, *args) for i, name in enumerate(names) for seed in range(seeds)]
    mg.optimize("bnh", evaluations=25)  # loads the kernels before the pool forks
    with Pool(int(os.environ.get("PROCESSES", os.cpu_count()))) as pool:
        return np.reshape(pool.starmap(run, jobs, chunksize=1), (len(names), seeds, -1))
