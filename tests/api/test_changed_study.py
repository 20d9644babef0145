"""Whatever has been evaluated is used, and is never paid for again."""

import sys
from functools import partial

import numpy as np
import pytest

import microga_ray as mg
from microga_ray.problem.fingerprint import difference, fingerprint
from tests.helpers import array_problem, curve, dominated

QUICK = {"screening": False, "seed": 1}
OBJECTIVES = {"mass": "min", "sag": "min"}


def beam(width, metal, length=1.0):
    density = {"steel": 8, "alu": 3, "wood": 0.5}[metal]
    if 4 < width < 5:
        raise ValueError("no mesh")
    return {"mass": density * width * length, "sag": 9 / density / width, "cost": 20 - width}


def study(calls, low=1, high=9, metals=("steel", "alu"), more=None, **parts):
    def counted(**design):
        calls.append(tuple(design.values()))
        return beam(**design)

    variables = {"width": mg.Real(low, high, step=0.125), "metal": mg.Choice(metals)}
    return mg.Problem(
        counted, variables=variables | (more or {}), **{"objectives": OBJECTIVES} | parts
    )


CHANGES = {
    "nothing": {},
    "wider": {"high": 12},
    "narrower": {"low": 3, "high": 8},
    "new option": {"metals": ("wood", "alu", "steel")},
    "new limit": {"constraints": {"cost": "<= 15"}},
    "other objective": {"objectives": {"mass": "min", "cost": "min"}},
    "new requirement": {"require": ["width > 2"]},
}


@pytest.mark.parametrize("way", ["resume", "initial"])
@pytest.mark.parametrize("change", CHANGES)
def test_results_carry_over_to_a_changed_problem(change, way, tmp_path, capsys):
    calls, first = [], tmp_path / "first"
    before = mg.optimize(study(calls), evaluations=40, output=first, **QUICK)
    assert before.failures
    problem = study(calls, **CHANGES[change])
    options = {"evaluations": 60, "output": first, "resume": True}
    if way == "initial":
        options = {"evaluations": 20, "output": tmp_path / "second", "initial": first}
    after = mg.optimize(problem, **options, **QUICK)
    assert len(set(calls)) == len(calls) == 60
    width = problem.variables["width"]
    low = 2.1 if change == "new requirement" else width.low
    results = [
        beam(*each) for each in calls if low <= each[0] <= width.high and not 4 < each[0] < 5
    ]
    results = [each for each in results if change != "new limit" or each["cost"] <= 15]
    points = np.array([[each[name] for name in problem.objectives] for each in results])
    assert set(map(tuple, after.F)) == set(map(tuple, points[~dominated(points)]))
    assert mg.load(options["output"]).front == after.front
    assert after.report().exists()
    assert ("took" in capsys.readouterr().err) == (change != "nothing" or way == "initial")


@pytest.mark.parametrize("backend", ["serial", "process"])
def test_a_finished_run_takes_a_new_limit_without_a_new_evaluation(backend, tmp_path):
    options = {"evaluations": 40, "output": tmp_path, "resume": True} | QUICK
    mg.optimize(study([]), **options)
    result = mg.optimize(study([], constraints={"mass": "<= 20"}), backend=backend, **options)
    assert result.evaluations == 40
    assert 0 < mg.load(tmp_path).F[:, 0].max() <= 20


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"metals": ["steel"]}, "no longer has the option 'alu'"),
        ({"constraints": {"stress": "<= 1"}}, "'stress' is new"),
        ({"objectives": {"sag": "min", "mass": "min"}}, "in the order mass, sag"),
    ],
)
def test_a_change_that_the_folder_cannot_follow_is_refused(change, message, tmp_path):
    mg.optimize(study([]), evaluations=20, output=tmp_path, **QUICK)
    with pytest.raises(mg.StorageError, match=f"{message}.*initial="):
        mg.optimize(study([], **change), output=tmp_path, resume=True)


def test_a_new_variable_takes_the_earlier_value_that_is_stated(tmp_path):
    first = mg.optimize(study([]), evaluations=30, history=True, **QUICK)
    problem = study([], more={"length": mg.Real(0.5, 2)})
    with pytest.raises(ValueError, match="no variable 'length'.*assume"):
        mg.Optimizer(problem, initial=first)
    for source in (first, first.history, first.export(tmp_path / "all.xlsx", history=True)):
        result = mg.Optimizer(problem, initial=source, assume={"length": 1}).result()
        assert result.F.tolist() == first.F.tolist()
        assert set(result.front["length"].to_pylist()) == {1}


