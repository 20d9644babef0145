import json
import math

import numpy as np
import pytest

import microga_ray as mg

FRACTIONS = {f"x{i}": mg.Real(0, 1) for i in range(10)}
AT_MOST_ONE = " + ".join(FRACTIONS) + " <= 1"
TUBE = {
    "shape": mg.Choice(["bar", "tube"]),
    "radius": mg.Integer(4, 12, unit="mm"),
    "wall": mg.Integer(1, 8, unit="mm", when="shape == 'tube'"),
    "lining": mg.Choice(["none", "rubber"], when="wall > 2"),
}
RODS = 9 + 16 + 2 * 9  # bars, tubes with a thin wall, and those with a lining to choose


def blend(**x):
    assert sum(x.values()) <= 1
    return -x["x0"], -x["x1"]


def rod(shape, radius, wall, lining):
    assert (wall is None) == (shape == "bar")
    assert (lining is None) == (wall is None or wall <= 2)
    bore = radius - (wall or radius)
    return {"mass": radius**2 - bore**2, "sag": 1 / (radius**4 - bore**4)}


def rods(function=rod, **options):
    options = {"require": ["wall <= 3", "wall < radius"], "units": {"mass": "kg"}} | options
    options["require"] = [*options["require"], "wall > 1 or radius < 11"]
    return mg.Problem(function, variables=TUBE, objectives=["mass", "sag"], **options)


@pytest.mark.parametrize("algorithm", ["adaptive", "paper"])
@pytest.mark.parametrize("require", [AT_MOST_ONE, lambda **x: sum(x.values()) <= 1])
def test_a_region_of_under_a_millionth_of_the_box_is_searched(algorithm, require):
    problem = mg.Problem(blend, variables=FRACTIONS, objectives=2, require=[require])
    result = mg.optimize(problem, evaluations=2000, algorithm=algorithm, screening=False, seed=1)
    assert (result.evaluations, result.failures) == (2000, 0)
    assert np.median(-result.F.sum(axis=1)) > (0.9 if algorithm == "adaptive" else 0.6)


def test_an_empty_region_is_named_before_anything_is_evaluated(tmp_path):
    problem = mg.Problem(blend, variables=FRACTIONS, objectives=2, require=["x0 >= 0", "x1 > 2"])
    with pytest.raises(ValueError, match="the closest breaks 'x1 > 2'"):
        mg.optimize(problem, output=tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    "options", [{}, {"algorithm": "paper"}, {"backend": "process", "islands": 2}], ids=str
)
def test_each_allowed_design_is_evaluated_once_whatever_its_inactive_variables(options):
    problem = rods(require=["wall <= 3", lambda radius, wall, **_: wall is None or wall < radius])
    result = mg.optimize(problem, evaluations=500, history=True, seed=1, **options)
    designs = [tuple(row.values()) for row in result.history.select(list(TUBE)).to_pylist()]
    assert (len(designs), len(set(designs)), result.failures) == (RODS, RODS, 0)
    assert ("bar", 4, None, None) in designs
    assert result.status == "exhausted"


def test_a_run_is_resumed_with_other_units(tmp_path):
    mg.optimize(rods(), evaluations=20, output=tmp_path)
    mg.optimize(rods(units={"mass": "g"}), evaluations=99, output=tmp_path, resume=True)
    saved = mg.load(tmp_path)
    assert (saved.evaluations, saved.failures) == (RODS, 0)
    assert saved.data.schema.units == {"radius": "mm", "wall": "mm", "mass": "g"}
    assert ["g", "mm", "mm"] in map(str.split, str(saved).splitlines())
    workbook = saved.export(tmp_path / "front.xlsx")
    with pytest.raises(ValueError, match="kg"):
        mg.Optimizer(rods(), initial=workbook)


def test_given_designs_may_leave_inactive_variables_empty(tmp_path, capsys):
    file = tmp_path / "known.csv"
    file.write_text("shape,radius,wall,lining\nbar,5,,\nbar,5,7,rubber\ntube,6,4,none\ntube,6,2,\n")
    history = mg.optimize(rods(), initial=file, evaluations=2, history=True).history
    assert history["wall"].to_pylist() == [None, 2]
    assert "left out 1 row for breaking 'wall <= 3'" in capsys.readouterr().err
    file.write_text("shape,radius,wall,lining\ntube,6,,\n")
    with pytest.raises(ValueError, match="row 2, column C: variable 'wall': an empty"):
        mg.optimize(rods(), initial=file)


