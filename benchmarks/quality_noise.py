"""Noisy runs: what their fronts are truly worth, and whether their stated values hold."""

from dataclasses import replace

import numpy as np

import microga_ray as mg
from benchmarks import scoring, suite
from benchmarks.markdown import head, row
from benchmarks.quality_runs import as_problem, repeated

EVALUATIONS, NOISE = 200, 0.05  # the standard deviation, as a share of the front's extent


def measure(name, seed, noisy):
    """True worth; mean and mean absolute flattery, in standard deviations; 90% coverage."""
    case, scale, rng = suite.case(name), scoring.cached()[name], np.random.default_rng(seed)
    deviations, m = NOISE * (np.array(scale["nadir"]) - scale["ideal"]), case.objectives

    def function(x):
        outputs = case.function(x)
        outputs[:, :m] += deviations * rng.normal(size=(len(x), m))
        return outputs

    problem = as_problem(replace(case, function=function))
    result = mg.optimize(problem, evaluations=EVALUATIONS, seed=seed, noisy=noisy)
    if not len(result.F):
        return 0, np.nan, np.nan, np.nan
    true = case.function(result.X)
    flattery, covered = true[:, :m] - result.F, np.nan
    if noisy:
        errors = np.column_stack([result.front[f"{each}_se"] for each in problem.objectives])
        covered = (abs(flattery) <= 1.645 * errors).mean()
    flattery /= deviations
    return max(scoring.score(name, true), 0), flattery.mean(), abs(flattery).mean(), covered


def exact(name, seed):
    result = mg.optimize(as_problem(suite.case(name)), evaluations=EVALUATIONS, seed=seed)
    return max(scoring.score(name, suite.case(name).function(result.X)), 0) if len(result.F) else 0


def noise(names, seeds):
    without = repeated(exact, names, seeds).mean(axis=(1, 2))
    engineering = np.isin(names, suite.ENGINEERING)
    head("problems", "run", "true worth", "with exact results", "flattery", "error", "coverage")
    for noisy in (True, False):
        found = np.nanmean(repeated(measure, names, seeds, noisy), axis=1)
        for title, rows in (("engineering", engineering), ("all", slice(None))):
            worth, flattery, error, coverage = np.nanmean(found[rows], axis=0)
            cells = (f"{each:.2f}" for each in (worth, without[rows].mean(), flattery, error))
            row(title, f"`noisy={noisy}`", *cells, f"{coverage:.0%}" if noisy else "")
