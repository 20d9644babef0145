"""What a proposal costs in CPU time, beside GPSampler's and on a large problem."""

import time

import numpy as np

import microga_ray as mg
from benchmarks import suite
from benchmarks.markdown import head, row
from benchmarks.quality_baselines import optuna_study, recorded
from benchmarks.quality_runs import as_problem

NAMES = ["bbob2-10d", "bbob24-20d", "i_beam", "rocket_injector"]


def ours(case):
    """The designs of a run, and the mean time of a proposal from the 85th to the 115th."""

    def run(case):
        return history.append(mg.optimize(as_problem(case), evaluations=115, seed=1, history=True))

    history = []
    _, clock = recorded(run, case)
    return history[0].history.to_pylist(), np.diff(clock[-31:]).mean()


def theirs(case, rows):
    """GPSampler's mean time for five proposals, after it is given the first 100 of `rows`."""
    study, objective = optuna_study("gp", case, 1)
    for each in rows[:100]:
        study.enqueue_trial({f"x{i}": each[f"x{i}"] for i in range(len(case.bounds))})
    study.optimize(objective, n_trials=101)  # the first fit, which starts from nothing, is free
    start = time.process_time()
    study.optimize(objective, n_trials=5)
    return (time.process_time() - start) / 5


def slowest(known, noisy):
    """Of ten proposals with 50 variables, 5 objectives and 20 constraints, the first included."""
    rng = np.random.default_rng(0)
    centres, times = rng.random((25, 50)), []

    def function(x):
        return ((x - centres) ** 2).sum(axis=1) - 11 + noisy * rng.normal(0, 0.1, 25)

    problem = mg.Problem(function, bounds=[(0, 1)] * 50, objectives=5, constraints=20)
    rows = [[*x, *function(x)] for x in rng.random((known, 50))]
    optimizer = mg.Optimizer(problem, initial=rows, seed=1, noisy=noisy)
    for _ in range(10):
        start = time.process_time()
        (x,) = optimizer.ask()
        times.append(time.process_time() - start)
        optimizer.tell(x, function(x))
    return max(times)


def thinking():
    mg.optimize("bnh", evaluations=50)
    head("problem", "ours", "GPSampler", "ratio")
    for name in NAMES:
        rows, own = ours(suite.case(name))
        other = theirs(suite.case(name), rows)
        row(name, f"{1000 * own:.1f} ms", f"{1000 * other:.0f} ms", f"{other / own:.0f}")
    print()
    head("results so far", "slowest proposal", "with noise")
    for known in (100, 250, 5000):
        row(f"{known:,}", *(f"{slowest(known, noisy):.2f} s" for noisy in (False, True)))
