"""A node that freezes or is cut off, with the patience that users get from us and from Ray."""

import os
import subprocess
import sys

import pytest

import microga_ray as mg
from benchmarks import linked_nodes
from tests.helpers import lines, saved_rows, wait_for

pytestmark = pytest.mark.slow_cluster

PROBLEM = """
import os, time
import microga_ray as mg

def objective(x):
    time.sleep(0.01 if os.path.exists("{folder}/hurry") else 0.5)
    with open("{folder}/calls", "a") as file:
        file.write(f"{{float(x[0])!r}} {{float(x[1])!r}}\\n")
    return {{"f1": x[0], "f2": 1 - x[0] + x[1], "node": os.environ["NODE"]}}

problem = mg.Problem(objective, bounds=[(0, 1)] * 2, objectives=2)
"""
BUDGET = 600


@pytest.fixture
def nodes():
    if not linked_nodes.is_possible():
        assert not os.environ.get("CI"), "namespaces cannot be made here"
        pytest.skip("needs root, iproute2 and util-linux")
    with linked_nodes.LinkedNodes(head_cpus=1, worker_cpus=1) as nodes:
        yield nodes


@pytest.mark.parametrize(("fault", "remedy"), [("freeze", "thaw"), ("cut", None)])
def test_a_run_ends_with_its_exact_budget(nodes, fault, remedy, tmp_path):
    (tmp_path / "mine.py").write_text(PROBLEM.format(folder=tmp_path))
    run = tmp_path / "run"
    command = [sys.executable, "-m", "microga_ray", "run", "mine.py", "--islands", 2, "-o", run]
    command += ["--evaluations", BUDGET, "--no-screening", "--address", linked_nodes.ADDRESS]
    driver = nodes.popen("head", *command, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
    try:
        wait_for(lambda: saved_rows(run) and len(mg.load(run).history["node"].unique()) == 2, 180)
        getattr(nodes, fault)()
        if remedy:
            wait_for(lambda: "restart" in [each.kind for each in mg.load(run).data.record.events])
            getattr(nodes, remedy)()
            woken_at = saved_rows(run)
            wait_for(lambda: saved_rows(run) > woken_at + 10)
        (tmp_path / "hurry").touch()
        said = driver.communicate(timeout=150)[1]
    finally:
        if driver.poll() is None:
            driver.kill()
    assert driver.returncode == 0, said
    assert said.count("and is replaced") == 1, said
    result = mg.load(run)
    recorded = [(row["x1"], row["x2"]) for row in result.history.to_pylist()]
    assert (result.status, len(recorded), len(set(recorded))) == ("finished", BUDGET, BUDGET)
    assert set(recorded) <= {tuple(map(float, line.split())) for line in lines(tmp_path / "calls")}
