"""Our fronts against the cached scores of the peers.

python -m benchmarks.quality table      # every problem, at each budget
python -m benchmarks.quality islands    # 16 islands against one
python -m benchmarks.quality ablation   # each mechanism left out in turn
python -m benchmarks.quality paper      # the published settings, and `prefer`
"""

import argparse
import json
from multiprocessing import Pool

import numpy as np

import microga_ray as mg
from benchmarks import peers, suite
from benchmarks.markdown import head, row
from benchmarks.virtual import simulate
from microga_ray import indicators
from microga_ray.search.adaptive import operators, portfolio, tuning
from microga_ray.search.plan import Plan

SCORES = json.loads(peers.CACHE.read_text())
COLUMNS = {
    "300": (300, True),
    "1,000": (1000, True),
    "10,000 plain": (10_000, False),
    "10,000": (10_000, True),
}
USUAL = tuning.TUNING


def ban(choice, *options):
    return {"banned": sum(1 << (portfolio.OPTIONS * choice + option) for option in options)}


BREEDING = {
    "eviction by hypervolume": {"by_volume": False, "tournament": 0.0},
    "parents by their contribution": {"tournament": 0.0},
    "the portfolio's learning": {"floor": 1.0},
    "SBX": ban(portfolio.OPERATOR, operators.SBX),
    "differential evolution": ban(portfolio.OPERATOR, operators.DIFFERENTIAL),
    "Gaussian steps": ban(portfolio.OPERATOR, operators.STEP),
    "uniform reset": ban(portfolio.OPERATOR, operators.RESET),
    "Gaussian steps and uniform reset": ban(portfolio.OPERATOR, operators.STEP, operators.RESET),
    "mating with neighbours": ban(portfolio.SOURCE, portfolio.NEIGHBOURS),
    "parents from the population memory": ban(portfolio.SOURCE, portfolio.POPULATION)
    | {"small": 0.0},
    "neighbours and the population memory": ban(
        portfolio.SOURCE, portfolio.NEIGHBOURS, portfolio.POPULATION
    )
    | {"small": 0.0},
    "refill": {"refill": 0.0},
    "long mutations": {"long_mutations": (0.0, 0.0)},
    "restarts": {"restarts": (0.0, 0.0)},
}
SCREENING = {
    "screening": {"screened": (0.0, 0.0)},
    "the unscreened share": {"screened": (1.0, 1.0)},
    "fitting that share to the model's success": {"screened": (0.6, 0.6)},
    "breeding from the best candidates": {"rebreed": 0.0},
}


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


def volume(name, budget, front):
    scale = SCORES[name][str(budget)]
    return peers.hypervolume(front, scale["ideal"], scale["nadir"])


def serial(name, seed, budget, screening, changes):
    tuning.TUNING = USUAL._replace(**changes)
    return mg.optimize(
        as_problem(suite.case(name)), evaluations=budget, screening=screening, seed=seed
    ).F


def on_islands(name, seed, skewed):
    """50 ms for each evaluation, or up to ten times that along the first objective."""
    case, scale = suite.case(name), SCORES[name]["1000"]

    def duration(outputs):
        place = (outputs[:, 0] - scale["ideal"][0]) / (scale["nadir"][0] - scale["ideal"][0])
        return 0.05 * (1 + 9 * skewed * place.clip(0, 1) + 0.01 * np.sin(1e6 * place))

    plan = Plan(as_problem(case).schema, mg.Adaptive(), seed, evaluations=2000, screening=True)
    return simulate(plan, case.function, 16, duration).front


def volumes(names, run, budget, seeds, *args):
    """The hypervolume for each problem and seed, on the scale that the peers have at `budget`."""
    jobs = [(name, seed, *args) for name in names for seed in range(1, seeds + 1)]
    with Pool() as pool:
        fronts = pool.starmap(run, jobs, chunksize=1)
    found = [volume(job[0], budget, front) for job, front in zip(jobs, fronts, strict=True)]
    return np.reshape(found, (-1, seeds))


def shares(names, budget, screening, seeds, changes):
    best = [max(SCORES[name][str(budget)]["peers"].values()) for name in names]
    return (
        volumes(names, serial, budget, seeds, budget, screening, changes)
        / np.maximum(best, 1e-12)[:, None]
    )


def lows(names, ratios, least):
    return ", ".join(
        f"{name} {ratio:.2f}" for name, ratio in zip(names, ratios, strict=True) if ratio < least
    )