def test_an_earlier_runs_designs_that_a_new_requirement_rules_out_are_left_out():
    earlier = mg.optimize(rods(), history=True)
    front = mg.optimize(rods(require=["radius < 9", "wall <= 3"]), initial=earlier).front
    assert max(front["radius"].to_pylist()) == 8


def test_ask_and_tell_keep_to_the_region():
    optimizer = mg.Optimizer(rods(None), seed=1)
    with pytest.raises(ValueError, match="breaks the requirement 'wall <= 3'"):
        optimizer.tell({"shape": "tube", "radius": 9, "wall": 5, "lining": "none"}, [1, 1])
    designs = optimizer.ask(100)
    optimizer.tell(designs, [rod(**design) for design in designs])
    assert (len(designs), optimizer.result().status) == (RODS, "exhausted")


def test_vectorised_and_array_objectives_get_nan_where_a_variable_is_inactive():
    def function(x):
        assert (np.isnan(x[:, 1]) == (x[:, 0] <= 0.5)).all()
        assert (x[:, 0] < 0.9).all()
        return x[:, 0], 1 - x[:, 0]

    bounds = [(0, 1), mg.Real(0, 1, when="x1 > 0.5")]
    options = {"vectorized": True, "require": [lambda x: x[:, 0] < 0.9]}
    result = mg.optimize(
        mg.Problem(function, bounds=bounds, objectives=2, **options), evaluations=99
    )
    assert result.failures == 0
    assert (np.isnan(result.X[:, 1]) == (result.X[:, 0] <= 0.5)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"require": ["radius"]}, "not a condition"),
        ({"require": ["mass < 3"]}, "'mass' is known only after an evaluation"),
        ({"require": ["shape == 'tub'"]}, "did you mean 'tube'"),
        ({"require": [lambda radius: True]}, "must take a keyword for each variable"),
        ({"require": [lambda radius, **_: radius - 8]}, "return True or False"),
        ({"require": [lambda wall, **_: wall < 3]}, "raised an error(.|\n)*TypeError"),
    ],
)
def test_a_requirement_that_makes_no_sense_is_refused(options, message):
    with pytest.raises((ValueError, TypeError, mg.ObjectiveError), match=message):
        mg.optimize(rods(**options))


def test_conditions_may_not_go_in_a_circle():
    variables = {"a": mg.Real(0, 1, when="b > 0"), "b": mg.Real(0, 1, when="a > 0")}
    with pytest.raises(ValueError, match="circle"):
        mg.Problem(variables=variables, objectives=1)


def skipping(objectives):
    def function(x):
        if (excess := x.sum() - 1) > 0:
            return (*[math.inf] * (objectives + 1), excess)
        return (*-x[:objectives], x[5] - 0.9, excess)

    return mg.Problem(function, bounds=[(0, 1)] * 6, objectives=objectives, constraints=2)


@pytest.mark.parametrize(
    ("objectives", "options"),
    [
        (2, {"screening": False}),
        (3, {"screening": False}),
        (2, {"screening": False, "backend": "process", "islands": 2}),
        (2, {"algorithm": "paper"}),
    ],
    ids=str,
)
def test_a_skipped_simulation_guides_the_search_by_its_violation(objectives, options):
    result = mg.optimize(skipping(objectives), evaluations=3000, history=True, seed=1, **options)
    assert np.isfinite(result.F).all()
    assert len(result.front) > 3
    assert (result.failures, set(result.history["status"].to_pylist())) == (0, {"ok", "skipped"})


def test_a_run_of_nothing_but_skipped_simulations_is_saved_reported_and_resumed(tmp_path):
    options = {"output": tmp_path, "resume": True, "screening": False, "seed": 1}
    mg.optimize(skipping(2), evaluations=8, **options)
    saved = mg.load(tmp_path)
    assert (saved.status, saved.failures, len(saved.least_violating)) == ("infeasible", 0, 8)
    assert "</html>" in saved.report().read_text()
    assert len(json.loads(saved.export(tmp_path / "all.json", history=True).read_text())) == 8
    assert len(mg.Optimizer(skipping(2), initial=saved).result().least_violating) == 8
    assert len(mg.optimize(skipping(2), evaluations=500, **options).front) > 3


def test_infinity_is_a_failure_unless_a_constraint_is_broken_and_nothing_is_nan():
    optimizer = mg.Optimizer(skipping(1))
    told = [[math.inf, 0, 1], [math.inf, 0, 0], [math.nan, 0, 1], [1, math.inf, 1]]
    optimizer.tell(optimizer.ask(4), told)
    assert optimizer.result().history["status"].to_pylist() == ["skipped", *["invalid"] * 3]
