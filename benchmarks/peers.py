"""The other optimisers of the quality benchmark, and the cache of their scores.

python -m benchmarks.peers    # hours of CPU; finished runs are kept in runs/peers
"""

import json
import warnings
from functools import partial
from itertools import product
from multiprocessing import Pool
from pathlib import Path

import moocore
import numpy as np

from benchmarks import suite

CACHE = Path(__file__).parent / "data" / "peers.json"
RUNS = Path("runs/peers")
SEEDS = range(1, 12)
POINTS = 100


def front(case, outputs):
    """The feasible nondominated objectives, thinned to 100 by hypervolume contribution."""
    feasible = outputs[(outputs[:, case.objectives :] <= 0).all(axis=1), : case.objectives]
    points = moocore.filter_dominated(feasible) if len(feasible) else feasible
    while len(points) > POINTS:
        reference = points.max(axis=0) + 0.1 * np.ptp(points, axis=0)
        points = np.delete(points, moocore.hv_contributions(points, ref=reference).argmin(), 0)
    return points


def hypervolume(points, ideal, nadir):
    scaled = (points - ideal) / (np.array(nadir) - ideal)
    return float(moocore.hypervolume(scaled, ref=1.1)) if len(points) else 0.0


class LeastContribution:
    """Stands in for `hv_contributions` in SMS-EMOA's loop that drops the least contributor.

    Dropping a point can only raise the others' contributions, so old values are lower bounds and
    only the smallest needs computing again. The choices are the same, and with five objectives a
    run takes seconds and not minutes.
    """

    points = bounds = None

    def __call__(self, points, ref):
        if not np.array_equal(points, self.points):
            self.bounds = np.full(len(points), -np.inf)
        exact = set()
        while (least := int(self.bounds.argmin())) not in exact:
            overlaps = np.maximum(np.delete(points, least, 0), points[least])
            covered = moocore.hypervolume(moocore.filter_dominated(overlaps), ref=ref)
            self.bounds[least] = np.prod(ref - points[least]) - covered
            exact.add(least)
        bounds = self.bounds
        self.points, self.bounds = np.delete(points, least, 0), np.delete(bounds, least)
        return bounds


def run_pymoo(name, size, case, seed):
    from pymoo.algorithms.moo import sms
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.core.repair import Repair

    class Wrapped(Problem):
        def _evaluate(self, x, out):
            out["F"], out["G"] = np.split(case.evaluate(x), [case.objectives], axis=1)

    class Round(Repair):  # so that pymoo sees duplicates and does not pay for them
        def _do(self, problem, x, **_):
            return np.where(case.discrete, np.round(x), x)

    sms.hv_contributions = LeastContribution() if case.objectives > 3 else moocore.hv_contributions
    low, high = case.box
    problem = Wrapped(len(low), case.objectives, case.constraints, xl=low, xu=high)
    algorithm = {"nsga2": NSGA2, "sms": sms.SMSEMOA}[name](pop_size=size, repair=Round())
    algorithm.setup(problem, seed=seed, termination=("n_eval", 10_000))
    fronts = {}
    for budget in (1000, 10_000):
        while algorithm.evaluator.n_eval < budget and algorithm.has_next():
            algorithm.next()
        fronts[budget] = front(case, np.hstack(algorithm.pop.get("F", "G")))
    return fronts


def run_mode(case, seed):
    from fcmaes.modecpp import MODE_C
    from scipy.optimize import Bounds

    ints = case.discrete if case.discrete.any() else None
    rng = np.random.default_rng(seed)
    mode = MODE_C(case.objectives, case.constraints, Bounds(*case.box), ints=ints, rg=rng)
    fronts, spent = {}, 0
    for budget in (1000, 10_000):
        while spent < budget:  # whole generations of 64, so MODE gets a few evaluations more
            x = mode.ask()
            mode.tell(case.evaluate(x))
            spent += len(x)
        fronts[budget] = front(case, case.evaluate(mode.population()))
    return fronts


def suggest(trial, case):
    return [
        trial.suggest_float(f"x{i}", low, high)
        if kind == "r"
        else trial.suggest_int(f"x{i}", low, high)
        if kind == "i"
        else trial.suggest_categorical(f"x{i}", range(low, high + 1))
        for i, ((low, high), kind) in enumerate(
            zip(case.bounds, case.kinds or "r" * len(case.bounds), strict=True)
        )
    ]


def run_tpe(case, seed):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    outputs = []

    def objective(trial):
        outputs.append(case.evaluate(np.array([suggest(trial, case)], float))[0])
        return outputs[-1][: case.objectives].tolist()

    def constraints(trial):
        return outputs[trial.number][case.objectives :].tolist()

    sampler = optuna.samplers.TPESampler(
        seed=seed, constraints_func=constraints if case.constraints else None
    )
    study = optuna.create_study(directions=["minimize"] * case.objectives, sampler=sampler)
    study.optimize(objective, n_trials=300)
    return {300: front(case, np.array(outputs))}


PEERS = {
    "NSGA-II 40": partial(run_pymoo, "nsga2", 40),
    "NSGA-II 100": partial(run_pymoo, "nsga2", 100),
    "SMS-EMOA": partial(run_pymoo, "sms", 100),
    "MODE": run_mode,
    "TPE": run_tpe,
}


def scale(runs):
    """Ideal and nadir from the peers alone: the best value found, and the median seed's nadir."""
    pooled = [np.vstack(fronts) for fronts in zip(*runs.values(), strict=False)]
    pooled = [moocore.filter_dominated(points) for points in pooled if len(points)]
    ideal = np.vstack(pooled).min(axis=0)
    nadir = np.median([points.max(axis=0) for points in pooled], axis=0)
    return ideal.tolist(), np.where(nadir > ideal, nadir, ideal + 1).tolist()


def saved(name, peer, seed):
    return RUNS / f"{name} {peer} {seed}.npz"


def run(name, peer, seed):
    warnings.simplefilter("ignore")
    if not saved(name, peer, seed).exists():
        fronts = PEERS[peer](suite.case(name), seed)
        np.savez(saved(name, peer, seed), **{str(n): points for n, points in fronts.items()})


def score(name):
    """Each budget's scale, and each peer's median hypervolume over the runs that are there."""
    runs = {}
    for peer in PEERS:
        for path in filter(Path.exists, (saved(name, peer, seed) for seed in SEEDS)):
            for budget, points in np.load(path).items():
                runs.setdefault(budget, {}).setdefault(peer, []).append(points)
    scores = {}
    for budget, peers in runs.items():
        ideal, nadir = scale(peers)
        medians = {
            peer: np.median([hypervolume(points, ideal, nadir) for points in fronts])
            for peer, fronts in peers.items()
        }
        seeds = min(map(len, peers.values()))
        scores[budget] = {"ideal": ideal, "nadir": nadir, "seeds": seeds, "peers": medians}
    return scores


def write_cache():
    names = suite.NAMES + suite.HELD_OUT
    lines = [f" {json.dumps(name)}: {json.dumps(score(name))}" for name in names]
    CACHE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    RUNS.mkdir(parents=True, exist_ok=True)
    work = [(name, peer, seed) for seed in SEEDS for name in suite.NAMES for peer in PEERS]
    work += product(suite.HELD_OUT, PEERS.keys() - {"TPE"}, SEEDS)
    with Pool() as pool:
        pool.starmap(run, sorted(work, key=lambda job: job[1] == "TPE"), chunksize=1)
    write_cache()


if __name__ == "__main__":
    main()
