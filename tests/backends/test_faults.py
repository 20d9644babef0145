"""Faults of the objective and of the workers, with real processes."""

import contextlib
import ctypes
import os
import signal
import subprocess
import time

import numpy as np
import psutil
import pytest

import microga_ray as mg
from microga_ray.execution import setup_limit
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


def test_failures_are_recorded_and_kept_off_the_front(anywhere):
    def flaky(x):
        if x[1] > 0.9:
            raise RuntimeError(f"mesh broke at {x[1]}")
        bad = [None, (np.nan, 0, 0), (0, -np.inf, 0), (0, 0, np.nan), (0, 0), "text"]
        return bad[int(x[2] * 60)] if x[2] < 0.1 else (*curve(x), -1)

    initial = [[0.5, 0.5, (i + 0.5) / 60] for i in range(6)] + [[0.5, 0.95, 0.5], [0.5, 0.96, 0.5]]
    result = mg.optimize(
        array_problem(flaky, constraints=1),
        evaluations=300,
        initial=initial,
        history=True,
        **anywhere,
    )
    rows = result.history.to_pylist()
    for row in rows:
        expected = "error" if row["x2"] > 0.9 else "invalid" if row["x3"] < 0.1 else "ok"
        assert (row["status"], row["error"] is None) == (expected, expected == "ok")
    assert result.failures == sum(row["status"] != "ok" for row in rows) >= 8
    assert (result.X[:, 1] <= 0.9).all() and (result.X[:, 2] >= 0.1).all()
    assert len([each for each in result.data.record.causes if "mesh broke" in each.cause]) == 1


def test_retries_try_again_and_count_against_the_budget(anywhere, tmp_path):
    def fails_once(x):
        assert not first_time(tmp_path / x.tobytes().hex())
        return curve(x)

    result = mg.optimize(array_problem(fails_once), evaluations=200, retries=1, **anywhere)
    assert result.evaluations == 200
    assert 100 <= result.failures == len(list(tmp_path.iterdir())) <= 110


def test_a_run_whose_first_evaluations_all_fail_stops_with_the_traceback(anywhere):
    def misspelt(x):
        return {}["lift"]

    with pytest.raises(mg.ObjectiveError, match="(?s)in misspelt.*KeyError: 'lift'") as caught:
        mg.optimize(array_problem(misspelt), evaluations=10**6, **anywhere)
    assert caught.value.result.evaluations < 1000


@pytest.mark.parametrize("hang", ["loop", "c"])
def test_a_timeout_kills_the_evaluation_with_its_children(anywhere, hang, tmp_path):
    def hangs(x):
        if x[0] == 0.125:
            note(tmp_path / "pids", os.getpid())
            note(tmp_path / "pids", subprocess.Popen(["sleep", "600"], start_new_session=True).pid)
            while hang == "loop":
                pass
            ctypes.PyDLL(None).sleep(600)  # holds the interpreter
        return curve(x)

    result = mg.optimize(
        array_problem(hangs),
        evaluations=80,
        timeout=1.5,
        initial=[[0.125, 1, 1]],
        history=True,
        **anywhere,
    )
    (row,) = [row for row in result.history.to_pylist() if row["status"] != "ok"]
    assert (row["status"], row["x1"], result.evaluations) == ("timeout", 0.125, 80)
    assert [is_gone(pid) for pid in lines(tmp_path / "pids")] == [True, True]


def test_a_simulator_that_times_out_leaves_its_last_words(anywhere, tmp_path):
    command = mg.Command(
        ["sh", "-c", "echo f1=1; echo diverging >&2; sleep $0", "{n}"], workdir=tmp_path
    )
    problem = mg.Problem(command, variables={"n": mg.Choice([0, 600])}, objectives=1)
    errors = (
        mg.optimize(problem, timeout=1.5, history=True, **anywhere).history["error"].drop_null()
    )
    wait_for(lambda: len(list(tmp_path.iterdir())) == 1)  # Ray's islands end a moment later
    assert [
        str(next(tmp_path.iterdir())) in each and "diverging" in each for each in errors.to_pylist()
    ] == [True]


def test_crashes_are_blamed_on_the_design_that_did_it(parallel):
    def crashes(n):
        if n % 100 == 1:
            ctypes.string_at(0)
        if n % 100 == 2:
            os._exit(3)
        if n % 100 == 3:
            os.kill(os.getpid(), signal.SIGKILL)
        return n, -n

    problem = mg.Problem(crashes, variables={"n": mg.Integer(0, 299)}, objectives=2)
    result = mg.optimize(problem, retries=1, history=True, **parallel)
    crashed = [row for row in result.history.to_pylist() if row["status"] == "crashed"]
    assert sorted(row["n"] for row in crashed) == sorted(
        2 * [n for n in range(300) if 0 < n % 100 < 4]
    )
    for row in crashed:
        assert ["SIGSEGV", "exit code 3", "SIGKILL"][row["n"] % 100 - 1] in row["error"]
    assert (result.status, result.evaluations) == ("exhausted", 309)


