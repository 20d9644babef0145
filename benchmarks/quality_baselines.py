"""The other optimisers of the quality benchmark. Every evaluation that they make is saved.

python -m benchmarks.quality_baselines --peers TPE --seeds 1 2   # skips finished runs
python -m benchmarks.quality score                                  # renews the cached scores
"""

import argparse
import os
import time
import warnings
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import moocore
import numpy as np

from benchmarks import suite

RUNS = Path(os.environ.get("BASELINE_RUNS", "runs/baselines"))
LONG, GP_EVALUATIONS, BOTORCH_EVALUATIONS = 10_000, 100, 60  # of each kind of peer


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


def _pymoo_parts(case):
    """How pymoo's manual describes the variables and breeds them, for this case's kinds."""
    from pymoo.core import mixed, variable
    from pymoo.core.repair import Repair
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling

    class Round(Repair):  # so that pymoo sees duplicates and does not pay for them
        def _do(self, problem, x, **_):
            return np.where(case.discrete, np.round(x), x)

    box = {"n_var": len(case.bounds), "xl": case.box[0], "xu": case.box[1]}
    if "c" not in case.kinds:
        return box, {"repair": Round()}
    if set(case.kinds) == {"c"} and set(case.bounds) == {(0, 1)}:
        breeding = {"crossover": TwoPointCrossover(), "mutation": BitflipMutation()}
        return box, {"sampling": BinaryRandomSampling(), **breeding}
    variables = {
        i: variable.Choice(options=list(range(low, high + 1)))
        if kind == "c"
        else (variable.Real if kind == "r" else variable.Integer)(bounds=(low, high))
        for i, (kind, (low, high)) in enumerate(zip(case.kinds, case.bounds, strict=True))
    }
    unique = {"eliminate_duplicates": mixed.MixedVariableDuplicateElimination()}
    mating = mixed.MixedVariableMating(**unique)
    variables = {f"x{i}": each for i, each in variables.items()}
    return {"vars": variables}, {
        "sampling": mixed.MixedVariableSampling(),
        "mating": mating,
        **unique,
    }


def run_pymoo(name, size, case, seed):
    from pymoo.algorithms.moo import sms
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem

    class Wrapped(Problem):
        def _evaluate(self, x, out):
            if x.dtype == object and isinstance(x[0], dict):
                x = np.array([[design[key] for key in self.vars] for design in x])
            out["F"], out["G"] = np.split(case.evaluate(x.astype(float)), [case.objectives], axis=1)

    sms.hv_contributions = LeastContribution() if case.objectives > 3 else moocore.hv_contributions
    variables, operators = _pymoo_parts(case)
    problem = Wrapped(n_obj=case.objectives, n_ieq_constr=case.constraints, **variables)
    algorithm = {"nsga2": NSGA2, "sms": sms.SMSEMOA}[name](pop_size=size, **operators)
    algorithm.setup(problem, seed=seed, termination=("n_eval", LONG))
    while algorithm.has_next():
        algorithm.next()


def run_mode(case, seed):
    from fcmaes.modecpp import MODE_C
    from scipy.optimize import Bounds

    ints = case.discrete if case.discrete.any() else None
    rng = np.random.default_rng(seed)
    mode = MODE_C(case.objectives, case.constraints, Bounds(*case.box), ints=ints, rg=rng)
    spent = 0
    while spent < LONG:
        x = mode.ask()
        mode.tell(case.evaluate(x))
        spent += len(x)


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


def optuna_study(sampler, case, seed):
    """A study, and the objective to give it. GPSampler is told that results are exact."""
    import optuna

    def objective(trial):
        outputs = case.evaluate(np.array([suggest(trial, case)], float))[0].tolist()
        for i, value in enumerate(outputs[case.objectives :]):
            trial.set_constraint(f"g{i}", np.nan_to_num(value, nan=1.0))  # Optuna refuses NaN
        return outputs[: case.objectives]

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    samplers = {
        "tpe": optuna.samplers.TPESampler,
        "gp": partial(optuna.samplers.GPSampler, deterministic_objective=True),
    }
    directions = ["minimize"] * case.objectives
    return optuna.create_study(
        directions=directions, sampler=samplers[sampler](seed=seed)
    ), objective


