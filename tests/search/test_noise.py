import numpy as np
import pytest

import microga_ray as mg

DEVIATION = 0.05


def true(x, y):
    return {"cost": x + (y - 0.3) ** 2, "lift": x**0.5 - (y - 0.3) ** 2, "heat": x + y}


def problem(seed=0, noisy=("cost", "lift"), **options):
    rng = np.random.default_rng(seed)

    def measured(x, y):
        results = true(x, y)
        return results | {name: results[name] + rng.normal(0, DEVIATION) for name in noisy}

    variables, senses = {"x": (0, 1), "y": (0, 1)}, {"cost": "min", "lift": "max"}
    return mg.Problem(measured, variables=variables, objectives=senses, **options)


def errors_of(front, name):
    return front[name].to_numpy() - true(front["x"].to_numpy(), front["y"].to_numpy())[name]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("noisy") / "run"
    return mg.optimize(problem(), evaluations=80, seed=1, noisy=True, output=folder), folder


def test_the_front_states_estimates_and_their_errors(run):
    front = run[0].front
    for name in ("cost", "lift"):
        errors = errors_of(front, name)
        assert abs(errors).mean() < 0.4 * DEVIATION
        assert (abs(errors) < 3 * front[f"{name}_se"].to_numpy()).mean() > 0.9
        assert np.median(front[f"{name}_se"]) < 0.5 * DEVIATION
    assert "these are estimates" in repr(run[0])


def test_the_history_keeps_raw_results_and_the_front_counts_them(run):
    front, history = run[0].front.to_pylist(), run[0].history
    designs = list(zip(history["x"].to_pylist(), history["y"].to_pylist(), strict=True))
    assert len(set(designs)) < len(designs) == 80
    assert [each["repeats"] for each in front] == [
        designs.count((each["x"], each["y"])) for each in front
    ]
    assert errors_of(history, "cost").std() == pytest.approx(DEVIATION, rel=0.25)


def test_a_saved_run_stays_noisy(run):
    result, folder = run
    assert mg.load(folder).front == result.front
    resumed = mg.optimize(problem(1), evaluations=84, output=folder, resume=True)
    assert abs(errors_of(resumed.front, "cost")).mean() < 0.4 * DEVIATION
    assert "repeats" in resumed.front.column_names


def test_the_estimates_do_not_depend_on_when_they_were_asked_for():
    plain, watched = (
        mg.optimize(problem(), evaluations=30, seed=1, noisy=True, callback=callback).front
        for callback in (None, lambda result: None)
    )
    assert plain == watched


def test_a_noisy_constraint_is_met_with_confidence_and_an_exact_output_has_no_error():
    limited = problem(noisy=("heat",), constraints={"heat": "<= 0.9"})
    front = mg.optimize(limited, evaluations=70, seed=1, noisy=True).front
    heat, error = front["heat"].to_numpy(), front["heat_se"].to_numpy()
    assert (error > 0).all()
    assert (heat + 1.644 * error <= 0.9).all()
    assert 0.8 < (heat - errors_of(front, "heat")).max() < 0.91
    assert not front["cost_se"].to_numpy().any()
    assert not errors_of(front, "cost").any()


def test_given_and_told_replicates_all_count():
    one = mg.Problem(variables={"x": mg.Integer(0, 1)}, objectives={"cost": "min"})
    given = [{"x": 0, "cost": 4.0}, {"x": 0, "cost": 6.0}, {"x": 1, "cost": 50.0}]
    optimizer = mg.Optimizer(one, initial=given, noisy=True)
    optimizer.tell([{"x": 0}] * 3, [3.0, 7.0, 5.0])
    (best,) = optimizer.result().front.to_pylist()
    assert (best["x"], best["repeats"]) == (0, 5)
    assert best["cost"] == pytest.approx(5, abs=0.3)
    assert best["cost_se"] == pytest.approx(np.std([4, 6, 3, 7, 5], ddof=1) / 5**0.5, rel=0.35)
    assert len(optimizer.ask(3)) == 3  # a noisy space is never exhausted


@pytest.mark.parametrize("seed", [0, 1])
def test_a_rugged_function_is_not_smoothed_further_than_its_repeats_allow(seed):
    rugged, rng = mg.catalog.get("dtlz1").function, np.random.default_rng(seed)

    def measured(x):
        return rugged(x[None])[0] + rng.normal(0, DEVIATION, 3)

    noisy = mg.Problem(measured, bounds=[(0, 1)] * 7, objectives=3)
    result = mg.optimize(noisy, evaluations=150, seed=seed, noisy=True)
    assert abs(result.F - rugged(result.X)).max() < 5 * DEVIATION


def test_a_long_history_is_not_reduced_to_its_luckiest_results():
    rng = np.random.default_rng(0)
    x, y = rng.random((2, 3000))
    cost, lift = (true(x, y)[name] + rng.normal(0, DEVIATION, 3000) for name in ("cost", "lift"))
    given = np.column_stack([x, y, cost, lift]).tolist()
    front = mg.Optimizer(problem(), initial=given, noisy=True).result().front
    assert abs(errors_of(front, "cost").mean()) < 0.25 * DEVIATION
    assert abs(errors_of(front, "lift").mean()) < 0.25 * DEVIATION


def test_islands_repeat_designs_and_share_them():
    result = mg.optimize(
        problem(), evaluations=60, noisy=True, islands=2, backend="process", history=True
    )
    assert len(set(result.history["x"].to_pylist())) < result.evaluations == 60
    assert abs(errors_of(result.front, "cost")).mean() < DEVIATION


@pytest.mark.parametrize(("second", "warns"), [(1.1, True), (1.0000001, False)])
def test_a_run_that_expects_no_noise_says_when_it_sees_some(second, warns):
    optimizer = mg.Optimizer(problem())
    for cost in (1.0, second):
        optimizer.tell({"x": 0.5, "y": 0.5}, {"cost": cost, "lift": 1.0})
    assert ("noisy=True" in repr(optimizer.result())) == warns


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "paper"}, "no model of noise"),
        ({"screening": False}, "needs a model"),
        ({"noisy": "yes"}, "noisy"),
    ],
)
def test_what_cannot_model_noise_is_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mg.optimize(problem(), **{"noisy": True} | options)


def test_a_name_that_the_front_needs_and_a_selection_are_refused(run):
    with pytest.raises(ValueError, match="'repeats' of its own"):
        mg.Optimizer(mg.Problem(variables={"repeats": (0, 1)}, objectives=1), noisy=True)
    with pytest.raises(ValueError, match="luckiest"):
        run[0].select()
