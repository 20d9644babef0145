"""How far the importance from a search's history is from the truth: python -m benchmarks.importance

The true shares are Jansen's estimates from 40,000 pairs of designs over the whole box.
"""

import numpy as np

import microga_ray as mg
from benchmarks.markdown import head, row

BUDGETS, SEEDS, SAMPLES = (40, 200), (11, 12, 13), 40_000
PROBLEMS = ["welded_beam", "osy", "bnh"]


def true_shares(problem, column, *, is_log):
    low, high = np.array([(each.low, each.high) for each in problem.variables.values()]).T
    first, second = np.random.default_rng(0).uniform(low, high, (2, SAMPLES, len(low)))

    def output(designs):
        values = problem.function(designs)[:, column]
        return np.log(values) if is_log else values

    effects = [
        np.mean((output(np.where(is_redrawn, second, first)) - output(first)) ** 2)
        for is_redrawn in np.eye(len(low), dtype=bool)
    ]
    return np.array(effects) / np.sum(effects)


def errors(problem, budget, seed):
    """For each objective, the largest error of a share, or NaN if it got none."""
    found = mg.optimize(problem, evaluations=budget, seed=seed, history=True).importance()
    for column, name in enumerate(problem.objectives):
        truth = true_shares(problem, column, is_log=name in found.logarithmic)
        yield np.abs(list(found[name].values()) - truth).max() if found[name] else np.nan


def main():
    head("Evaluations", "Objectives with shares", "Median error", "Largest error")
    for budget in BUDGETS:
        runs = [errors(mg.catalog.get(name), budget, seed) for name in PROBLEMS for seed in SEEDS]
        found = np.array([error for run in runs for error in run])
        answered = f"{np.isfinite(found).sum()} of {len(found)}"
        row(budget, answered, f"{np.nanmedian(found):.2f}", f"{np.nanmax(found):.2f}")


if __name__ == "__main__":
    main()
