"""What each mechanism is worth: the same runs, with one left out in turn."""

import numpy as np

from benchmarks.markdown import head, row
from benchmarks.quality_runs import repeated, serial
from microga_ray.search.adaptive import operators, portfolio


def ban(choice, *options):
    return {"banned": sum(1 << (portfolio.OPTIONS * choice + option) for option in options)}


GLOBAL_MODEL = {
    "the global model": {"horizon": 0},
    "its trends": {"trends": False},
    "its warps": {"warps": False},
    "generations on it": {"generations": 0},
    "its competition with the local model": {"rivalry": 0.0},
}
LOCAL_MODEL = {
    "the local model": {"screened": (0.0, 0.0)},
    "the unscreened share": {"screened": (1.0, 1.0)},
    "fitting that share to the model's success": {"screened": (0.6, 0.6)},
    "breeding from the best candidates": {"rebreed": 0.0},
}
BREEDING = {
    "eviction by hypervolume": {"by_volume": False, "tournament": 0.0},
    "parents by their contribution": {"tournament": 0.0},
    "the portfolio's learning": {"floor": 1.0},
    "SBX": ban(portfolio.OPERATOR, operators.SBX),
    "differential evolution": ban(portfolio.OPERATOR, operators.DIFFERENTIAL),
    "uniform reset": ban(portfolio.OPERATOR, operators.RESET),
    "parents from the population memory": ban(portfolio.SOURCE, portfolio.POPULATION)
    | {"small": 0.0},
    "long mutations": {"long_mutations": (0.0, 0.0)},
    "restarts": {"restarts": (0.0, 0.0)},
}
# The mechanisms, the budgets at which they matter, and whether those runs screen.
GROUPS = {
    "global": (GLOBAL_MODEL, (30, 100), True),
    "local": (LOCAL_MODEL, (300, 1000), True),
    "breeding": (BREEDING, (1000, 10_000), False),
}


def ablation(names, seeds, groups):
    for mechanisms, budgets, screening in map(GROUPS.get, groups):
        head("without", *(f"{budget:,}" for budget in budgets))
        whole = repeated(serial, names, seeds, budgets, screening).clip(0)
        row("(nothing)", *(f"{each:.3f}" for each in whole.mean(axis=(0, 1))))
        for title, changes in mechanisms.items():
            part = repeated(serial, names, seeds, budgets, screening, changes).clip(0)
            changed = (part - whole).reshape(-1, len(budgets))
            errors = changed.std(axis=0) / np.sqrt(len(changed))
            row(title, *map("{:+.3f} ± {:.3f}".format, changed.mean(axis=0), errors))
        print()
