import re
import shutil
import subprocess
import sys

import pytest

import microga_ray as mg
from tests.helpers import ROOT, cli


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
