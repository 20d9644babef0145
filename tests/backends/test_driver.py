"""Signals to the driver, and the private Ray."""

import os
import re
import shutil
import signal
import subprocess
import sys

import psutil
import pytest

import microga_ray as mg
from tests.helpers import cli, is_gone, lines, saved_rows, start_cli, wait_for

PROBLEM = """
import os, subprocess
import microga_ray as mg

def slow(x):
    subprocess.run(["sleep", "600" if os.path.exists("hang") else "0.02"])
    with open("calls", "a") as file:
        file.write(f"{float(x[0])!r} {float(x[1])!r}\\n")
    return x[0], 1 - x[0] + x[1]

problem = mg.Problem(slow, bounds=[(0, 1)] * 2, objectives=2)
"""
BACKENDS = ["serial", "process", "ray"]


@pytest.fixture
def driver(tmp_path, backend):
    (tmp_path / "slow.py").write_text(PROBLEM)
    words = ["run", "slow.py", "--evaluations", "100000", "--output", "run", "--backend"]
    process = start_cli(*words, backend, cwd=tmp_path, start_new_session=True)
    try:
        wait_for(lambda: saved_rows(tmp_path / "run") > 40)
        yield process
    finally:
        process.kill()


def resume(folder, backend):
    before = mg.load(folder / "run").history
    cli(
        "run",
        "slow.py",
        "--resume",
        "-o",
        "run",
        "--evaluations",
        len(before) + 30,
        "--backend",
        backend,
        cwd=folder,
    )
    after = mg.load(folder / "run")
    assert (after.status, after.evaluations) == ("finished", len(before) + 30)
    assert after.history.slice(0, len(before)) == before
    assert len(after.history.group_by(["x1", "x2"]).aggregate([])) == after.evaluations


@pytest.mark.parametrize(
    ("backend", "number"),
    [
        *((each, signal.SIGTERM) for each in BACKENDS),
        ("serial", signal.SIGINT),
        ("process", signal.SIGINT),
    ],
)
def test_a_signal_saves_and_says_how_to_resume(driver, number, tmp_path):
    (tmp_path / "hang").touch()
    wait_for(lambda: saved_rows(tmp_path / "run") == len(lines(tmp_path / "calls")))
    family = psutil.Process(driver.pid).children(recursive=True)
    os.killpg(driver.pid, number)
    out, err = driver.communicate(timeout=30)
    assert driver.returncode == 128 + number
    assert "--resume" in err
    assert "front of" in out
    assert mg.load(tmp_path / "run").status == "interrupted"
    wait_for(lambda: all(is_gone(each.pid) for each in family), 10)
    (tmp_path / "hang").unlink()
    resume(tmp_path, "serial")


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_killed_driver_loses_only_its_last_moments_and_leaves_nothing(driver, tmp_path):
    assert mg.load(tmp_path / "run").status == "running"
    _, err = cli("run", "slow.py", "--resume", "-o", "run", code=2, cwd=tmp_path)
    assert "another run is writing" in err
    safe = len(lines(tmp_path / "calls"))
    wait_for(lambda: saved_rows(tmp_path / "run") > safe + 60)
    family = psutil.Process(driver.pid).children(recursive=True)
    driver.kill()
    driver.communicate(timeout=30)
    wait_for(lambda: all(is_gone(each.pid) for each in family), 10)
    result = mg.load(tmp_path / "run")
    saved = {(row["x1"], row["x2"]) for row in result.history.to_pylist()}
    calls = [tuple(map(float, line.split())) for line in lines(tmp_path / "calls")]
    # How many seconds are lost is a matter of speed, which the soak measures.
    assert set(calls[:safe]) <= saved <= set(calls)
    assert result.status == "interrupted"
    resume(tmp_path, "process")


PRIVATE = """
import os, sys
import microga_ray as mg

def probe(x):
    assert (os.environ["HOME"], os.getcwd()) == (home, here)
    assert "RAY_AUTH_TOKEN" not in os.environ
    return x[0], float(open("data.txt").read()) - x[0]

home, here, before = os.environ["HOME"], os.getcwd(), dict(os.environ)
problem = mg.Problem(probe, bounds=[(0, 1)], objectives=2)
result = mg.optimize(problem, evaluations=60, backend="ray", islands=3)
assert (result.evaluations, result.failures, os.environ) == (60, 0, before)
"""


def heard(stderr):
    """Without what a new or slow machine rightly says."""
    return re.sub(r"microga-ray: (compiling|\d+ of \d+ islands are waiting).*\n", "", stderr)


def test_a_private_ray_is_silent_keeps_to_loopback_and_leaves_no_trace(tmp_path):
    (tmp_path / "home").mkdir()
    (tmp_path / "data.txt").write_text("2")
    environment = {key: value for key, value in os.environ.items() if not key.startswith("RAY_")}
    environment["HOME"] = str(tmp_path / "home")
    trace = ["strace", "-f", "--seccomp-bpf", "-qq", "-e", "trace=connect,bind", "-o", "trace"]
    traced = (
        shutil.which("strace") and subprocess.run([*trace, "true"], cwd=tmp_path).returncode == 0
    )
    command = [*(trace if traced else []), sys.executable, "-c", PRIVATE]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout, heard(done.stderr)) == (0, "", "")
    assert not list((tmp_path / "home").iterdir())
    if not traced:
        assert not os.environ.get("CI"), "strace does not work here"
        pytest.skip("needs strace, to see which addresses Ray uses")
    found = re.findall(
        r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', (tmp_path / "trace").read_text()
    )
    assert found
    assert set(found) <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}


def test_a_private_ray_passes_on_what_the_objective_says_on_standard_error():
    script = """
import sys, microga_ray as mg
problem = mg.Problem(lambda x: print("hm", file=sys.stderr) or x, bounds=[(0, 1)] * 2, objectives=2)
mg.optimize(problem, evaluations=5, backend="ray", islands=1)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, heard(done.stderr)) == (0, "hm\n" * 5)


def test_a_request_that_this_machine_cannot_meet_is_explained():
    _, err = cli("run", "paper2", "--resource", "licence=1", code=1)
    assert "needs 1 CPU, 1 licence" in err