def actors(ray, kind):
    from ray._private.state import actors

    return [
        each["Pid"]
        for each in actors().values()
        if each["ActorClassName"] == kind and each["State"] == "ALIVE"
    ]


def deaths(result):
    return [each.kind for each in result.data.record.events if each.kind != "waiting"]


def run_with_kills(tmp_path, victims, options):
    """Kill the processes that `victims` finds, twice in the course of a run."""

    def slow(x):
        time.sleep(0.01 if (tmp_path / "killed").exists() else 0.1)
        note(tmp_path / "calls", os.getpid(), repr(float(x[0])), repr(float(x[1])))
        return curve(x)

    moments = [60, 20]

    def kill(now):
        recovered = now.data.record.islands_alive == 2 and len(deaths(now)) + len(moments) == 2
        if moments and now.evaluations >= moments[-1] and recovered:
            moments.pop()
            os.kill(victims()[0], signal.SIGKILL)
        elif not moments:
            (tmp_path / "killed").touch()

    result = mg.optimize(
        array_problem(slow), evaluations=500, history=True, callback=kill, **options
    )
    assert not moments
    assert (result.status, result.evaluations) == ("finished", 500)
    wait_for(lambda: all(is_gone(line.split()[0]) for line in lines(tmp_path / "calls")))
    return result, lines(tmp_path / "calls")


def test_a_dead_island_is_replaced_and_its_work_is_safe(parallel, tmp_path, request):
    def islands():
        if parallel["backend"] == "ray":
            return actors(request.getfixturevalue("users_ray"), "IslandActor")
        worker = psutil.Process(int(lines(tmp_path / "calls")[-1].split()[0]))
        return [worker.parent().parent().pid]

    result, calls = run_with_kills(tmp_path, islands, parallel)
    assert deaths(result) == ["restart"] * 2
    assert result.failures == 0
    assert len(calls) - 500 <= 2 * 4  # only those not yet reported


def test_a_dead_archive_comes_back_with_its_state(users_ray, tmp_path):
    options = {"backend": "ray", "islands": 2}
    result, calls = run_with_kills(tmp_path, lambda: actors(users_ray, "ArchiveActor"), options)
    assert deaths(result) == ["archive"] * 2
    recorded = [(row["x1"], row["x2"]) for row in result.history.to_pylist()]
    assert sorted(recorded) == sorted(tuple(map(float, line.split()[1:])) for line in calls)
    assert result.F[:, 1].min() == min(result.history["f2"].to_pylist())


def test_a_setup_that_hangs_does_not_outlast_the_run(anywhere, monkeypatch):
    def wait_for_a_licence():
        while True:
            with contextlib.suppress(Exception):
                time.sleep(600)

    monkeypatch.setattr(setup_limit, "LEAST", 0)
    problem = array_problem(lambda _, x: curve(x), setup=wait_for_a_licence)
    for timeout in [None, 600] if anywhere["backend"] == "serial" else [None]:
        with pytest.raises(mg.ObjectiveError, match="setup had not returned after 0.3 s"):
            mg.optimize(problem, seconds=0.3, timeout=timeout, screening=False, **anywhere)
    assert signal.getsignal(signal.SIGALRM) == signal.SIG_DFL


def test_one_island_whose_setup_hangs_does_not_fail_the_others(tmp_path, monkeypatch):
    def setup():
        time.sleep(600 if first_time(tmp_path / "first") else 0.5)

    monkeypatch.setattr(setup_limit, "LEAST", 0)
    problem = array_problem(lambda _, x: curve(x), setup=setup)
    result = mg.optimize(problem, seconds=3, backend="process", islands=2, screening=False)
    assert (result.status, result.evaluations > 0) == ("finished", True)


@pytest.mark.parametrize(("deaths", "status"), [(1, "ok"), (2, "crashed")])
def test_a_design_whose_island_died_is_tried_once_more(deaths, status, tmp_path):
    driver = os.getpid()

    def kills_its_island(n):
        if n == 3 and any(first_time(tmp_path / str(i)) for i in range(deaths)):
            time.sleep(1.5)  # for the island to report what it is evaluating
            island_above(driver)[0].kill()
            time.sleep(600)
        return n, -n

    problem = mg.Problem(kills_its_island, variables={"n": mg.Integer(0, 5)}, objectives=2)
    rows = mg.optimize(problem, backend="process", islands=2, history=True).history.to_pylist()
    assert sorted((row["n"], row["status"]) for row in rows) == [
        (n, status if n == 3 else "ok") for n in range(6)
    ]
