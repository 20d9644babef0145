import json
import os
import pty
import re
import subprocess
import sys

import pytest

import microga_ray as mg
from tests.helpers import cli, saved_rows, start_cli, wait_for


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The starter study, run from another folder."""
    folder = tmp_path_factory.mktemp("study")
    cli("init", folder)
    out, _ = cli("run", folder / "study.toml", "--evaluations", 60, "--set", "archive_size=10")
    assert "finished, 60 evaluations" in out
    return folder


def test_a_study_is_checked_run_and_reported(study):
    out, _ = cli("check", "study.toml", "--at", "width=2", "--at", "plies=2", cwd=study)
    assert "toy_beam.py 2.0 2" in out
    assert "stress = 750  (<= 250.0: not met)" in out
    result = mg.load(study / "runs/study")
    assert 5 <= len(result.F) <= result.data.record.settings.archive_size == 10
    assert (study / "runs/study/report.html").exists()
    assert "exists already" in cli("init", study, code=2)[1]


def test_show_pick_export_and_compare(study, tmp_path):
    run = study / "runs/study"
    front = mg.load(run).front.to_pylist()
    assert any("\u2800" < each <= "\u28ff" for each in cli("show", run)[0])
    assert json.loads(cli("show", run, "--json")[0])["front"] == front
    limit = f"mass<={front[3]['mass']}"
    assert (
        json.loads(cli("pick", run, "--limit", limit, "--weight", "stiffness=1", "--json")[0])
        == front[3]
    )
    cli("export", run, tmp_path / "front.csv")
    cli(
        "run",
        study / "study.toml",
        "--initial",
        tmp_path / "front.csv",
        "--evaluations",
        40,
        "-o",
        tmp_path / "more",
    )
    first, second = json.loads(cli("compare", run, tmp_path / "more", "--json")[0])
    assert second["hypervolume"] > first["hypervolume"]
    assert second["igd_plus"] == 0 < first["igd_plus"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run zdt7", "did you mean"),
        ("run zdt1 --evaluatons 5", "--evaluations"),
        ("run zdt1 --evaluations many", "integer"),
        ("run zdt1 --islands some", "a number or 'all'"),
        ("run paper1 --algorithm paper --set generation=3", "did you mean 'generations'"),
        ("run nothing.py:problem", "no file nothing.py"),
        ("submit zdt1 --address 127.0.0.1:6379", "dashboard"),
        ("submit zdt1 --evaluatons 5", "--evaluations"),
    ],
)
def test_a_wrong_argument_gets_one_line(words, message, tmp_path):
    out, err = cli(*words.split(), code=2, cwd=tmp_path)
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("evaluations =", "evaluatons =", "did you mean 'evaluations'"),
        ("[constraints]", "[constraint]", "did you mean 'constraints'"),
        ("low = 1, high = 10", "low = 1", "variable 'width': the upper bound is missing"),
        ('mass = "min"', "mass = \u201cmin\u201d", "straight quotes"),
    ],
)
def test_a_wrong_study_names_the_item(study, old, new, message, tmp_path):
    (tmp_path / "study.toml").write_text(
        (study / "study.toml").read_text().replace(old, new), "utf-16"
    )
    assert message in cli("run", tmp_path / "study.toml", code=2)[1]


def test_progress_is_a_bar_on_a_terminal_and_lines_elsewhere():
    words = ["run", "zdt1", "--seconds", "2.5", "--screening"]
    line = cli(*words)[1].splitlines()[-1]
    assert re.search(r"left, islands 1; best f1 \S+, f2 \S+; front of \d+, improved .* ago", line)
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(
        [sys.executable, "-m", "microga_ray", *words], stdout=theirs, stderr=theirs, env=environment
    ):
        os.close(theirs)  # so that reading fails, and does not hang, if the run dies
        shown = b""
        while b"finished" not in shown:
            shown += os.read(ours, 2**16)
    assert "━" in shown.decode(errors="replace")
    assert b"islands 1" in shown


def test_an_interrupted_run_gets_its_report(tmp_path):
    with start_cli("run", "zdt1", "--seconds", 200, "--screening", "-o", tmp_path) as process:
        wait_for(lambda: saved_rows(tmp_path))
        process.terminate()
        process.communicate()
    assert "<b>interrupted</b>" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_problems_lists_the_catalog():
    assert [line.split()[0] for line in cli("problems")[0].splitlines()[1:]] == mg.catalog.names()


def test_a_serial_run_loads_neither_ray_nor_plotting():
    code = "import sys, microga_ray as mg; mg.optimize('bnh', evaluations=9); "
    code += "print({'ray', 'plotly'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_dashboard_in_the_environment_leaves_a_local_run_alone():
    environment = os.environ | {"RAY_ADDRESS": "http://127.0.0.1:8265"}
    assert "serial" in cli("run", "paper2", "--evaluations", 9, env=environment)[0]