def table(names, seeds, only):
    medians = {}
    head("evaluations", "we lead on", "median share", "below 0.95")
    for title in only or [each for each in COLUMNS if str(COLUMNS[each][0]) in SCORES[names[0]]]:
        ratios = medians[title] = np.median(shares(names, *COLUMNS[title], seeds, {}), axis=1)
        row(
            title,
            f"{np.mean(ratios > 1):.0%}",
            f"{np.median(ratios):.3f}",
            lows(names, ratios, 0.95) or "none",
        )
    print()
    head("problem", *medians)
    for i, name in enumerate(names):
        row(name, *(f"{each[i]:.4f}" if each[i] < 10 else "over 10" for each in medians.values()))


def islands(names, seeds, _):
    alone, again = np.hsplit(volumes(names, serial, 10_000, 2 * seeds, 2000, True, {}), 2)
    head("run", "median share of serial", "at 0.98 or more", "below 0.95")
    for title, found in {
        "16 islands, equal times": volumes(names, on_islands, 10_000, seeds, False),
        "16 islands, one end ten times slower": volumes(names, on_islands, 10_000, seeds, True),
        "serial, with other seeds": again,
    }.items():
        ratios = (np.median(found, axis=1) + 1e-9) / (np.median(alone, axis=1) + 1e-9)
        row(
            title,
            f"{np.median(ratios):.3f}",
            f"{np.mean(ratios >= 0.98):.0%}",
            lows(names, ratios, 0.95),
        )


def ablation(names, seeds, _):
    """Short plain runs are cheap and their effects small, so they get more seeds."""
    plain = {"1,000 plain": (1000, False, 6 * seeds), "10,000 plain": (10_000, False, 2 * seeds)}
    for mechanisms, columns in ((BREEDING, plain), (SCREENING, {"1,000": (1000, True, seeds)})):
        head("without", *(f"{each}: {what}" for each in columns for what in ("share", "worse")))
        wholes = [shares(names, *column, {}) for column in columns.values()]
        row("(nothing)", *(cell for whole in wholes for cell in (mean_share(whole), "")))
        for title, changes in mechanisms.items():
            cells = []
            for whole, column in zip(wholes, columns.values(), strict=True):
                part = shares(names, *column, changes)
                cells += [mean_share(part), chance_of_worse(part, whole)]
            row(title, *cells)
        print()


def mean_share(ratios):
    return f"{ratios.clip(0, 1.2).mean():.3f}"


def chance_of_worse(part, whole):
    """How often a run of `part` loses to one of `whole`, with its error from the seeds alone."""
    losses = (1 + np.sign(whole[:, None] - part[:, :, None])) / 2
    by_seed = (losses.mean(axis=(0, 1)) + losses.mean(axis=(0, 2))) - losses.mean()
    return f"{losses.mean():.0%} ± {by_seed.std(ddof=1) / len(by_seed) ** 0.5:.0%}"


def paper(*_):
    def measure(name, **options):
        true = mg.catalog.true_front(name)
        runs = [mg.optimize(name, seed=seed, **options) for seed in range(1, 21)]
        if name == "paper4":
            found = [len(set(map(tuple, true)) & set(map(tuple, run.F))) for run in runs]
            return f"{np.mean(found):.2f} points, all 15 in {found.count(15)} seeds"
        whole = indicators.hypervolume(indicators.scaled(true, true))
        return f"{np.median([run.hypervolume() for run in runs]) / whole:.4f}"

    head("function", "serial", "four islands")
    for name in ("paper1", "paper2", "paper3", "paper4", "paper5"):
        row(name, measure(name, algorithm="paper"), measure(name, algorithm="paper", islands=4))
    row("paper4, adaptive", measure("paper4", evaluations=5000), "")
    print()
    head("ZDT1, 1,000 evaluations", "designs with f1 in 0.2 .. 0.3", "IGD+ there")
    part = (true := mg.catalog.true_front("zdt1"))[abs(true[:, 0] - 0.25) <= 0.05]
    for title, prefer in (("whole front", None), ("preferring that part", {"f1": "0.2 .. 0.3"})):
        runs = [
            mg.optimize("zdt1", evaluations=1000, seed=seed, prefer=prefer) for seed in range(1, 12)
        ]
        inside = np.median([(abs(run.F[:, 0] - 0.25) <= 0.0501).sum() for run in runs])
        row(title, int(inside), f"{np.median([run.igd_plus(part) for run in runs]):.5f}")


if __name__ == "__main__":
    parts = {each.__name__: each for each in (table, islands, ablation, paper)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--only", nargs="+", choices=COLUMNS, help="columns of the table")
    parser.add_argument("--held-out", action="store_true", help="problems not used for tuning")
    arguments = parser.parse_args()
    mg.optimize("bnh", evaluations=50)  # loads the kernels before the pool forks
    chosen = suite.HELD_OUT if arguments.held_out else suite.NAMES
    parts[arguments.part](chosen, arguments.seeds, arguments.only)
