import numpy as np
import pandas as pd
import pytest

import microga_ray as mg
from tests.helpers import array_problem, beam_problem, curve


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (mg.Real(10, 1), "lower bound 10 is above upper bound 1"),
        (mg.Real(1), "upper bound is missing"),
        (mg.Real(0, np.inf), "must be finite"),
        (mg.Real(0, 1, log=True), "log scale needs a lower bound above 0"),
        (mg.Real(0, 1, step=0), "step must be above 0"),
        (mg.Integer(0.5, 3), "not a whole number"),
        (mg.Choice([]), "at least 1"),
        (mg.Choice("abc"), "must be a list"),
        (mg.Choice(["a", "a"]), "appears twice"),
        (mg.Bits(10_001), "at most 10,000"),
        (mg.Permutation(0), "at least 1"),
        ("wide", "neither two bounds"),
    ],
)
def test_a_bad_variable_is_named(variable, message):
    with pytest.raises((ValueError, TypeError), match=f"variable 'width': .*{message}"):
        mg.Problem(variables={"width": variable}, objectives=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objectives": {"x1": "min"}}, "'x1' names both"),
        ({"objectives": {"a": "mx"}}, "objective 'a'.*did you mean 'max'"),
        ({"objectives": 31}, "at most 30"),
        ({"objectives": ["min", "max"]}, "needs names"),
        ({"constraints": {"g": "== 1"}}, "constraint 'g'.*needs a tolerance"),
        ({"constraints": {"g": "5 .. 2"}}, "swap them"),
        ({"constraints": {"g": "about 5"}}, "cannot read"),
        ({"vectorised": True}, "did you mean 'vectorized'"),
    ],
)
def test_a_bad_problem_is_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        array_problem(**options)


def test_the_limits_themselves_are_allowed():
    problem = mg.Problem(lambda x: x[:30], bounds=[(0, 1)] * 10_000, objectives=30)
    assert mg.optimize(problem, evaluations=60).F.shape[1] == 30


def test_a_function_that_lacks_a_keyword_is_refused():
    with pytest.raises(TypeError, match="unexpected keyword argument 'width'"):
        mg.Problem(lambda widht: 0, variables={"width": (0, 1)}, objectives=1)


@pytest.mark.parametrize(
    ("given", "read"),
    [
        ("<=5", "<= 5.0"),
        ("≥ -1e3", ">= -1000.0"),
        ("2..5", "2.0 .. 5.0"),
        ((2, None), ">= 2.0"),
        ("= 5 ± 0.5", "4.5 .. 5.5"),
    ],
)
def test_limits_as_people_write_them(given, read):
    assert array_problem(constraints={"g": given}).constraints == {"g": read}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"evaluatons": 5}, "did you mean 'evaluations'"),
        ({"evaluations": 0}, "evaluations must be at least 1"),
        ({"backend": "serial", "islands": 2}, "has one island"),
        ({"islands": 513}, "at most 512"),
        ({"algorithm": "nsga"}, "choose from adaptive, paper"),
        ({"algorithm": mg.Paper(bits=(4, 4))}, "2 entries for 3"),
        ({"prefer": {"f3": "<= 1"}}, "unknown objective 'f3'"),
        ({"resume": True}, "needs the output"),
        ({"timeout": 0}, "above 0"),
        ({"address": "http://127.0.0.1:8265"}, "microga-ray submit"),
    ],
)
def test_a_wrong_argument_is_refused_before_any_evaluation(options, message, untouched_problem):
    with pytest.raises((ValueError, TypeError), match=message):
        mg.optimize(untouched_problem, **options)


@pytest.mark.parametrize(
    ("function", "vectorized", "message"),
    [
        (lambda x: (1, 2, 3), False, r"returned 3 values; return 2 \(f1, f2\)"),
        (lambda x: {"f1": 1, "F2": 2}, False, "returned no 'f2'"),
        (lambda x: (1, "2"), False, "'f2' is '2'"),
        (lambda x: x, True, r"returned shape \(\d+, 3\)"),
    ],
)
def test_a_return_of_the_wrong_shape_is_explained(function, vectorized, message):
    with pytest.raises(mg.ObjectiveError, match=message):
        mg.optimize(array_problem(function, vectorized=vectorized))


def test_an_objective_may_spoil_its_input_and_reuse_its_output():
    buffer = np.zeros(2)

    def careless(x):
        buffer[:] = curve(x)
        x[:] = -1
        return buffer

    result = mg.optimize(array_problem(careless), evaluations=3000)
    assert pytest.approx(np.array([curve(x) for x in result.X])) == result.F


