"""Local islands on a machine that still has to compile."""

import os
import subprocess
import sys
import time

import pytest

import microga_ray as mg
from microga_ray.api import launch, run
from tests.helpers import (
    array_problem,
    curve,
    first_time,
    is_gone,
    island_above,
    lines,
    note,
    wait_for,
)

OPTIONS = {"islands": 2, "screening": False, "history": True, "seed": 1}


@pytest.fixture
def compile_until(monkeypatch, tmp_path):
    """Have compiling last until so many evaluations have begun, and then call a function."""

    def arrange(calls, then=lambda: None):
        def compile_slowly(plan):
            compile_once(plan)
            wait_for(lambda: len(lines(tmp_path / "calls")) >= calls)
            then()

        compile_once = run.compile_once
        monkeypatch.setattr(launch, "is_compiled", lambda _: False)
        monkeypatch.setattr(run, "compile_once", compile_slowly)

    return arrange


@pytest.mark.parametrize("budget", [3, 60])
def test_early_results_count_once_even_from_an_evaluation_under_way(
    compile_until, tmp_path, budget
):
    def objective(_, x):
        note(tmp_path / "calls", *x.tolist())
        if first_time(tmp_path / "long"):
            wait_for((tmp_path / "reported").exists)
        return curve(x)

    compile_until(min(budget, 10))
    problem = array_problem(objective, setup=lambda: note(tmp_path / "setups"))
    rows = mg.optimize(
        problem, evaluations=budget, callback=lambda _: (tmp_path / "reported").touch(), **OPTIONS
    ).history.to_pylist()
    designs = [" ".join(str(row[f"x{i}"]) for i in "123") for row in rows]
    assert sorted(designs) == sorted(lines(tmp_path / "calls"))
    assert len(set(designs)) == budget
    assert all(row["f1"] == row["x1"] and row["started"] >= 0 for row in rows)
    assert len(lines(tmp_path / "setups")) == 2


def test_early_designs_are_the_searchs_own_first_sample(compile_until, tmp_path):
    problem = mg.Problem(
        lambda a, b: note(tmp_path / "calls") or (a, b),
        variables={"a": mg.Real(0, 1), "b": mg.Real(0.1, 1, step=1 / 7)},
        objectives=2,
        require=["a < 0.75"],
    )
    usual = mg.optimize(problem, evaluations=10, **OPTIONS | {"islands": 1}).history
    (tmp_path / "calls").unlink()
    compile_until(7)
    early = mg.optimize(problem, evaluations=10, **OPTIONS).history
    assert early.sort_by("a").select(["a", "b"]) == usual.sort_by("a").select(["a", "b"])


def test_an_island_that_dies_early_gives_its_designs_back(compile_until, tmp_path):
    driver = os.getpid()

    def objective(n):
        note(tmp_path / "calls")
        if first_time(tmp_path / "killed"):
            island_above(driver)[0].kill()
            time.sleep(600)
        return n, -n

    compile_until(3)
    problem = mg.Problem(objective, variables={"n": mg.Integer(0, 14)}, objectives=2)
    assert sorted(mg.optimize(problem, **OPTIONS).front["n"].to_pylist()) == list(range(15))


def test_a_setup_that_fails_early_shows_its_traceback(compile_until, tmp_path):
    compile_until(2, lambda: time.sleep(0.3))
    problem = array_problem(lambda _, x: curve(x), setup=lambda: note(tmp_path / "calls") or 1 / 0)
    with pytest.raises(mg.ObjectiveError, match="ZeroDivisionError"):
        mg.optimize(problem, **OPTIONS)


def test_ctrl_c_while_compiling_ends_the_early_evaluations(compile_until, tmp_path):
    def interrupt():
        raise KeyboardInterrupt

    compile_until(2, interrupt)
    problem = array_problem(lambda x: note(tmp_path / "calls", os.getpid()) or time.sleep(600))
    with pytest.raises(KeyboardInterrupt):
        mg.optimize(problem, **OPTIONS)
    assert [is_gone(pid) for pid in lines(tmp_path / "calls")] == [True, True]


def test_an_early_worker_does_not_wait_for_numba():
    script = "import sys, microga_ray.backends.early_start; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
