"""What each mechanism is worth: the same runs, with one left out in turn."""

import numpy as np

from benchmarks.markdown import head, row
from benchmarks.quality_baselines import LONG
from benchmarks.quality_runs import repeated, serial
from benchmarks.scoring import best_peer
from microga_ray.search.adaptive import operators

GLOBAL_MODEL = {
    "the global model": {"horizon": 0},
    "generations on it": {"generations": 0},
    "its trends": {"trends": False},
    "its roughness": {"roughness": False},
    "its warps": {"warps": False},
    "the far reference point": {"extension": 0.0},
    "caution after infeasible designs": {"caution": 0.0},
    "the floor at zero": {"floors": False},
}
COMPETITION = {"the competition between the models": {"modelled": (1.0, 1.0)}}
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
    "competition": (COMPETITION, (100, 200)),
    "local": (LOCAL_MODEL, (300, 1000)),
    "breeding": (BREEDING, (1000, LONG)),
}


def compare(part, whole):
    """The change in the mean score, and how often a run is worse than that with the same seed."""
    changes = (part - whole).ravel()
    worse = (1 - np.sign(changes)) / 2  # a tie counts half
    errors = np.std([changes, worse], axis=1) / np.sqrt(len(changes))
    return f"{changes.mean():+.3f} ± {errors[0]:.3f}", f"{worse.mean():.0%} ± {errors[1]:.0%}"


def false_fronts(names, scores, budgets):
    """A cell with the share of runs that end below 0.95 of the best peer. Short runs have none."""
    if budgets[-1] != LONG:
        return []
    return [f"{(scores[..., -1] < 0.95 * best_peer(names, LONG)[:, None]).mean():.1%}"]


def ablation(names, seeds, groups):
    for mechanisms, budgets in map(GROUPS.get, groups):
        titles = [f"{budget:,}: {what}" for budget in budgets for what in ("score", "worse")]
        head("without", *titles, *(["false fronts"] if budgets[-1] == LONG else []))
        whole = repeated(serial, names, seeds, budgets).clip(0)
        cells = [cell for mean in whole.mean(axis=(0, 1)) for cell in (f"{mean:.3f}", "")]
        row("(nothing)", *cells, *false_fronts(names, whole, budgets))
        for title, changes in mechanisms.items():
            part = repeated(serial, names, seeds, budgets, changes).clip(0)
            cells = [cell for pair in zip(part.T, whole.T, strict=True) for cell in compare(*pair)]
            row(title, *cells, *false_fronts(names, part, budgets))
        print()