def test_a_corrected_assumption_replaces_the_initial_designs(tmp_path):
    first = mg.optimize(study([]), evaluations=8, history=True, **QUICK)
    problem = study([], more={"length": mg.Real(0.5, 2)})
    for length in (2, 1):
        optimizer = mg.Optimizer(problem, initial=first, assume={"length": length}, output=tmp_path)
    assert set(optimizer.result().select().front["length"].to_pylist()) == {1}


def test_a_chain_of_warm_starts_remembers_every_link(tmp_path):
    calls, before = [], None
    for stage in "abcd":
        mg.optimize(study(calls), evaluations=12, initial=before, output=tmp_path / stage, **QUICK)
        before = tmp_path / stage
    assert len(set(calls)) == 48


def test_a_warm_start_says_what_became_of_its_rows(tmp_path, capsys):
    rows = ["2,alu,6,1.5,x", "3,alu,9,,", "4.5,alu,failed,,", "20,alu,60,0.1,", "2,alu,6,1.5,"]
    (sheet := tmp_path / "old.csv").write_text("\n".join(["width,metal,mass,sag,who", *rows]))
    mg.optimize(study(calls := []), evaluations=1, initial=sheet, **QUICK)
    said = capsys.readouterr().err
    assert calls == [(3, "alu")]
    assert "took 1 result and 1 failure; 1 design will be evaluated, for lack of 'sag'" in said
    assert "left out 1 row that the problem does not allow (row 5, column A" in said
    assert "ignored the columns 'who'" in said


@pytest.mark.parametrize("seed", range(4))
def test_a_longer_paper_run_keeps_or_betters_its_front(seed, tmp_path):
    run = partial(
        mg.optimize, "kursawe", algorithm="paper", seed=seed, output=tmp_path, resume=True
    )
    before, after = run(evaluations=120).F, run(evaluations=160).F
    assert not dominated(np.vstack([before, after]))[len(before) :].any()


def test_a_changed_template_is_said_at_the_resume_and_ever_after(tmp_path, capsys):
    def run(load, evaluations, output="run", **options):
        (tmp_path / "model.py").write_text(f"print('f1 =', {{a}} * {load}); print('f2 =', -{{a}})")
        command = mg.Command([sys.executable, "model.py"], templates=[tmp_path / "model.py"])
        problem = mg.Problem(command, variables={"a": (0, 1)}, objectives=2)
        place = {"output": tmp_path / output, "resume": True}
        return mg.optimize(problem, evaluations=evaluations, **place, **QUICK, **options)

    run(1, 2)
    assert "WARNING" not in str(run(1, 3)) + capsys.readouterr().err
    run(3, 4)
    assert "model.py" in capsys.readouterr().err
    run(3, 5)
    for text in (str(result := mg.load(tmp_path / "run")), result.report().read_text()):
        assert "changed from evaluation 3 on" in text
    assert "since the initial results" in str(run(5, 1, "next", initial=tmp_path / "run"))


SOURCE = """
LOAD, calls, span, GRADES = 1000, 0, 4, {"steel": 235}
class Limits:
    safety = 1.5
class Beam:
    def sag(self):
        return self.span ** 3 / Limits.safety / GRADES["steel"]
def stress(x):
    beam = Beam()
    beam.span = span
    return beam.sag() * LOAD / x[0] if x[1] > 0 else round(x[1], ndigits=2)
def objective(x, factor=2):
    global calls
    calls += 1
    return factor * x[0], stress(x)
"""


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("1000", "3000", "value LOAD"),
        ("LOAD / x", "LOAD * x", "function stress"),
        ("0, 4,", "0, 5,", "value span"),
        ("1.5", "2.0", "value safety"),
        ("235", "355", "value GRADES"),
        ("** 3", "** 4", "function sag"),
        ("> 0", "> 1", "function stress"),
        ("factor=2", "factor=3", "value factor"),
        ("stress(x)\n", "-stress(x)\n", "function objective"),
        ("1000, 0", "1000, 7", None),
        ("    global", '    """Words."""\n\n    # and a comment\n    global', None),
    ],
)
def test_the_fingerprint_of_a_function_follows_what_it_computes(old, new, changed):
    def of(source):
        exec(source, names := {"__name__": "__main__"})
        return fingerprint(array_problem(names["objective"]))

    assert difference(of(SOURCE), of(SOURCE.replace(old, new))) == changed


def test_the_fingerprint_covers_partials_closures_and_objects():
    class Model:
        def __init__(self, load):
            self.load, self.calls = load, load

        def __call__(self, x):
            self.calls += 1
            return curve(x * self.load)

    def scaled(load, x):
        return curve(x * load)

    for make in (Model, partial(partial, scaled), lambda load: lambda x: scaled(load, x)):
        one, again, other = (fingerprint(array_problem(make(load))) for load in (1, 1, 2))
        assert one == again
        assert difference(one, other) in ("value load", "value argument 1")
