import shutil
import sys
from dataclasses import replace

import pytest

import microga_ray as mg
from microga_ray.backends.ray import shipping
from microga_ray.execution.task import Task
from microga_ray.problem.simulators.by_name import find_results


@pytest.mark.parametrize(
    "output",
    [
        'step {1}\n{"lift": 1500, "drag": -0.25}\ndone',
        '{\n "results": {"lift": "1.5e3", "drag": -0.25}\n}',
        "Lift = 1\n LIFT   =  1.5D+03\ndrag=-.25 N",
        "lift = 0.15+004\ndrag = -2.5e-01 at= 3",
        "lift=1500, drag=-0.25;",
        "lift = 1500\nLIFT = 2\nDRAG = -0.25",
        '{"lift": 1500, "LIFT": 2, "DRAG": -0.25}',
        '{"a": {"b": {"lift": 1500}}, "c": [{"drag": -0.25}]}',
        '{"lift": 1500, "drag": -0.25, "limits": {"lift": 9}}\n{"units": {"drag": "N"}}',
        '{"step": {"lift": 1, "drag": 2}}\n{"step": {"lift": 1500, "drag": -0.25}}',
        '{"limits": {"lift": 9}}\nlift = 1500\ndrag = -0.25',
        "step 1: lift = 3 N drag = 4\nstep 2: lift = 1500 N drag = -0.25",
        "lift = 1500\ndrag = -0.25\nmax lift = 7\nuplift = 2",
    ],
)
def test_results_are_found_amid_chatter(output):
    found = find_results(output, ["lift", "drag"])
    assert (found["lift"], found["drag"]) == (1500, -0.25)


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("drag = 1", "no 'lift'"),
        ("lift = 1,5", "ambiguous"),
        ("lift = *****", "plain number"),
        ("lift = 2k", "plain number"),
        ('{"out": {"lift": 1}, "limits": {"lift": 2}}', "out.lift = 1 and limits.lift = 2"),
        ('{"out": {"lift": 1}}\n{"limits": {"LIFT": 2}}', "out.lift = 1 and limits.lift = 2"),
        ('{"limits": {"lift": 2}, "a": {"b": {"lift": 1}}}', "limits.lift = 2 and a.b.lift = 1"),
        ('{"cases": [{"lift": 1}, {"lift": 2}]}', "cases.0.lift = 1 and cases.1.lift = 2"),
        ('{"out": {"lift": 1}, "limits": {"lift": 2}, ', "out.lift = 1 and limits.lift = 2"),
        ('{"limits": {"lift": 2}}\nlift = 1', "limits.lift = 2 and the line lift = 1"),
        ("peak lift = 1\nallowed lift = 2", "peak lift = 1 and allowed lift = 2"),
    ],
)
def test_a_result_that_is_missing_or_unclear_is_not_guessed(output, message):
    with pytest.raises(ValueError, match=message):
        find_results(output, ["lift"])


SIMULATOR = """
import json, sys
design = json.load(sys.stdin)
assert open("deck.txt").read() == "w=0.50 {braces} " + design["label"]
assert sys.argv[1:] == [design["label"]] and open("data/mesh").read() == "mesh"
json.dump({"f1": design["w"], "cells": 7}, open("out.json", "w"))
"""


def test_variables_go_in_by_argument_json_and_template_as_plain_text(tmp_path):
    (tmp_path / "data").mkdir()
    for name, text in {
        "sim.py": SIMULATOR,
        "deck.txt": "w={w:.2f} {braces} {label}",
        "data/mesh": "mesh",
    }.items():
        (tmp_path / name).write_text(text)
    command = mg.Command(
        [sys.executable, "sim.py", "{label}"],
        templates=["deck.txt"],
        files=["data"],
        stdin="input.json",
        output="out.json",
        folder=tmp_path,
    )
    label = "$(touch oops); {w} 'x'"
    problem = mg.Problem(
        command, variables={"w": (0, 1), "label": mg.Choice([label])}, objectives=1
    )
    assert problem.evaluate([0.5, label]) == {"f1": 0.5, "cells": 7}


def test_a_failure_keeps_its_folder_and_its_error_output(tmp_path):
    args = ["sh", "-c", "echo no licence >&2; exit 7", "{w}"]
    problem = mg.Problem(mg.Command(args, workdir=tmp_path), variables={"w": (0, 1)}, objectives=1)
    said = "exit code 7\nThe output ends with:\nno licence\nIts files are in"
    with pytest.raises(mg.ObjectiveError, match=said):
        mg.optimize(problem, evaluations=2)
    assert len(list(tmp_path.glob("*/input.json"))) == 2


def test_a_misspelt_placeholder_is_refused():
    with pytest.raises(ValueError, match="did you mean 'width'"):
        mg.Problem(mg.Command(["sim", "--w={widht}"]), variables={"width": (0, 1)}, objectives=1)


def test_the_users_files_are_neither_overwritten_nor_taken_for_results(tmp_path):
    (tmp_path / "case").mkdir()
    for name in ("log.txt", "case/out.txt"):
        (tmp_path / name).write_text("f1 = 1")
        (tmp_path / name).chmod(0o777)  # as on a Windows disk
    args = ["sh", "-c", 'echo new > "$0"', "log.txt", "{w}"]
    command = mg.Command(args, files=["case"], output="case/out.txt", folder=tmp_path)
    with pytest.raises(ValueError, match="wrote no case/out.txt"):
        mg.Problem(command, variables={"w": (0, 1)}, objectives=1).evaluate([0])
    assert (tmp_path / "log.txt").read_text() == "f1 = 1"


def test_helpers_that_a_simulator_leaves_behind_do_not_pile_up():
    script = 'sh -c "true &"; sleep 0.02; echo "f1 = $(wc -w < /proc/$PPID/task/$PPID/children)"'
    script += " # {w}"
    problem = mg.Problem(mg.Command(["sh", "-c", script]), variables={"w": (0, 1)}, objectives=1)
    history = mg.optimize(problem, evaluations=40, history=True).history
    assert 2 <= max(history["f1"].to_pylist()) < 15


def test_a_simulator_finds_its_files_on_a_machine_without_the_originals(tmp_path, monkeypatch):
    home = tmp_path / "home"
    for name, text in {
        "bin/sim.sh": 'cat mesh/run.json "$1"',
        "study/mesh/run.json": "f1 = 1\n",
        "study/loads.txt": "f2 = 2\n",
        "bin/private.txt": "",
    }.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
    monkeypatch.chdir(home / "study")
    command = mg.Command(
        ["sh", "../bin/sim.sh", home / "study/loads.txt", "{w}"], files=[home / "study/mesh"]
    )
    problem = mg.Problem(command, variables={"w": (0, 1)}, objectives=2)
    bundle = shipping.pack([each for each in shipping.users_folders(problem) if str(home) in each])
    task = replace(Task.pack(problem, None, None), moved=bundle.unpack(str(tmp_path / "node")))
    assert not list(tmp_path.glob("node/**/private.txt"))
    shutil.rmtree(home)
    monkeypatch.setattr(sys, "path", sys.path[:])
    assert task.unpack().evaluate([0]) == {"f1": 1, "f2": 2}
