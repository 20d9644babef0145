import numpy as np
import pytest

import microga_ray as mg
from microga_ray import indicators
from microga_ray.search.adaptive.portfolio import credit, global_share, make_portfolio
from microga_ray.search.designs.points import MODELLED, SCREENED
from microga_ray.search.surrogates.gaussian_process import GaussianProcess


def bowls(x):
    return ((x - 0.3) ** 2).sum(), ((x - 0.7) ** 2).sum()


BOWLS = mg.Problem(bowls, bounds=[(0, 1)] * 5, objectives=2)


def share_of_the_true_front(result):
    true = np.array([bowls(np.full(5, each)) for each in np.linspace(0.3, 0.7, 200)])
    return result.hypervolume([0.88, 0.88]) / indicators.hypervolume(true, np.full(2, 0.88))


def evaluated(count):
    return [[*x, *bowls(x)] for x in np.random.default_rng(0).random((count, 5))]


@pytest.fixture
def fits(monkeypatch):
    """The count of designs in each fit of a Gaussian process."""
    mg.Optimizer(BOWLS)  # compiling the kernels fits a model too
    sizes, condition = [], GaussianProcess.condition

    def counted(process, data, pending):
        sizes.append(len(data.means))
        condition(process, data, pending)

    monkeypatch.setattr(GaussianProcess, "condition", counted)
    return sizes


def test_forty_evaluations_all_but_solve_a_smooth_problem():
    assert share_of_the_true_front(mg.optimize(BOWLS, evaluations=40, seed=1)) > 0.93


def test_no_model_is_fitted_without_screening(fits):
    mg.optimize(BOWLS, evaluations=40, seed=1, screening=False)
    assert not fits


def test_a_quick_objective_with_a_larger_budget_gets_the_local_model_alone(fits):
    assert mg.optimize(BOWLS, evaluations=301, seed=1).screening
    assert not fits


def test_known_results_replace_the_first_sample_and_are_fitted_only_for_a_proposal(fits):
    optimizer = mg.Optimizer(BOWLS, initial=evaluated(30), seed=1)
    assert not fits
    (design,) = optimizer.ask()
    assert fits == [30, 30]
    assert design.std() < 0.05  # the front lies on the diagonal


def test_the_local_model_takes_over_from_a_long_history(fits):
    assert len(mg.Optimizer(BOWLS, initial=evaluated(500), seed=1).ask(8)) == 8
    assert not fits


def test_designs_in_flight_are_spread_along_the_front():
    optimizer = mg.Optimizer(BOWLS, initial=evaluated(18), seed=1)
    places = np.sort([optimizer.ask()[0].mean() for _ in range(5)])
    assert np.diff(places).min() > 0.02


def test_the_global_models_share_follows_its_gains():
    def share(own_gain, others_gain):
        portfolio = make_portfolio(0)
        for _ in range(10):
            credit.py_func(portfolio, MODELLED, own_gain)
            credit.py_func(portfolio, SCREENED, others_gain)
        return global_share(portfolio)

    assert share(-1, 0.01) < 0.1 < 0.5 < share(0.01, 0.01) < 0.9 < share(0.01, -1)


def test_candidates_meet_the_requirements_and_reach_their_boundary():
    def part(shape, radius, wall):
        return radius, 2 - radius - (wall if shape == "tube" else 0)

    variables = {
        "shape": mg.Choice(["bar", "tube"]),
        "radius": mg.Real(0.1, 1),
        "wall": mg.Real(0, 1, when="shape == 'tube'"),
    }
    problem = mg.Problem(part, variables=variables, objectives=2, require=["wall < radius / 2"])
    result = mg.optimize(problem, evaluations=40, seed=1, history=True)
    rows = [(each["radius"], each["wall"]) for each in result.history.to_pylist()]
    assert len(set(rows)) == 40
    assert all(wall is None or wall < radius / 2 for radius, wall in rows)
    assert np.median([each["wall"] / each["radius"] for each in result.front.to_pylist()]) > 0.48


def test_every_design_of_a_small_space_is_proposed_once():
    variables = {"order": mg.Permutation(3), "bits": mg.Bits(2), "kind": mg.Choice(["a", "b", "c"])}
    problem = mg.Problem(
        lambda order, bits, kind: (order[0] + sum(bits), ord(kind) - order[1]),
        variables=variables,
        objectives=2,
    )
    result = mg.optimize(problem, evaluations=100, seed=1)
    assert (result.status, result.evaluations) == ("exhausted", 6 * 4 * 3)
