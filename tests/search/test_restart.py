import numpy as np
import pytest

import microga_ray as mg
from microga_ray.problem.evaluations import Evaluations
from microga_ray.search import tuning
from microga_ray.search.adaptive.portfolio import stagnation
from microga_ray.search.archive.archive import offer_all
from microga_ray.search.designs.points import GIVEN, ORIGIN, RESTART, VIOLATION
from microga_ray.search.plan import Plan
from microga_ray.search.start import make_search

TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(12, 12)))[0]


def ripples(x):
    """A bowl full of dips, turned so that no single variable leads from one dip to the next."""
    z = (x - 1) @ TURN
    return np.column_stack([((x + 1) ** 2).sum(1), (z**2 - 10 * np.cos(2 * np.pi * z) + 10).sum(1)])


PROBLEM = mg.Problem(ripples, bounds=[(-5, 5)] * 12, objectives=2, vectorized=True)


def test_restarts_find_deeper_dips(monkeypatch):
    def deepest():
        runs = [mg.optimize(PROBLEM, evaluations=10_000, screening=False, seed=i) for i in range(9)]
        return np.median([run.F[:, 1].min() for run in runs])

    with_restarts = deepest()
    monkeypatch.setattr(tuning, "TUNING", tuning.TUNING._replace(restarts=(0.0, 0.0)))
    assert with_restarts < 0.75 * deepest()


def test_an_island_that_only_listens_stagnates_and_restarts_with_the_one_that_works():
    plan = Plan(PROBLEM.schema, mg.Adaptive(), seed=1)
    worker, listener = (make_search(plan, number, 0) for number in range(2))
    first = np.random.default_rng(0).uniform(-5, 5, (30, 12))
    for search in (worker, listener):
        search.observe_known(plan.points(Evaluations(first, ripples(first), {}), GIVEN))
    samples = 0
    while samples < 700:
        points = worker.propose(8, worker.nothing)
        points[:, plan.space.layout.f] = ripples(points[:, :12])
        points[:, VIOLATION] = 0
        samples += (points[:, ORIGIN] <= RESTART).sum()
        worker.observe(points)
        worker.update()
        listener.observe_remote(points)
        offer_all(listener.memory.archive, points)
    assert stagnation(listener.breeder.portfolio) > 0.8
    assert listener.restart.age == pytest.approx(worker.restart.age, abs=0.05)
    assert 0.6 < worker.restart.age < 0.8
    assert listener.restart.distribution.centre == pytest.approx(
        worker.restart.distribution.centre, abs=0.3
    )


def test_samples_keep_to_mixed_variables_among_failures():
    def part(rate, layers, kind, order):
        assert 1e-6 <= rate <= 1 and layers in range(1, 10) and sorted(order) == [0, 1, 2]
        return None if layers == 5 else (rate * layers, order[0] + (kind == "b") - np.log(rate))

    variables = {
        "rate": mg.Real(1e-6, 1, log=True),
        "layers": mg.Integer(1, 9),
        "kind": mg.Choice(["a", "b"]),
        "order": mg.Permutation(3),
    }
    problem = mg.Problem(part, variables=variables, objectives=2)
    result = mg.optimize(problem, evaluations=8000, screening=False, seed=1, history=True)
    assert set(result.history["status"].to_pylist()) == {"ok", "invalid"}
    assert set(result.front["layers"].to_pylist()) == {1}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("function", [lambda x: (1, 1), lambda x: (1e308 * x[0], -1e308 * x[0])])
def test_restarts_survive_flat_and_extreme_objectives(function):
    problem = mg.Problem(function, bounds=[(0, 1)] * 3, objectives=2)
    designs = mg.optimize(problem, evaluations=5000, seed=1, history=True).history
    assert np.isfinite(designs["x2"].to_numpy()).sum() == 5000
