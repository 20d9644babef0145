import ast
import re
import shutil
import subprocess
import sys
import tomllib

import pytest

from docs.tools import examples, reference
from docs.tools.examples import DOCS
from tests.helpers import ROOT

PAGES = [page for page in sorted(DOCS.rglob("*.md")) if examples.blocks(page)]


def test_the_site_builds_without_a_warning(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True)
    assert "The report" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.manual_example
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_examples_run(page, tmp_path):
    if any('"ccx"' in block.text for block in examples.blocks(page)) and not shutil.which("ccx"):
        pytest.skip("needs CalculiX")
    examples.run(page, tmp_path)


def test_the_reference_is_that_of_the_code():
    for path, text in reference.pages().items():
        assert path.read_text(encoding="utf-8") == text, "run `make reference`"


def test_the_tutorial_builds_the_example():
    files = {block.file: block.text for block in examples.blocks(DOCS / "tutorial.md")}
    example = ROOT / "examples/calculix"
    assert files["beam.inp"] == (example / "beam.inp").read_text()
    assert tomllib.loads(files["study.toml"]) == tomllib.loads((example / "study.toml").read_text())


def test_troubleshooting_quotes_messages_that_exist():
    texts = "\n".join(
        node.value
        for path in (ROOT / "microga_ray").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    page = (DOCS / "troubleshooting.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (`.*?`) \|", page, re.M)
    quotes = re.findall("`(.*?)`", " ".join(cells))
    assert len(quotes) > 30
    assert not [quote for quote in quotes if quote not in texts]


def test_the_readmes_links_lead_somewhere():
    targets = re.findall(r"\]\(([^)#]+)", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert targets
    assert not [target for target in targets if not (ROOT / target).exists()]
