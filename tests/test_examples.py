import re
import shutil
import subprocess
import sys

import pytest

import microga_ray as mg
from tests.helpers import ROOT, cli


@pytest.mark.parametrize("example", ["beam.py", "airfoil.py", "forest.py", "circuit/study.toml"])
def test_an_example_finds_a_front(example, tmp_path):
    if "circuit" in example and not shutil.which("ngspice"):
        pytest.skip("needs ngspice")
    cli(
        "run",
        ROOT / "examples" / example,
        "--evaluations",
        70,
        "--seed",
        1,
        "--islands",
        1,
        "--output",
        tmp_path,
    )
    result = mg.load(tmp_path)
    assert len(result.front) >= 3
    assert result.failures < 10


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
