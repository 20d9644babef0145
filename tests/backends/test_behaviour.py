"""One suite for all three back ends."""

import os
import sys
import threading
import time

import numba
import numpy as np
import pytest

import microga_ray as mg
from tests.helpers import (
    array_problem,
    beam_problem,
    curve,
    dominated,
    first_time,
    lines,
    note,
    wait_for,
)


@pytest.mark.parametrize("algorithm", ["adaptive", "paper"])
def test_a_run_spends_its_exact_budget_and_saves_a_true_front(anywhere, algorithm, tmp_path):
    def counted(x):
        note(tmp_path / "calls", os.getpid())
        return curve(x)

    result = mg.optimize(
        array_problem(counted),
        evaluations=700,
        algorithm=algorithm,
        output=tmp_path / "run",
        seed=1,
        **anywhere,
    )
    assert (result.status, result.evaluations, len(lines(tmp_path / "calls"))) == (
        "finished",
        700,
        700,
    )
    assert result.history["id"].to_pylist() == list(range(700))
    assert not dominated(result.F).any()
    assert pytest.approx(np.array([curve(x) for x in result.X])) == result.F
    assert result.hypervolume([1.1, 1.1]) > (0.85 if algorithm == "adaptive" else 0.7)
    assert mg.load(tmp_path / "run").front == result.front


def test_a_budget_of_one_on_four_islands_is_one_call(parallel, tmp_path):
    problem = array_problem(lambda x: note(tmp_path / "calls") or curve(x))
    result = mg.optimize(problem, evaluations=1, **parallel | {"islands": 4})
    assert result.evaluations == len(lines(tmp_path / "calls")) == len(result.F) == 1


def test_more_islands_than_cpus_do_not_hang(parallel):
    assert mg.optimize("paper2", evaluations=200, **parallel | {"islands": 6}).evaluations == 200


def test_a_stuck_island_delays_no_other(parallel, tmp_path):
    def sticks_once(x):
        if first_time(tmp_path / "stuck"):
            wait_for(lambda: len(lines(tmp_path / "calls")) == 149)
        note(tmp_path / "calls")
        return curve(x)

    result = mg.optimize(array_problem(sticks_once), evaluations=150, history=True, **parallel)
    assert result.failures == 0
    assert sorted(np.bincount(result.history["island"])) == [1, 149]


def test_cycles_seconds_and_the_callback_each_end_a_run(anywhere):
    by_cycles = mg.optimize("zdt1", cycles=25, screening=False, **anywhere)
    assert (by_cycles.status, by_cycles.data.record.cycles) == ("finished", 25)
    assert mg.optimize("zdt1", seconds=0.3, **anywhere).seconds >= 0.3
    stopped = mg.optimize(
        "zdt1", evaluations=10**9, callback=lambda now: now.evaluations > 99, **anywhere
    )
    assert stopped.status == "stopped"
    assert len(stopped.front) > 0


def test_mixed_variables_arrive_and_return_as_native_values(anywhere):
    def everything(rate, gauge, count, option, bits, order, fixed):
        kinds = [type(each) for each in (rate, gauge, count, bits, bits[0], order, order[0])]
        assert kinds == [float, float, int, list, int, list, int]
        assert sorted(order) == [0, 1, 2, 3, 4]
        assert fixed == 2.5
        cost = rate + gauge + count + sum(bits) + order[0]
        bits.clear()  # its own copy
        return {"cost": cost, "gain": cost + (option or 0), "label": f"n{count}"}

    variables = {
        "rate": mg.Real(1e-4, 1, log=True),
        "gauge": mg.Real(0.1, 0.9, step=0.1),
        "count": mg.Integer(-2, 3),
        "option": mg.Choice([None, 1, 2]),
        "bits": mg.Bits(6),
        "order": mg.Permutation(5),
        "fixed": mg.Real(2.5, 2.5),
    }
    problem = mg.Problem(everything, variables=variables, objectives={"cost": "min", "gain": "max"})
    result = mg.optimize(problem, evaluations=300, history=True, seed=1, **anywhere)
    assert result.failures == 0
    assert set(result.history["gauge"].to_pylist()) == {n / 10 for n in range(1, 10)}
    for row in result.front.to_pylist():
        assert row | problem.evaluate(row) == row


def test_constraints_hold_on_the_front(anywhere):
    result = mg.optimize(beam_problem(), evaluations=300, seed=1, **anywhere)
    assert 200 < max(result.front["stress"].to_pylist()) <= 250
    assert not dominated(result.F * [1, -1]).any()


def test_with_nothing_feasible_the_closest_designs_are_offered(anywhere):
    problem = array_problem(lambda x: (*curve(x), 1 + x[0]), constraints=1)
    result = mg.optimize(problem, evaluations=200, seed=1, **anywhere)
    assert (result.status, len(result.front), len(result.least_violating)) == ("infeasible", 0, 10)
    assert result.least_violating["g1"][0].as_py() < 1.02


@pytest.mark.parametrize("form", ["vectorised", "compiled"])
def test_other_forms_of_objective(anywhere, form):
    if form == "vectorised":
        problem = array_problem(
            lambda x: np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1]]), vectorized=True
        )
    else:
        problem = array_problem(numba.njit(lambda x: (x[0], 1 - x[0] + x[1])))
    result = mg.optimize(problem, evaluations=3000, **anywhere)
    assert (result.evaluations, result.failures) == (3000, 0)
    assert result.F[:, 1] == pytest.approx(1 - result.X[:, 0] + result.X[:, 1])


def test_setup_runs_once_on_each_island(anywhere, tmp_path):
    def load():
        note(tmp_path / "loads", os.getpid())
        return threading.Lock()  # which could not be sent

    mg.optimize(array_problem(lambda lock, x: curve(x), setup=load), evaluations=200, **anywhere)
    assert (
        1
        <= len(lines(tmp_path / "loads"))
        == len(set(lines(tmp_path / "loads")))
        <= anywhere["islands"]
    )


