import numpy as np
import pytest

import microga_ray as mg
from tests.helpers import array_problem, dominated


def objective(x):
    if x[2] > 0.95:
        return None
    return {"f1": x[0], "f2": 1 - x[0] + x[1] / 100, "g": x[2], "price": x[1] + x[2], "tag": "a"}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    problem = array_problem(objective, constraints={"g": "<= 0.5"})
    folder = tmp_path_factory.mktemp("run")
    mg.optimize(problem, evaluations=600, screening=False, seed=1, output=folder)
    return mg.load(folder)


@pytest.mark.parametrize(
    ("objectives", "constraints", "senses", "most"),
    [
        (None, None, {"f1": 1, "f2": 1}, 0.5),
        (None, {"g": "<= 0.1"}, {"f1": 1, "f2": 1}, 0.1),
        (["f2", "price"], {}, {"f2": 1, "price": 1}, 1),
        ({"g": "max", "f1": "min", "price": "min"}, None, {"g": -1, "f1": 1, "price": 1}, 0.5),
    ],
)
def test_a_selection_is_every_nondominated_design(result, objectives, constraints, senses, most):
    rows = [row for row in result.history.to_pylist() if row["status"] == "ok" and row["g"] <= most]
    points = np.array([[sign * row[name] for name, sign in senses.items()] for row in rows])
    expected = [row for row, worse in zip(rows, dominated(points), strict=True) if not worse]
    selected = result.select(objectives, constraints)
    found = sorted(selected.front.to_pylist(), key=lambda row: row["id"])
    assert found == [{name: row[name] for name in found[0]} for row in expected]
    assert set(found[0]) == {"x1", "x2", "x3", "f1", "f2", "g", "price", "tag", "id"}
    assert selected.pick() in found
    assert ("this is a selection" in str(selected)) == bool(objectives or constraints)


def test_a_selection_is_not_capped_and_has_its_own_report(result, tmp_path):
    assert len(result.select().front) > len(result.front) == 100
    page = result.select(["f1", "price"], {}).report(tmp_path / "page.html").read_text()
    assert "no limit on g" in page


def test_limits_that_nothing_meets_give_the_closest_designs(result):
    selected = result.select(constraints={"price": "<= -1"})
    assert (selected.status, len(selected.front)) == ("infeasible", 0)
    prices = sorted(result.history["price"].drop_null().to_pylist())
    assert selected.least_violating["price"].to_pylist() == prices[:10]


def test_initial_results_are_among_the_candidates():
    result = mg.optimize(array_problem(), evaluations=5, initial=[[0, 0, 0, -1, -1]], history=True)
    assert result.select().front.select(["f1", "id"]).to_pylist() == [{"f1": -1, "id": None}]


@pytest.mark.parametrize(
    ("name", "message"), [("prize", "did you mean 'price'"), ("tag", "'tag'"), ("x1", "a variable")]
)
def test_what_is_no_saved_number_is_refused(result, name, message):
    with pytest.raises(ValueError, match=message):
        result.select([name])