def run_optuna(sampler, evaluations, case, seed):
    study, objective = optuna_study(sampler, case, seed)
    study.optimize(objective, n_trials=evaluations)


def run_botorch(case, seed):
    """qLogNEHVI after ten Sobol points, with exact observations. Discrete variables are rounded."""
    import torch
    from botorch.acquisition.multi_objective import logei, objective
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.utils.multi_objective import infer_reference_point, is_non_dominated
    from gpytorch.mlls import ExactMarginalLogLikelihood

    def evaluate(unit):  # BoTorch maximises
        return -torch.tensor(case.evaluate(low + unit.numpy() * (high - low)))

    torch.manual_seed(seed)
    (low, high), m = case.box, case.objectives
    box = torch.tensor([[0.0] * len(low), [1.0] * len(low)]).double()
    x = torch.quasirandom.SobolEngine(len(low), scramble=True, seed=seed).draw(10).double()
    y = evaluate(x)
    while len(x) < BOTORCH_EVALUATIONS:
        scaled = y / y.std(0).clamp_min(1e-12)
        model = SingleTaskGP(x, scaled, torch.full_like(y, 1e-6))
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        feasible = (y[:, m:] >= 0).all(1)
        known = scaled[feasible if feasible.sum() > 1 else slice(None), :m]
        acquisition = logei.qLogNoisyExpectedHypervolumeImprovement(
            model,
            infer_reference_point(known[is_non_dominated(known)]),
            x,
            objective=objective.IdentityMCMultiOutputObjective(list(range(m))),
            constraints=[lambda z, i=i: -z[..., i] for i in range(m, y.shape[1])] or None,
            prune_baseline=True,
        )
        new, _ = optimize_acqf(acquisition, box, 1, 10, 512, options={"maxiter": 200})
        x, y = torch.cat([x, new]), torch.cat([y, evaluate(new)])


PEERS = {
    "NSGA-II 40": partial(run_pymoo, "nsga2", 40),
    "NSGA-II 100": partial(run_pymoo, "nsga2", 100),
    "SMS-EMOA": partial(run_pymoo, "sms", 100),
    "MODE": run_mode,
    "TPE": partial(run_optuna, "tpe", GP_EVALUATIONS),
    "GPSampler": partial(run_optuna, "gp", GP_EVALUATIONS),
    "qLogNEHVI": run_botorch,
}


EVOLUTIONARY = list(PEERS)[:4]


def recorded(optimiser, case, *args):
    """The outputs of every evaluation that `optimiser` makes, and the CPU time at each."""
    outputs, clock = [], []

    def function(x):
        outputs.append(case.function(x))
        clock.extend([time.process_time()] * len(x))
        return outputs[-1].copy()

    optimiser(replace(case, function=function), *args)
    return np.vstack(outputs), np.array(clock)


def saved(name, peer):
    """The outputs of each finished run."""
    return [np.load(path)["outputs"] for path in sorted(RUNS.glob(f"{name} {peer} seed *.npz"))]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    parser.add_argument("--problems", nargs="+", default=suite.SET_ASIDE)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    chosen = parser.parse_args()
    warnings.simplefilter("ignore")
    RUNS.mkdir(parents=True, exist_ok=True)
    for seed, name, peer in product(chosen.seeds, chosen.problems, chosen.peers):
        if not (path := RUNS / f"{name} {peer} seed {seed}.npz").exists():
            outputs, clock = recorded(PEERS[peer], suite.case(name), seed)
            np.savez(path, outputs=outputs, clock=clock)
            print(f"{path.stem}: {clock[-1] - clock[0]:.1f} s", flush=True)


if __name__ == "__main__":
    main()