def test_a_failing_setup_shows_its_traceback(anywhere):
    with pytest.raises(mg.ObjectiveError, match="(?s)setup failed.*ZeroDivisionError"):
        mg.optimize(array_problem(lambda _, x: curve(x), setup=lambda: 1 / 0), **anywhere)


def test_an_objective_that_cannot_be_sent_names_the_cause(parallel):
    licence = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent.*'licence'"):
        mg.optimize(array_problem(lambda x: licence and curve(x)), **parallel)


@pytest.mark.parametrize("algorithm", ["adaptive", "paper"])
def test_an_exhausted_space_ends_the_run(anywhere, algorithm):
    variables = dict.fromkeys("abc", mg.Choice([False, True]))
    problem = mg.Problem(
        lambda a, b, c: (a + b + c, -a - 2 * b - 4 * c), variables=variables, objectives=2
    )
    result = mg.optimize(problem, evaluations=1000, algorithm=algorithm, **anywhere)
    assert (result.status, result.evaluations, len(result.F)) == ("exhausted", 8, 4)


def test_a_slow_objective_is_never_paid_for_twice(anywhere):
    def slow(a, b, c):
        time.sleep(0.004)
        return a + c, b - a

    problem = mg.Problem(slow, variables=dict.fromkeys("abc", mg.Integer(0, 50)), objectives=2)
    history = mg.optimize(problem, evaluations=300, history=True, **anywhere).history
    assert len(history.group_by(list("abc")).aggregate([])) == 300


def test_without_the_cache_designs_repeat(anywhere):
    problem = mg.Problem(
        lambda a: np.random.rand(2), variables={"a": mg.Integer(0, 3)}, objectives=2
    )
    history = mg.optimize(problem, evaluations=200, cache=False, history=True, **anywhere).history
    assert len(set(history["f1"].to_pylist())) == 200  # and no two workers share random numbers


def test_initial_designs_are_evaluated_unless_they_come_with_outputs(anywhere):
    initial = [[0.5, 0.5, 0.5], [0.25, 0.5, 0.5, -1.0, -1.0]]
    result = mg.optimize(
        array_problem(), evaluations=100, initial=initial, history=True, **anywhere
    )
    assert result.F.tolist() == [[-1, -1]]
    rows = [list(row.values()) for row in result.history.select(["x1", "x2", "x3"]).to_pylist()]
    assert (rows.count([0.5, 0.5, 0.5]), rows.count([0.25, 0.5, 0.5])) == (1, 0)


def test_a_run_resumes_on_any_back_end_and_repeats_nothing(anywhere, tmp_path):
    def objective(a, b):
        note(tmp_path / "calls", a, b)
        return {"f1": a, "f2": b - a, "sum": a + b}

    problem = mg.Problem(objective, variables=dict.fromkeys("ab", mg.Integer(0, 30)), objectives=2)
    first = mg.optimize(
        problem, evaluations=150, islands=3, backend="process", output=tmp_path / "run"
    )
    second = mg.optimize(problem, evaluations=300, output=tmp_path / "run", resume=True, **anywhere)
    assert (
        len(set(lines(tmp_path / "calls")))
        == len(lines(tmp_path / "calls"))
        == second.evaluations
        == 300
    )
    assert second.hypervolume([31, 31]) >= first.hypervolume([31, 31])
    assert second.front["sum"].null_count == 0


def test_an_external_program(anywhere, tmp_path):
    (tmp_path / "sim.sh").write_text(
        'echo "solving"; echo "a = $1"; echo "B = 1.5D+01"; [ "$1" != 3 ]'
    )
    command = mg.Command(["sh", "sim.sh", "{n}"], folder=tmp_path, workdir="work")
    problem = mg.Problem(command, variables={"n": mg.Integer(1, 6)}, objectives=["a", "b"])
    result = mg.optimize(problem, **anywhere)
    assert result.front.drop_columns("id").to_pylist() == [{"n": 1, "a": 1, "b": 15}]
    assert (result.evaluations, result.failures) == (6, 1)
    wait_for(lambda: len(list(tmp_path.glob("work/*"))) == 1)  # Ray's islands end a moment later


def test_a_pymoo_problem(anywhere):
    from pymoo.problems import get_problem

    theirs = get_problem("bnh")
    result = mg.optimize(mg.Problem.from_pymoo(theirs), evaluations=200, **anywhere)
    objectives, constraints = theirs.evaluate(result.X, return_values_of=["F", "G"])
    assert objectives == pytest.approx(result.F)
    assert constraints.max() <= 0


def test_the_users_ray_is_left_running_and_is_chosen_by_auto(users_ray):
    assert mg.optimize("paper2", evaluations=50, islands=1).data.record.backend == "ray"
    assert users_ray.get(users_ray.remote(lambda: sys.maxsize).remote()) == sys.maxsize


@pytest.mark.parametrize("algorithm", ["adaptive", "paper"])
def test_each_repeat_of_a_design_keeps_its_own_extras(anywhere, algorithm, tmp_path):
    def noisy(a):
        noise = np.random.rand()
        return {"f1": a, "f2": noise - a, "noise": noise}

    problem = mg.Problem(noisy, variables={"a": mg.Integer(0, 3)}, objectives=2)
    options = {"cache": False, "algorithm": algorithm, "output": tmp_path, "resume": True}
    for budget, place in ((100, anywhere), (110, {"backend": "serial"})):
        front = mg.optimize(problem, evaluations=budget, **options, **place).front.to_pylist()
        assert [row["noise"] - row["a"] for row in front] == [row["f2"] for row in front]
