import time

import numpy as np
import pytest

import microga_ray as mg
from microga_ray.search.adaptive import search as adaptive
from microga_ray.search.adaptive.portfolio import local_share
from microga_ray.search.plan import Plan
from microga_ray.search.surrogates import local_model as model
from tests.helpers import array_problem, beam_problem, curve


@pytest.mark.parametrize(
    "options", [{"algorithm": "paper"}, {"screening": True}, {"screening": False}]
)
def test_one_serial_seed_gives_one_result_whatever_the_clock(options):
    def dawdles(x):
        time.sleep(0.01 * (x[2] < 0.02))
        return curve(x)

    first, second, other = (
        mg.optimize(array_problem(function), evaluations=600, seed=seed, **options).front
        for function, seed in ((curve, 1), (dawdles, 1), (curve, 2))
    )
    assert first == second != other


def volume(problem, **options):
    return np.median(
        [
            mg.optimize(problem, evaluations=400, seed=seed, **options).hypervolume([2, 6])
            for seed in range(3)
        ]
    )


def test_screening_beats_plain_breeding_which_beats_the_paper():
    problem = array_problem(variables=15)
    assert (
        volume(problem, screening=True)
        > volume(problem, screening=False)
        > volume(problem, algorithm="paper")
    )


def test_the_model_has_less_say_where_it_predicts_nothing(monkeypatch):
    def late_share(function, seed):
        seen = []
        monkeypatch.setattr(
            adaptive, "local_share", lambda it: seen.append(local_share(it)) or seen[-1]
        )
        mg.optimize(array_problem(function, variables=30), evaluations=1500, seed=seed)
        return np.mean(seen[-150:])

    def rippled(x):
        return x[0], curve(x)[1] + (1 - np.cos(200 * x[1:])).sum()

    rough, smooth = ([late_share(each, seed) for seed in range(3)] for each in (rippled, curve))
    assert np.median(rough) + 0.1 < np.median(smooth)


@pytest.mark.parametrize(
    ("budget", "seconds", "screens"), [(2000, 0, True), (2001, 0, False), (2001, 0.01, True)]
)
def test_auto_screens_unless_the_budget_is_large_and_the_objective_quick(
    budget, seconds, screens, tmp_path
):
    problem = array_problem(lambda x: time.sleep(seconds) or curve(x))
    mg.optimize(
        problem, evaluations=budget, callback=lambda now: now.evaluations > 40, output=tmp_path
    )
    assert mg.load(tmp_path).screening == screens


@pytest.mark.parametrize(
    ("seconds", "islands", "models"), [(0.1, 1, True), (0.1, 16, "local"), (60, 16, True)]
)
def test_auto_allows_for_a_global_model_on_every_island(seconds, islands, models):
    plan = Plan(array_problem(curve).schema, mg.Adaptive(), 1, evaluations=3000)
    assert plan.screening_for([seconds] * 8, islands) == models


def test_the_objectives_units_do_not_matter():
    units = np.array([2.0**-30, 2.0**40])
    plain, stretched = (
        mg.optimize(array_problem(function), evaluations=400, seed=1).hypervolume(
            np.array([1.1, 1.1]) * each
        )
        for function, each in ((curve, 1), (lambda x: units * curve(x), units))
    )
    assert stretched / units.prod() == pytest.approx(plain, rel=0.005)


def test_screening_steers_away_from_a_region_that_fails():
    def cliff(x):  # the model sees the objectives improve towards the cliff
        return (x[0], 2 - x[0] - x[1]) if x[1] < 0.6 else None

    result = mg.optimize(array_problem(cliff), evaluations=600, seed=1)
    assert result.failures < 0.4 * 600  # a model blind to failures loses two thirds
    assert np.median(result.X[:, 1]) > 0.58


@pytest.mark.parametrize(
    "function",
    [
        lambda x: (1, 1),
        lambda x: (1e308 * x[0], -1e308 * x[0]),
        lambda x: (1e308 * (2 * x[0] - 1), 1 - x[0] + x[1]),
        lambda x: (round(x[0]), 0),
    ],
)
def test_screening_survives_flat_and_extreme_objectives(function):
    assert mg.optimize(array_problem(function), evaluations=200, seed=1).evaluations == 200


def test_too_many_variables_turn_screening_off():
    assert not mg.optimize(array_problem(variables=500), evaluations=100, screening=True).screening


def test_the_solver_agrees_with_numpy():
    rng = np.random.default_rng(0)
    matrix, values = rng.normal(size=(40, 40)), rng.normal(size=(40, 3))
    system = np.hstack([matrix, values])
    model.solve(system)
    assert system[:, 40:] == pytest.approx(np.linalg.solve(matrix, values))


def test_one_objective_and_a_permutation():
    angles = np.random.default_rng(0).permutation(12) * np.pi / 6
    towns = np.exp(1j * angles)
    tour = mg.Problem(
        lambda order: abs(towns[order] - np.roll(towns[order], 1)).sum(),
        variables={"order": mg.Permutation(12)},
        objectives=1,
    )
    assert mg.optimize(tour, evaluations=3000, screening=False, seed=1).F.tolist() == [
        [pytest.approx(24 * np.sin(np.pi / 12))]
    ]


def test_an_equality_with_a_tolerance_is_met():
    problem = array_problem(
        lambda x: (*curve(x), x.sum()), constraints={"total": "== 1.5 +- 0.001"}
    )
    totals = mg.optimize(problem, evaluations=1000, seed=1).X.sum(axis=1)
    assert len(totals) > 20
    assert abs(totals - 1.5).max() <= 0.001 + 1e-12


def test_a_preference_concentrates_the_front():
    whole, part = (
        mg.optimize("zdt1", seed=1, prefer=each) for each in (None, {"f1": "0.2 .. 0.3"})
    )
    assert ((part.F[:, 0] >= 0.2) & (part.F[:, 0] <= 0.3)).all()
    assert len(part.F) > 3 * ((whole.F[:, 0] >= 0.2) & (whole.F[:, 0] <= 0.3)).sum()


def test_a_preference_that_cannot_be_met_gives_the_nearest_feasible_design():
    result = mg.optimize(beam_problem(), evaluations=500, seed=1, prefer={"mass": "<= 1"})
    assert (result.status, result.front["material"].to_pylist()) == ("finished", ["alu"])


def test_a_run_stops_once_the_hypervolume_stalls():
    result = mg.optimize("zdt1", stall=2000, seed=1, screening=False)
    assert result.status == "stalled"
    assert result.evaluations % 2000 == 0
    assert result.hypervolume() > 0.865


@pytest.mark.parametrize("algorithm", ["adaptive", "paper"])
def test_a_space_on_a_log_scale_is_searched_to_its_last_design(algorithm):
    bounds = [mg.Integer(1, 2, log=True)] * 6 + [mg.Real(1, 8, log=True, step=1)]
    problem = mg.Problem(
        lambda x: (x.sum(axis=1), x[:, 0]), bounds=bounds, objectives=2, vectorized=True
    )
    result = mg.optimize(problem, evaluations=20_000, algorithm=algorithm, screening=False, seed=1)
    assert (result.status, result.evaluations) == ("exhausted", 2**6 * 8)