def test_names_that_the_history_uses_itself_get_a_suffix(tmp_path):
    problem = mg.Problem(
        lambda id: {"error": id, "seconds": -id, "status": "mine"},
        variables={"id": (0, 1)},
        objectives=["error", "seconds"],
    )
    mg.optimize(problem, evaluations=20, output=tmp_path)
    result = mg.optimize(problem, evaluations=40, output=tmp_path, resume=True)
    assert result.history.column_names[6:] == [
        "id_value",
        "error_value",
        "seconds_value",
        "status_value",
    ]
    assert result.front.column_names[:3] == ["id", "error", "seconds"]


def test_an_objective_can_be_constrained_too():
    problem = array_problem(constraints={"f1": ">= 0.5"})
    assert 0.5 <= mg.optimize(problem, evaluations=300, seed=1).F[:, 0].min() < 0.52


def test_choices_may_be_any_objects(tmp_path):
    problem = mg.Problem(
        lambda f, x: (f(x), x),
        variables={"f": mg.Choice([np.cos, np.exp]), "x": (0.1, 1)},
        objectives=2,
    )
    result = mg.optimize(problem, evaluations=100, output=tmp_path)
    assert (result.pick()["f"], mg.load(tmp_path).pick()["f"]) == (np.cos, "cos")


def test_a_mixed_pymoo_problem_with_an_equality():
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.core.variable import Choice, Integer, Real

    class Theirs(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"], out["H"] = [x["r"], len(x["c"]) - x["r"]], [x["n"] - 3]

    variables = {
        "r": Real(bounds=(0, 1)),
        "n": Integer(bounds=(0, 9)),
        "c": Choice(options=["a", "bb"]),
    }
    front = mg.optimize(
        mg.Problem.from_pymoo(Theirs(vars=variables, n_obj=2, n_eq_constr=1)),
        evaluations=300,
        seed=1,
    ).front
    assert set(front["n"].to_pylist()) == {3}


@pytest.mark.parametrize("algorithm", ["adaptive", "paper"])
def test_ask_and_tell_in_any_order(algorithm):
    problem, dice = beam_problem(), np.random.default_rng(0)
    optimizer, out = mg.Optimizer(problem, algorithm=algorithm, seed=1), []
    for _ in range(60):
        out += optimizer.ask(7)
        dice.shuffle(out)
        told, out = out[:6], out[6:]
        optimizer.tell(told[0], None)
        optimizer.tell(told[1:], [problem.function(**design) for design in told[1:]])
    optimizer.tell({"width": 10, "plies": 8, "material": "steel"}, [0.1, 1, 0])
    with pytest.raises(ValueError, match="returned 2 values"):
        optimizer.tell(out[0], [1, 2])
    result = optimizer.result()
    assert (result.evaluations, result.failures, len(result.history)) == (361, 60, 361)
    assert result.F[0].tolist() == [0.1, 1]
    assert len(result.F) > 20


def test_asking_an_exhausted_space_gives_fewer():
    optimizer = mg.Optimizer(mg.Problem(variables={"bits": mg.Bits(3)}, objectives=1))
    assert len({tuple(each["bits"]) for each in optimizer.ask(100)}) == 8
    assert optimizer.ask(1) == []


@pytest.mark.parametrize(
    "pack", [lambda a, b: [a, b], lambda a, b: pd.DataFrame({"f2": b, "f1": a})]
)
def test_vectorised_columns_are_never_taken_for_rows(pack):
    problem = array_problem(lambda x: pack(x[:, 0], 5 - x[:, 0]), vectorized=True)
    history = mg.optimize(problem, evaluations=18, history=True).history
    assert history["f1"] == history["x1"]


@pytest.mark.parametrize(
    "function",
    [
        lambda x: (x[:, :2], x[:, 2:]),
        lambda x: pd.DataFrame({"g1": x[:, 2], "f1": x[:, 0], "f2": x[:, 1]}),
    ],
)
def test_one_design_of_a_vectorised_objective_is_read_as_in_a_run(function):
    problem = array_problem(function, constraints=1, vectorized=True)
    assert problem.evaluate([0.1, 0.2, 0.3]) == {"f1": 0.1, "f2": 0.2, "g1": 0.3}


def test_what_pandas_labels_is_told_by_name():
    optimizer = mg.Optimizer(mg.Problem(variables={"w": (0, 9), "h": (0, 9)}, objectives=2))
    frame = pd.DataFrame({"h": [1, 2], "w": [3, 4], "f2": [5, 6], "f1": [8, 7]})
    optimizer.tell(frame.iloc[0], frame.iloc[0])
    optimizer.tell(frame[1:], frame[1:])
    result = optimizer.result()
    assert (result.X.tolist(), result.F.tolist()) == ([[4, 2], [3, 1]], [[7, 6], [8, 5]])
    assert result.pick(weights=pd.Series({"f2": 1, "f1": 0}))["f2"] == 5
