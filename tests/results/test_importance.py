import numpy as np
import pytest

import microga_ray as mg
from microga_ray.results.analysis.regression import Regression
from tests.helpers import array_problem

G_WEIGHTS = np.array([0, 1, 4.5, 9, 99, 99])
G_PARTS = 1 / 3 / (1 + G_WEIGHTS) ** 2


def ishigami(x):
    a, b, c = np.pi * (2 * x - 1)
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def sobol_g(x):
    return np.prod((abs(4 * x - 2) + G_WEIGHTS) / (1 + G_WEIGHTS))


def sampled(function, variables, count):
    """The importance from a uniform sample, given as initial designs with their results."""
    rows = [
        {f"x{i + 1}": value for i, value in enumerate(x)} | {"f1": function(x)}
        for x in np.random.default_rng(1).random((count, variables))
    ]
    problem = array_problem(function, variables, objectives=1)
    return mg.optimize(problem, initial=rows, evaluations=1, history=True, seed=1).importance()


@pytest.mark.parametrize(
    ("function", "totals"),
    [
        (ishigami, [0.558, 0.442, 0.244]),
        (sobol_g, G_PARTS / (1 + G_PARTS)),
        (lambda x: 1e12 * x @ np.arange(5), np.arange(5) ** 2),
        (lambda x: (x[0] - 0.5) * (x[1] - 0.5), [1, 1, 0]),
    ],
)
def test_shares_match_known_total_sobol_indices(function, totals):
    found = sampled(function, len(totals), 300)
    assert list(found["f1"].values()) == pytest.approx(totals / np.sum(totals), abs=0.05)
    assert found.fit["f1"] > 0.9 and not found.logarithmic


def test_an_output_that_a_few_designs_dominate_gets_the_shares_of_its_logarithm():
    found = sampled(lambda x: 1 / ((x[0] + 1e-4) ** 3 * (x[1] + 1e-4)), 3, 60)
    assert found.logarithmic == {"f1"}
    assert list(found["f1"].values()) == pytest.approx([0.9, 0.1, 0], abs=0.05)
    assert "on a log scale" in str(found)


def test_the_crowded_history_of_a_search_gives_the_shares_of_the_whole_box():
    def objective(size, metal, idle, fixed):
        return {"f1": size + {"a": 0, "b": 1}[metal], "f2": -size}

    variables = {"size": (0, 1), "metal": mg.Choice(["a", "b"]), "idle": (0, 1), "fixed": (2, 2)}
    problem = mg.Problem(objective, variables=variables, objectives=2)
    found = mg.optimize(problem, evaluations=500, history=True, screening=False).importance()
    assert found["f1"] == pytest.approx(
        {"size": 0.25, "metal": 0.75, "idle": 0, "fixed": 0}, abs=0.04
    )
    assert str(found).splitlines()[1] == "f2: size (100%); R² 1.00"


@pytest.mark.parametrize("count", [5, 14, 40, 200])
def test_noise_gets_no_shares(count):
    random = np.random.default_rng(count)
    found = sampled(lambda x: random.normal(), 4, count)
    assert found == {"f1": {}}
    assert "f1: too little data" in str(found)


def test_a_constant_output_and_a_missing_history_are_explained():
    assert sampled(lambda x: 3.0, 2, 30).notes == {"f1": "the same in every design"}
    with pytest.raises(ValueError, match="history=True"):
        mg.optimize(array_problem(), evaluations=20).importance()


def test_the_gradient_is_that_of_the_posterior():
    random = np.random.default_rng(0)
    features, values, owners = random.random((12, 3)), random.random(12), np.array([0, 1, 1])
    standard = (values - values.mean()) / values.std()

    def cost(logs):
        scaled = features / np.exp(logs[owners])
        r = 5**0.5 * np.linalg.norm(scaled[:, None] - scaled, axis=2)
        kernel = np.exp(logs[2]) * (1 + r + r**2 / 3) * np.exp(-r) + np.exp(logs[3]) * np.eye(12)
        prior = (logs - [np.log(2) / 2, np.log(2) / 2, 1, -6]) / [1.5, 1.5, 2, 4]
        fit = standard @ np.linalg.solve(kernel, standard) + np.linalg.slogdet(kernel)[1]
        return (fit + prior @ prior) / 2

    logs = np.array([-0.5, 0.3, 0.2, -2.0])
    slopes = [(cost(logs + step) - cost(logs - step)) / 2e-5 for step in 1e-5 * np.eye(4)]
    gradient = Regression(features, owners, values, False, logs).gradient()
    assert gradient == pytest.approx(slopes, rel=1e-4)
