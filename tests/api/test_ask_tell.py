import copy
import os
import pickle
import random
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import microga_ray as mg
from tests.helpers import ROOT, array_problem, curve, lines, wait_for

QUICK = {"algorithm": mg.Adaptive(screening=False)}


def distinct(designs):
    return len({tuple(each) for each in designs})


def batch(optimizer, size=3):
    asked = optimizer.ask(size)
    optimizer.tell(asked, [curve(x) for x in asked])
    return asked


@pytest.mark.parametrize("algorithm", [mg.Adaptive(screening=False), "adaptive", "paper"])
def test_a_new_optimizer_with_the_same_seed_asks_for_nothing_that_it_was_told(algorithm):
    told = []
    for _ in range(15):
        optimizer = mg.Optimizer(array_problem(), seed=1, algorithm=algorithm)
        if told:
            optimizer.tell(told, [curve(x) for x in told])
        told += optimizer.ask(3)
    assert distinct(told) == 45


@pytest.mark.parametrize("saved", [False, True])
@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))]
)
def test_a_copy_goes_on_with_the_results_and_the_pending_designs(clone, saved, tmp_path):
    optimizer = mg.Optimizer(array_problem(), output=tmp_path if saved else None, **QUICK)
    waiting, asked = optimizer.ask(2), []
    for _ in range(14):
        asked += batch(optimizer := clone(optimizer))
    assert np.array_equal(optimizer.pending, waiting)
    optimizer.tell(waiting[0], [-1, -1])
    result = optimizer.result()
    assert (distinct(asked + waiting), result.evaluations, len(result.history)) == (44, 43, 43)
    assert (result.F.tolist(), result.front["id"].to_pylist()) == ([[-1, -1]], [42])


def test_a_copy_in_memory_leaves_the_original_alone():
    original = mg.Optimizer(array_problem(), **QUICK)
    (x,) = original.ask()
    copy.copy(original).tell(x, curve(x))
    assert (len(original.pending), len(original.result().history)) == (1, 0)


@pytest.mark.parametrize("algorithm", ["adaptive", "paper"])
def test_a_folder_keeps_results_and_pending_designs(algorithm, tmp_path):
    first = mg.Optimizer(array_problem(), output=tmp_path, seed=1, algorithm=algorithm)
    a, b, c = first.ask(3)
    second = mg.Optimizer(array_problem(), output=tmp_path)
    second.tell(b, curve(b))
    first.give_up(c)
    assert np.array_equal(second.pending, [a])
    assert distinct([a, b, c, *first.ask(2), *second.ask(2)]) == 7
    loaded = mg.load(tmp_path)
    assert (loaded.status, loaded.seed, loaded.X.tolist()) == ("running", 1, [list(b)])
    assert "1 evaluation" in str(loaded)
    assert "5 pending" in str(loaded)
    assert loaded.report().exists()
    with pytest.raises(ValueError, match="not pending"):
        first.give_up(c)


def test_optimize_goes_on_from_an_asked_folder_and_leaves_pending_designs_alone(tmp_path):
    optimizer = mg.Optimizer(array_problem(), output=tmp_path, seed=1, **QUICK)
    told, waiting, calls = batch(optimizer), optimizer.ask(2), []
    problem = array_problem(lambda x: calls.append(x.copy()) or curve(x))
    with pytest.raises(mg.StorageError, match="already holds a run"):
        mg.optimize(problem, output=tmp_path)
    assert mg.optimize(problem, evaluations=40, output=tmp_path, resume=True).evaluations == 40
    assert distinct(told + waiting + calls) == 42
    optimizer.tell(waiting[1], curve(waiting[1]))
    assert np.array_equal(optimizer.pending, waiting[:1])
    assert mg.load(tmp_path).evaluations == 41


def test_asking_is_refused_while_a_run_writes_to_the_folder(tmp_path):
    def ask(_):
        with pytest.raises(mg.StorageError, match="a run is going on"):
            mg.Optimizer(array_problem(), output=tmp_path)
        return True

    assert mg.optimize(array_problem(), output=tmp_path, callback=ask).status == "stopped"


def test_a_pending_design_can_be_told_after_its_bounds_were_narrowed(tmp_path):
    def optimizer(high):
        return mg.Optimizer(mg.Problem(variables={"a": (0, high)}, objectives=1), output=tmp_path)

    outside = max(optimizer(10).ask(5), key=lambda design: design["a"])
    optimizer(1).tell(outside, 0.0)
    result = optimizer(1).result()
    assert (len(result.history), len(result.front), len(optimizer(1).pending)) == (1, 0, 4)
    assert optimizer(10).result().X.tolist() == [[outside["a"]]]


TASK = """
import sys
import microga_ray as mg
from tests.helpers import array_problem, curve, note

folder, log = sys.argv[1:]
optimizer = mg.Optimizer(array_problem(), output=folder, algorithm=mg.Adaptive(screening=False))
while True:
    (x,) = optimizer.ask()
    note(log, "asked", x[0], x[1], x[2])
    optimizer.tell(x, curve(x))
    note(log, "told", x[0], x[1], x[2])
"""


def test_processes_that_are_killed_at_random_lose_no_result_and_share_no_design(tmp_path):
    folder, log, dice = tmp_path / "run", tmp_path / "log", random.Random(1)

    def start():
        return subprocess.Popen([sys.executable, "-c", TASK, folder, log], cwd=ROOT)

    tasks = [start() for _ in range(int(os.environ.get("ASKING_TASKS", 4)))]
    try:
        for _ in range(int(os.environ.get("ASKING_KILLS", 6))):
            goal = len(lines(log)) + 12
            wait_for(lambda goal=goal: len(lines(log)) > goal)
            time.sleep(dice.random() / 10)
            victim = tasks.pop(dice.randrange(len(tasks)))
            victim.kill()
            assert victim.wait() == -signal.SIGKILL
            tasks.append(start())
        assert [task.poll() for task in tasks] == [None] * len(tasks)
    finally:
        for task in tasks:
            task.kill()
            task.wait()
    logged = {"asked": [], "told": []}
    for word, *design in map(str.split, lines(log)):
        logged[word].append(tuple(map(float, design)))
    history = mg.load(folder).history
    saved = list(zip(*(history[f"x{i}"].to_pylist() for i in (1, 2, 3)), strict=True))
    pending = set(map(tuple, mg.Optimizer(array_problem(), output=folder).pending))
    assert distinct(logged["asked"]) == len(logged["asked"])
    assert distinct(saved) == len(saved)
    assert set(logged["told"]) <= set(saved)
    assert set(logged["asked"]) <= set(saved) ^ pending
