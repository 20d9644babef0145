import os
import random
import signal
import time

import pyarrow.parquet as pq
import pytest

import microga_ray as mg
from tests.helpers import array_problem, curve, first_time, island_above, lines, note, wait_for

QUICK = {"seed": 1, "reproducible": True, "history": True, "screening": False}


def uneven(x):
    time.sleep(random.SystemRandom().random() ** 4 / 20)
    return curve(x) if x[2] < 0.9 else None


def outcome(result):
    return result.history.drop_columns(["island", "seconds", "started"]), result.front


@pytest.fixture(scope="module")
def unbroken():
    return outcome(mg.optimize(array_problem(uneven), evaluations=120, islands=3, **QUICK))


@pytest.mark.parametrize("backend", ["process", "ray"])
def test_the_history_is_the_same_on_each_back_end_although_islands_die(backend, unbroken, tmp_path):
    fatal = {row["x1"] for row in unbroken[0].take([2, 40, 90]).to_pylist()}

    driver = os.getpid()

    def deadly(x):
        if x[0] in fatal and first_time(tmp_path / str(x[0])):
            for process in island_above(driver):
                note(tmp_path / "killed", process.pid)
                process.kill()
            os.kill(os.getpid(), signal.SIGKILL)
        return uneven(x)

    problem = array_problem(deadly if backend == "process" else uneven)
    result = mg.optimize(problem, evaluations=120, islands=3, backend=backend, **QUICK)
    assert outcome(result) == unbroken
    restarts = [event for event in result.data.record.events if event.kind == "restart"]
    assert len(restarts) == (3 if backend == "process" else 0)


def test_a_resumed_run_is_the_unbroken_one_and_repeats_no_finished_evaluation(unbroken, tmp_path):
    slow, folder = [unbroken[0][f"x{i}"][50].as_py() for i in (1, 2, 3)], tmp_path / "run"

    def straggling(x):
        if x.tolist() == slow and first_time(tmp_path / "once"):
            wait_for(lambda: (folder / "ahead.parquet").exists() and ahead() >= 15)
            os.kill(driver, signal.SIGINT)
            time.sleep(60)
        note(tmp_path / "calls", x[0])
        return uneven(x)

    def ahead():
        try:
            return len(pq.read_table(folder / "ahead.parquet", use_threads=False))
        except OSError:
            return 0

    driver, problem, place = (
        os.getpid(),
        array_problem(straggling),
        {"output": folder, "resume": True},
    )
    mg.optimize(problem, evaluations=30, islands=3, **place, **QUICK)
    stopped = mg.optimize(problem, evaluations=120, **place)
    assert (stopped.status, stopped.evaluations) == ("interrupted", 50)
    assert outcome(mg.optimize(problem, islands=1, **place)) == unbroken
    assert len(lines(tmp_path / "calls")) == 120
    assert not (folder / "ahead.parquet").exists()


@pytest.mark.parametrize("options", [{"screening": None}, {"algorithm": "paper", "retries": 1}])
def test_one_island_gives_the_history_of_a_serial_run(options):
    serial, island = (
        mg.optimize(
            array_problem(uneven), evaluations=40, islands=1, backend=each, **QUICK | options
        )
        for each in ("serial", "process")
    )
    assert outcome(serial) == outcome(island)


def test_a_resume_with_other_options_says_that_it_is_another_run(tmp_path, capsys):
    place = {"output": tmp_path, "resume": True, "islands": 2}
    mg.optimize(array_problem(), evaluations=20, **place, **QUICK)
    assert mg.optimize(array_problem(), evaluations=30, seed=2, **place).evaluations == 30
    assert "will differ from an unbroken one" in capsys.readouterr().err


def test_a_small_space_is_exhausted_with_each_design_once():
    problem = mg.Problem(lambda a: (a, -a), variables={"a": mg.Integer(0, 19)}, objectives=2)
    result = mg.optimize(problem, islands=2, **QUICK)
    assert (result.status, sorted(result.history["a"].to_pylist())) == ("exhausted", [*range(20)])
