"""Objectives that start processes of their own."""

import multiprocessing
import signal
import subprocess
import sys
import time

import pytest

import microga_ray as mg
from tests.helpers import array_problem, cli

SCRIPT = """
import functools, multiprocessing, sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

SCALE = len(sys.argv)

@dataclass
class Case:
    load: float

def solve(case):
    return Case(SCALE * square(case.load))

@functools.cache
def square(load):
    return load * load

def objective(x):
    import joblib
    cases, found = [Case(x[0])], []
    for method in ("fork", "spawn", "forkserver"):
        with multiprocessing.get_context(method).Pool(1) as pool:
            found += pool.map_async(solve, cases).get(100)
    with ProcessPoolExecutor(1) as pool:
        found += pool.map(solve, cases)
    found += joblib.Parallel(2)(joblib.delayed(double)(case) for case in cases)
    assert found == [solve(cases[0])] * 4 + [2 * x[0]]
    return {"f1": x[0], "method": multiprocessing.get_start_method()}

def double(case):
    return 2 * case.load

def problem():
    import microga_ray as mg
    return mg.Problem(objective, bounds=[(0, 1)], objectives=1)

if __name__ == "__main__":
    import microga_ray as mg
    multiprocessing.set_start_method("forkserver")
    result = mg.optimize(problem(), evaluations=1, screening=False, backend="process", islands=1)
    print(result.front["method"][0])
"""


def test_pools_of_every_kind_find_the_scripts_helpers_on_an_island(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    said = subprocess.check_output([sys.executable, "study.py", "a"], cwd=tmp_path, text=True)
    assert said == "forkserver\n"


def test_pools_find_the_helpers_of_a_file_that_the_command_runs(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    words = ["--evaluations", 1, "--no-screening", "--timeout", 200, "--islands", 1]
    assert "finished, 1 evaluations in" in cli("run", tmp_path / "study.py:problem", *words)[0]


def test_a_pool_does_not_run_a_script_again_that_has_no_guard(tmp_path):
    (tmp_path / "study.py").write_text("""
import multiprocessing, microga_ray as mg
print("began", flush=True)
assert multiprocessing.current_process().name == "MainProcess"
def objective(x):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.map_async(abs, [1.0]).get(60)
problem = mg.Problem(objective, bounds=[(0, 1)], objectives=1)
mg.optimize(problem, evaluations=1, screening=False, backend="serial", timeout=100)
""")
    assert subprocess.check_output([sys.executable, "study.py"], cwd=tmp_path) == b"began\n"


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("wait", [0, 0.1])
def test_a_forked_child_of_a_serial_run_ends_when_it_is_told_to(wait):
    def objective(x):
        child = multiprocessing.get_context("fork").Process(target=sum, args=[range(10**12)])
        child.start()
        time.sleep(wait)
        child.terminate()
        child.join(20)
        code = child.exitcode
        child.kill()
        return code, x[0]

    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # an earlier `ray.init` leaves its own handler
    result = mg.optimize(array_problem(objective), evaluations=2, history=True)
    assert result.history["f1"].to_pylist() == [-signal.SIGTERM] * 2
