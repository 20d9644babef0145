import json
import re
import shutil
import warnings

import pytest

import microga_ray as mg
from tests.helpers import cli, wait_for

QUICK = {"screening": False}
BEAM = {"width": mg.Real(10, 60), "height": mg.Real(20, 100)}


@pytest.fixture
def make(tmp_path, monkeypatch):
    """Builds a problem in a folder with some files, and fails at any unexpected warning."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setenv("TMPDIR", str(tmp_path))  # for islands

    def make(args=None, contents=(), variables=BEAM, objectives=1, **command):
        for name, text in dict(contents).items():
            (tmp_path / name).write_text(text)
        return mg.Problem(mg.Command(args, **command), variables=variables, objectives=objectives)

    with warnings.catch_warnings(action="error", category=UserWarning):
        yield make


def test_steps_run_in_turn_and_results_are_read_and_derived(make):
    problem = make(
        contents={"deck": "{area} {layers} {kind} [{wall:6.2f}]", "table.csv": "stale\n1"},
        steps=[
            {"args": ["cat"], "stdin": "deck", "stdout": "mesh"},
            {"args": ["sh", "-c", 'printf "t,x\n1,2\n2,4\n" > "$0"; exit 3', "table.csv"]},
            {"args": ["sh", "-c", "grep -qx '1.5 4 CIRC .      .' mesh && echo load = 7"]},
        ],
        exit_codes=[0, 3],
        templates=["deck"],
        variables={
            "plies": mg.Integer(1, 3),
            "shape": mg.Choice(["bar", "tube"]),
            "wall": mg.Real(1, 2, when="shape == 'tube'"),
        },
        derived={
            "f1": "mean * load / area",
            "area": "0.375 * layers",
            "layers": "2 * plies",
            "kind": "'PIPE' if shape == 'tube' else 'CIRC'",
            "bore": "9 - wall",
        },
        read={"mean": {"file": "table.csv", "column": "x", "take": "mean"}, "load": {}},
    )
    found = problem.evaluate({"plies": 2, "shape": "bar"})
    derived = {"f1": 14, "area": 1.5, "layers": 4, "kind": "CIRC", "bore": None}
    assert found == derived | {"mean": 3, "load": 7}


@pytest.mark.parametrize("algorithm", ["adaptive", "paper"])
def test_the_tables_hold_the_very_values_that_the_solver_got(make, algorithm):
    problem = make(
        ["cut", "-c", "1-27", "deck"],  # as a solver with fields of 20 characters would
        {"deck": "got1 = {rho}\ngot2 = {alpha:.1f}\ngot3 = {third:.2e}\n"},
        variables={"rho": (-7.85e-109, -2.7e-109), "alpha": (0.04, 0.96)},
        objectives={"got1": "min", "got2": "max", "got3": "min"},
        derived={"third": "alpha / 3"},
        templates=["deck"],
    )
    history = mg.optimize(problem, evaluations=50, algorithm=algorithm, history=True).history
    for given, got in (("rho", "got1"), ("alpha", "got2"), ("third", "got3")):
        assert history[given].to_pylist() == history[got].to_pylist()
    assert set(history["alpha"].to_pylist()) <= {tenths / 10 for tenths in range(1, 10)}


def test_designs_that_are_written_alike_are_evaluated_once(make):
    problem = make(["echo", "f1={x:.1f}"], variables={"x": (0, 1)})
    result = mg.optimize(problem, evaluations=100, history=True)
    assert sorted(result.history["x"].to_pylist()) == [tenths / 10 for tenths in range(11)]
    assert result.status == "exhausted"


@pytest.mark.parametrize(
    ("deck", "listed", "message"),
    [
        ("{width}, {heigth}", "templates", r"\{heigth\} in deck.*did you mean \{height\}"),
        ("{width}, { height }", "templates", r"did you mean \{height\}"),
        ("{width}, {height/2}", "templates", r'"height/2" under \[derived\]'),
        ("{width}, {height}", "files", r"deck holds \{width\}.*list it under templates"),
        ("{width:d}, {height}", "templates", "cannot write 10.0"),
    ],
)
def test_a_slip_that_keeps_a_variable_from_the_solver_is_refused(make, deck, listed, message):
    with pytest.raises(ValueError, match=message):
        make(["cat", "deck"], {"deck": deck}, **{listed: ["deck"]})


@pytest.mark.parametrize(
    ("deck", "args", "message"),
    [
        ("{width}, 40", [], "no template or argument uses variable 'height'"),
        (".param height={height}\nR1 {height/2} {width}", [], "braces hold only a name"),
        ("{width} {height}", ["&&", "post"], "gets '&&' as a word; list each program under steps"),
        ("{width} {height}", [">", "log"], "a step's stdout"),
        ("{width} {height} {f1}", [], "known only after the solver has run"),
    ],
)
def test_what_may_be_a_slip_is_warned_of(make, deck, args, message):
    results = {"read": {"raw": {}}, "derived": {"f1": "2 * raw"}}
    with pytest.warns(UserWarning, match=message):
        make(["cat", "deck", *args], {"deck": deck}, templates=["deck"], **results)


def test_a_format_that_blurs_a_step_is_warned_of(make):
    with pytest.warns(UserWarning, match="writes 0.125 as 0.12"):
        make(["echo", "{x:.2f}"], variables={"x": mg.Real(0, 1, step=0.125)})


def test_braces_and_variables_with_a_rightful_use_pass_in_silence(make):
    script = "cat input.json > seen; echo ${HOME} {title} '{\"f1\": {width:.0f}}'"
    problem = make(["sh", "run"], {"run": script}, templates=["run"], workdir="work")
    assert problem.evaluate([12.25, 30]) == {"f1": 12}
    assert problem.region.canonical([[12.25, 30]]).tolist() == [[12.25, 30]]


@pytest.mark.parametrize(
    ("script", "options", "cause"),
    [
        ("echo f1 = 24; echo ' VISCAL:  Failed'", {"fail_if": "VISCAL: Fail"}, "^VISCAL: Failed$"),
        ("echo 'f1 = 1 (diverged)' > o", {"fail_if": ["diverged"], "output": "o"}, "diverged"),
        ("echo '*ERROR in x'; echo bye; exit 9", {}, r'"\*ERROR in x", sh ended with exit code 9'),
        ("echo f11 = 2 > o", {"output": "o"}, r"o has no 'f1' \(the nearest name is 'f11'\)"),
        ("echo Error: no mesh", {}, "after \"Error: no mesh\", stdout.txt has no 'f1'"),
        ("touch out.dat", {"output": "out.data"}, "wrote no out.data; the nearest file is out.dat"),
        ("echo 0", {"read": {"a": {"column": 1}}, "derived": {"f1": "1 / a"}}, "'f1' is inf"),
    ],
)
def test_a_failures_first_line_names_its_cause(make, script, options, cause):
    problem = make(["sh", "-c", script, "{x}"], variables={"x": (0, 1)}, **options)
    with pytest.raises(Exception, match="Its files are in") as caught:
        problem.evaluate([0.5])
    assert re.search(cause, str(caught.value).splitlines()[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"derived": {"f1": "widht * height"}}, "unknown name 'widht'; did you mean 'width'"),
        ({"derived": {"width": "2"}}, "has that name too"),
        ({"read": {"width": {"column": 1}}}, "has that name too"),
        ({"steps": [["a"]]}, "do not go together"),
        ({"keep": "best"}, "choose from failed, front, all"),
        ({"fail_if": [""]}, "none of them blank"),
    ],
)
def test_a_command_that_makes_no_sense_is_refused(make, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make(["echo", "{width}", "{height}"], **options)


def test_one_timeout_covers_all_steps_and_a_missing_program_stops_the_run(make, tmp_path):
    steps = [["sh", "-c", "sleep 0.2; echo meshed {x}"]] * 50
    with pytest.raises(mg.ObjectiveError, match="timeout of 0.5 s"):
        mg.optimize(make(steps=steps, variables={"x": (0, 1)}), evaluations=1, timeout=0.5)
    problem = make(
        steps=[["touch", tmp_path / "ran", "{x}"], ["no-solver"]], variables={"x": (0, 1)}
    )
    with pytest.raises(mg.ObjectiveError, match="cannot run no-solver: there is no such program"):
        mg.optimize(problem)
    assert not (tmp_path / "ran").exists()


SOLVER = """
case {n} in *7) echo diverged >&2; exit 1;; esac
echo f1 = {n}; echo f2 = $((({n} - 20) * ({n} - 20)))
"""


def test_digests_change_with_what_decides_the_results_and_not_with_the_place(tmp_path):
    def of(folder, **options):
        command = mg.Command(["sh", "run.sh"], templates=["deck"], folder=folder, **options)
        return command.digests()

    (here := tmp_path / "here").mkdir()
    for name in ("deck", "run.sh"):
        (here / name).write_text("1")
    there = shutil.copytree(here, tmp_path / "there")
    assert of(here) == of(there, keep="all")
    (there / "run.sh").write_text("2")
    changed = of(there, read={"a": {"column": 1}}).items() - of(here).items()
    assert {name for name, _ in changed} == {"file run.sh", "rule 'a'"}


def kept(run, parent):
    folders = (run / parent).iterdir()
    return {int(each.name): json.loads((each / "input.json").read_text())["n"] for each in folders}


def test_the_run_folder_gets_the_files_of_the_front_and_of_a_few_failures(make, tmp_path, anywhere):
    variables, run = {"n": mg.Integer(10, 79)}, tmp_path / "run"
    options = {"variables": variables, "objectives": 2, "keep": "front"}
    problem = make(["sh", "-c", SOLVER], **options)
    for budget, failures in ((45, 3), (70, 6)):
        result = mg.optimize(
            problem, evaluations=budget, output=run, resume=True, **anywhere, **QUICK
        )
        history = result.history.to_pylist()
        failed = {row["id"]: row["n"] for row in history if "failures/" in (row["error"] or "")}
        assert kept(run, "evaluations") == {row["id"]: row["n"] for row in result.front.to_pylist()}
        assert kept(run, "failures") == failed
        assert min(result.failures, 3) <= len(failed) <= failures
    assert (len(result.front), result.failures) == (10, 7)
    assert f"evaluations/{result.pick()['id']}\n" in cli("pick", run)[1]
    wait_for(lambda: not list(tmp_path.glob("microga-ray-evaluation-*")))


def test_without_a_run_folder_only_a_few_failures_stay(make, tmp_path, capsys):
    problem = make(["sh", "-c", SOLVER], variables={"n": mg.Integer(10, 79)}, keep="all")
    errors = mg.optimize(problem, history=True, **QUICK).history["error"].drop_null().to_pylist()
    named = {each.partition("Its files are in ")[2] for each in errors} - {""}
    assert (len(errors), len(named)) == (7, 3)
    assert named == set(map(str, tmp_path.glob("microga-ray-evaluation-*")))
    assert capsys.readouterr().err.count("keep needs a run folder") == 1


def test_files_past_the_limit_are_listed_and_not_kept(make, tmp_path):
    script = "truncate -s 65M field.bin; mkdir sub; echo {n} > sub/small.gz; echo f1 = 1"
    problem = make(["sh", "-c", script], variables={"n": mg.Integer(4, 4)}, keep="all")
    mg.optimize(problem, output=tmp_path / "run")
    folder = tmp_path / "run/evaluations/0"
    assert (folder / "sub/small.gz").read_text() == "4\n"
    assert (folder / "left-out.txt").read_text().startswith("field.bin: past the limit of 64 MB")


def test_the_front_keeps_its_files_where_the_driver_can_hold_few(make, tmp_path, monkeypatch):
    monkeypatch.setattr("microga_ray.storage.kept_folders._HELD", 12_000)
    monkeypatch.setattr("microga_ray.storage.writing._FILES_BACKLOG", 0)
    options = {"variables": {"n": mg.Integer(10, 79)}, "objectives": 2, "keep": "front"}
    result = mg.optimize(make(["sh", "-c", SOLVER], **options), output=tmp_path / "run", **QUICK)
    assert sorted(kept(tmp_path / "run", "evaluations").values()) == sorted(result.X[:, 0])


def test_a_solver_that_speaks_of_failure_gets_a_warning_unless_there_is_fail_if(make):
    args = ["sh", "-c", "echo 'VISCAL:  Convergence failed'; echo f1 = {x}"]
    result = mg.optimize(make(args, variables={"x": (0, 1)}), evaluations=2)
    assert str(result).count("the solver said 'VISCAL: Convergence failed'") == 1
    assert result.front["solver_warning"].to_pylist() == ["VISCAL: Convergence failed"]
    assert make(args, variables={"x": (0, 1)}, fail_if=[]).evaluate([1]) == {"f1": 1}


def test_an_exit_code_after_complete_results_is_shown_its_remedy(make):
    with pytest.raises(Exception, match=r"set exit_codes = \[0, 1\]"):
        make(["sh", "-c", "echo f1 = {x}; exit 1"], variables={"x": (0, 1)}).evaluate([1])


def test_check_finds_an_allowed_design_and_shows_each_results_line(tmp_path):
    (tmp_path / "study.toml").write_text("""
        require = ["x > 0.9"]
        [variables]
        x = { low = 0, high = 1, unit = "mm" }
        y = { low = 0, high = 1, when = "x > 0.95" }
        [derived]
        same = "x"
        [objectives]
        f1 = "min"
        [command]
        args = ["sh", "-c", "echo f1 = 9; echo f1 = {same}; echo peak f1 = 7 # {y}"]
    """)
    out, _ = cli("check", tmp_path / "study.toml")
    x = re.search(r"  x = (0.9[5-9]\d{8,}) mm\n  y = 0", out)[1]
    assert f"f1 from stdout.txt, line 2: f1 = {x}\n" in out
