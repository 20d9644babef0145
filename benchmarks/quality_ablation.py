"""What each mechanism is worth: the same runs, with one left out in turn."""

import numpy as np

from benchmarks.markdown import head, row
from benchmarks.quality_runs import repeated, serial
from microga_ray.search.adaptive import operators

GLOBAL_MODEL = {
    "the global model": {"horizon": 0},
    "its competition with the others": {"modelled": (1.0, 1.0)},
    "generations on it": {"generations": 0},
    "its trends": {"trends": False},
    "its roughness": {"roughness": False},
    "its warps": {"warps": False},
    "the far reference point": {"extension": 0.0},
    "caution after infeasible designs": {"caution": 0.0},
    "the floor at zero": {"floors": False},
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
    "SBX": {"banned": 1 << operators.SBX},
    "differential evolution": {"banned": 1 << operators.DIFFERENTIAL},
    "uniform reset": {"banned": 1 << operators.RESET},
    "partners from the population memory": {"small": 0.0},
    "long mutations": {"long_mutations": (0.0, 0.0)},
    "restarts": {"restarts": (0.0, 0.0)},
    "the second search": {"second_search": 0.0},
}
# The mechanisms, and the budgets at which they matter.
GROUPS = {
    "global": (GLOBAL_MODEL, (30, 60)),
    "local": (LOCAL_MODEL, (300, 1000)),
    "breeding": (BREEDING, (1000, 10_000)),
}


def ablation(names, seeds, groups):
    for mechanisms, budgets in map(GROUPS.get, groups):
        head("without", *(f"{budget:,}" for budget in budgets))
        whole = repeated(serial, names, seeds, budgets).clip(0)
        row("(nothing)", *(f"{each:.3f}" for each in whole.mean(axis=(0, 1))))
        for title, changes in mechanisms.items():
            part = repeated(serial, names, seeds, budgets, changes).clip(0)
            changed = (part - whole).reshape(-1, len(budgets))
            errors = changed.std(axis=0) / np.sqrt(len(changed))
            row(title, *map("{:+.3f} ± {:.3f}".format, changed.mean(axis=0), errors))
        print()
