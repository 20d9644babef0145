import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import microga_ray as mg
from tests.helpers import ROOT, cli


def run_study(example, program, budget, output):
    if not shutil.which(program) and not os.environ.get("CI"):
        pytest.skip(f"needs {program}")
    options = ["--evaluations", budget, "--seed", 1, "--islands", 1, "--output", output]
    cli("run", ROOT / "examples" / example / "study.toml", *options, "--no-report")
    return mg.load(output)


# The circuit has a timeout, so it runs in a process of its own, where a seed does not fix the
# result. Its budget is one at which any run has found a front.
@pytest.mark.parametrize(
    ("example", "budget"),
    [("beam.py", 100), ("airfoil.py", 100), ("forest.py", 70), ("circuit/study.toml", 300)],
)
def test_an_example_finds_a_front(example, budget, tmp_path):
    if "circuit" in example and not shutil.which("ngspice"):
        pytest.skip("needs ngspice")
    options = ["--evaluations", budget, "--seed", 1, "--islands", 1, "--output", tmp_path]
    cli("run", ROOT / "examples" / example, *options)
    result = mg.load(tmp_path)
    assert result.evaluations == budget
    assert len(result.front) >= 3
    assert result.failures < budget / 7


def test_calculix_gives_the_front_of_beam_theory(tmp_path):
    result = run_study("calculix", "ccx", 80, tmp_path)
    assert (result.failures, len(result.front) > 10) == (0, True)
    excess = []
    for design in result.front.to_pylist():
        radius = design["diameter"] / 2
        assert design["wall"] is None if design["shape"] == "bar" else design["wall"] < radius / 2
        bore = radius - (design["wall"] or radius)
        area, inertia = np.pi * (radius**2 - bore**2), np.pi / 4 * (radius**4 - bore**4)
        assert design["mass"] == pytest.approx(7.85e-3 * area, rel=1e-5)
        assert design["sag"] == pytest.approx(1e12 / (3 * 210e3 * inertia), rel=0.01)
        assert design["stress"] == pytest.approx(1e6 * radius / inertia, rel=0.01)
        # The stiffest section of an area is the widest that the least wall allows.
        best = min(40, area / (4 * np.pi) + 1)
        excess.append(area / 4 * (2 * best**2 - area / np.pi) / inertia - 1)
    assert np.median(excess) < 0.1


def test_xfoil_gives_a_front_of_converged_points_only(tmp_path):
    result = run_study("xfoil", "xfoil", 40, tmp_path)
    lift, drag = result.F.T
    assert len(lift) > 5
    assert (lift < 2).all()
    assert ((drag > 0.004) & (drag < 0.05)).all()
    stalled = ["--at", "camber=7", "--at", "position=2", "--at", "thickness=8", "--at", "alpha=0"]
    out, _ = cli("check", ROOT / "examples/xfoil/study.toml", *stalled, code=1)
    assert "VISCAL: Convergence failed" in out


def test_nec_gives_antennas_with_more_gain_than_a_dipole(tmp_path):
    result = run_study("nec", "nec2c", 60, tmp_path)
    assert (result.failures, len(result.front) > 0) == (0, True)
    assert all(4 < gain < 10 for gain in result.front["gain"].to_pylist())


def test_the_paper_is_redrawn(tmp_path):
    table = subprocess.check_output(
        [sys.executable, ROOT / "examples/paper.py"], cwd=tmp_path, text=True
    )
    assert "24,000" in table.splitlines()[5]
    assert (tmp_path / "figures.png").read_bytes().startswith(b"\x89PNG")


def test_the_readmes_code_runs(tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert len(mg.load(tmp_path / "runs/beam").front) > 10
    assert (tmp_path / "runs/beam/report.html").exists()
