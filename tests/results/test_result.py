import csv
import json

import numpy as np
import pytest

import microga_ray as mg

FRONT = {"a": (1, 10), "b": (2, 70), "c": (5, 90), "d": (10, 100), "=SUM(A1)": (11, 101)}


def known(front=FRONT, **options):
    problem = mg.Problem(
        lambda name: front[name],
        variables={"name": mg.Choice(front)},
        objectives={"mass": "min", "lift": "max"},
    )
    return mg.optimize(problem, **options)


@pytest.mark.parametrize(
    ("how", "name"),
    [
        ({}, "b"),
        ({"weights": {"mass": 1, "lift": 2}}, "c"),
        ({"weights": {"mass": 1}}, "a"),
        ({"target": {"mass": 9.5}}, "d"),
        ({"target": [4, 85]}, "c"),
        ({"limits": {"mass": "<= 6"}, "weights": {"lift": 1}}, "c"),
    ],
)
def test_picking(how, name):
    assert known().pick(**how)["name"] == name


def test_a_front_without_a_knee_gives_its_most_balanced_design():
    assert known({"a": (0, 0), "b": (6, 4), "c": (10, 10)}).pick()["name"] == "b"


def test_a_stray_design_does_not_make_a_corner_the_knee():
    sphere = [(1, 0, 0), (0, 1, 0), (0.001, 0.001, 1), (0.58, 0.58, 0.58), (0, 0, 1.1)]
    problem = mg.Problem(lambda at: sphere[at], variables={"at": mg.Integer(0, 4)}, objectives=3)
    assert mg.optimize(problem).pick()["at"] == 3


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"limits": {"mass": "<= 0"}}, "runs from 1 to 11"),
        ({"weights": {"mas": 1}}, "did you mean 'mass'"),
        ({"weights": [-1, 1]}, "negative"),
    ],
)
def test_a_pick_that_cannot_be_made_says_why(how, message):
    with pytest.raises(ValueError, match=message):
        known().pick(**how)


def test_indicators_respect_min_and_max():
    result = known({"a": (1, 2), "b": (3, 5)})
    assert result.hypervolume({"lift": 0, "mass": 4}) == 2 * 2 + 1 * 5
    assert result.epsilon([[1, 3], [3, 5]]) == 1
    assert result.igd_plus([[1, 3], [3, 5]]) == 0.5
    assert result.igd_plus(result) == 0


def test_the_hypervolume_of_many_objectives_is_close():
    from microga_ray import indicators

    assert indicators.hypervolume(np.zeros((1, 8)), np.arange(1.0, 9)) == pytest.approx(
        40320, rel=0.01
    )


def test_exports_hold_no_formula_and_read_back(tmp_path):
    result = known()
    with open(result.export(tmp_path / "front.csv"), encoding="utf-8-sig", newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)] == [*"abcd", "'=SUM(A1)"]
    assert (
        json.loads(result.export(tmp_path / "front.json").read_text()) == result.front.to_pylist()
    )
    again = known(initial=tmp_path / "front.csv")
    assert again.evaluations == 0
    assert again.front.drop_columns("id") == result.front.drop_columns("id")


def test_a_result_displays_as_text_html_and_a_figure():
    result = known({"<b>": (1, 2)})
    assert "front of 1 design" in repr(result)
    assert "&lt;b&gt;" in result._repr_html_()
    assert list(result.plot().data[0].x) == [1]


def test_a_reference_result_is_matched_by_the_objectives_names():
    def told(*objectives):
        optimizer = mg.Optimizer(mg.Problem(bounds=[(0, 1)], objectives=objectives))
        optimizer.tell([0.5], {"a": 1, "b": 5, "c": 0})
        return optimizer.result()

    assert told("a", "b").igd_plus(told("b", "a")) == 0
    with pytest.raises(ValueError, match="the reference has the objectives"):
        told("a", "b").epsilon(told("a", "c"))
