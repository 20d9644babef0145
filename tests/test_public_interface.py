"""The public interface of release 0.1, used as a user would. Later releases only add to this."""

import json
import sys

import numpy as np
import pytest

import microga_ray as mg
from microga_ray.cli.main import main

NAMES = """Adaptive Bits Choice ClusterError Command Integer MicroGAError ObjectiveError Optimizer
    Paper Permutation Problem Real Result StorageError catalog load optimize"""
CATALOG = """paper1 paper2 paper3 paper4 paper5 kursawe zdt1 zdt2 zdt3 zdt4 zdt6 dtlz1 dtlz2 dtlz7
    bnh osy tnk welded_beam"""
FLAGS = {
    "run": """--evaluations --seconds --cycles --stall --output -o --resume --initial --seed
        --algorithm --set --screening --no-screening --cache --no-cache --prefer --backend --islands
        --cpus-per-island --gpus-per-island --resource --address --timeout --retries --progress
        --no-progress --report --no-report""",
    "init": "",
    "check": "--at --timeout",
    "problems": "",
    "show": "--json",
    "report": "--output -o",
    "pick": "--weight --target --limit --json",
    "export": "--history",
    "compare": "--json",
    "submit": "--address --output -o --resume --detach --requirements --pip --with-dependencies",
    "job status": "",
    "job follow": "",
    "job stop": "",
    "job fetch": "",
}


def panel(density, width, plies, material, holes, order):
    mass = density[material] * width * plies - sum(holes) / 10
    return {"mass": mass, "stiffness": width * plies**2 + order[0], "stress": 9 / width, "cells": 7}


def panel_problem():
    return mg.Problem(
        function=panel,
        variables={
            "width": mg.Real(low=1, high=9, log=False, step=0.5),
            "plies": mg.Integer(low=1, high=8, log=True),
            "material": mg.Choice(options=["steel", "alu"]),
            "holes": mg.Bits(length=3),
            "order": mg.Permutation(length=3),
        },
        objectives={"mass": "min", "stiffness": "max"},
        constraints={"stress": "<= 8"},
        vectorized=False,
        setup=lambda: {"steel": 7.8, "alu": 2.7},
        name="panel",
    )


def line_problem(function=lambda x: (x[0], 1 - x[0] + x[1]), **options):
    return mg.Problem(function, bounds=[(0, 1)] * 2, objectives=2, **options)


def test_every_name_is_there():
    assert set(NAMES.split()) <= set(mg.__all__) <= set(dir(mg))
    assert all(getattr(mg, name) for name in mg.__all__)
    assert mg.__version__[0].isdigit()


def test_a_problem_and_its_variables():
    problem = panel_problem()
    width, plies, material, holes, order = problem.variables.values()
    assert (width.low, width.high, width.log, width.step) == (1, 9, False, 0.5)
    assert (plies.low, plies.high, plies.log) == (1, 8, True)
    assert (material.options, holes.length, order.length) == (("steel", "alu"), 3, 3)
    assert (width, holes) == (mg.Real(1, 9, step=0.5), mg.Bits(3))
    assert (problem.name, problem.function, problem.vectorized) == ("panel", panel, False)
    assert problem.setup()["alu"] == 2.7
    assert problem.objectives == {"mass": "min", "stiffness": "max"}
    assert problem.constraints == {"stress": "<= 8.0"}
    values = [1, 1, "alu", [0, 0, 0], [2, 1, 0]]
    outputs = {"mass": 2.7, "stiffness": 3, "stress": 9, "cells": 7}
    assert problem.evaluate(values) == outputs
    assert problem.evaluate(design=dict(zip(problem.variables, values, strict=True))) == outputs


def test_the_other_forms_of_problem():
    from pymoo.problems import get_problem

    columns = line_problem(lambda x: (x[:, 0], x[:, 1], -x[:, 0]), constraints=1, vectorized=True)
    assert columns.evaluate([0.25, 0.5]) == {"f1": 0.25, "f2": 0.5, "g1": -0.25}
    listed = mg.Problem(lambda a: [a, 2], variables={"a": (0, 1)}, objectives=["p", "q"])
    assert listed.evaluate({"a": 1}) == {"p": 1, "q": 2}
    theirs = mg.Problem.from_pymoo(problem=get_problem("zdt1", n_var=2), tolerance=1e-3)
    assert theirs.evaluate([0, 0]) == {"f1": 0, "f2": 1}


def test_a_command(tmp_path):
    (tmp_path / "deck").write_text("f1 = {w:.2f}\n")
    (tmp_path / "fixed").write_text("f2 = 3\n")
    command = mg.Command(
        args=["sh", "-c", "cat - fixed > out"],
        templates=["deck"],
        files=["fixed"],
        output="out",
        stdin="deck",
        folder=tmp_path,
        workdir="work",
    )
    problem = mg.Problem(command, variables={"w": (0, 1)}, objectives=2)
    assert problem.evaluate([0.5]) == {"f1": 0.5, "f2": 3}


def test_every_keyword_of_optimize(tmp_path):
    seen = []
    result = mg.optimize(
        problem=panel_problem(),
        evaluations=40,
        seconds=600,
        cycles=1000,
        stall=1000,
        algorithm=mg.Adaptive(archive_size=20, screening="auto"),
        screening=False,
        prefer={"mass": "<= 100"},
        seed=1,
        initial=[[2, 1, "alu", [1, 1, 1], [2, 1, 0]]],
        cache=True,
        backend="serial",
        islands=1,
        cpus_per_island=1,
        gpus_per_island=0,
        resources_per_island=None,
        address=None,
        timeout=None,
        retries=1,
        output=tmp_path,
        resume=False,
        history=True,
        progress=False,
        callback=seen.append,
    )
    assert (result.status, result.evaluations, result.failures) == ("finished", 40, 0)
    assert (result.seed, result.screening) == (1, False)
    assert result.seconds >= 0
    assert all(isinstance(each, mg.Result) for each in [result, *seen])
    assert result.front.column_names[:5] == ["width", "plies", "material", "holes", "order"]
    assert result.front.column_names[5:9] == ["mass", "stiffness", "stress", "cells"]
    assert (result.X.shape[1], result.F.shape[1], len(result.least_violating)) == (9, 2, 0)
    assert mg.load(path=tmp_path).front == result.front
    assert mg.optimize(panel_problem(), evaluations=50, output=tmp_path, resume=True).seed == 1


def test_a_result(tmp_path):
    result = mg.optimize("bnh", evaluations=100, screening=False, seed=1, output=tmp_path)
    own = {"id", "island", "status", "error", "seconds", "started"}
    assert own | set(result.front.column_names) <= set(result.history.column_names)
    assert result.pick() in result.front.to_pylist()
    assert result.pick(weights={"f1": 1})["f1"] == result.F[0, 0]
    assert result.pick(target=result.F[2])["f1"] == result.F[2, 0]
    assert result.pick(limits={"f1": ">= 50"})["f1"] >= 50
    assert 0 < result.hypervolume() < 1.21 < result.hypervolume(reference={"f1": 140, "f2": 50})
    assert result.igd_plus(reference=result) == result.epsilon(reference=result.F) == 0
    assert min(result.igd_plus(), result.epsilon()) > 0
    assert result.plot().data
    assert result.report() == tmp_path / "report.html"
    assert result.report(path=tmp_path / "other.html").exists()
    assert len(json.loads(result.export(path=tmp_path / "a.json", history=True).read_text())) == 100
    assert all(result.export(tmp_path / name).exists() for name in ("a.csv", "a.parquet"))
    assert "bnh" in repr(result)
    assert "<table" in result._repr_html_()


def test_the_papers_settings():
    values = {
        "archive_size": 10,
        "population_size": 4,
        "memory_size": 20,
        "non_replaceable": 0.3,
        "non_replaceable_chance": 0.1,
        "generations": 2,
        "similarity": 0.9,
        "crossover_rate": 0.7,
        "mutation_rate": 0.1,
        "replacement_cycle": 5,
        "grid_divisions": 5,
        "bits": (8, 8),
    }
    settings = mg.Paper(**values)
    assert {name: getattr(settings, name) for name in values} == values
    assert (mg.Adaptive().archive_size, mg.Adaptive().screening) == (100, "auto")
    assert len(mg.optimize(line_problem(), algorithm=settings, evaluations=200).F) <= 10


def test_ask_and_tell():
    optimizer = mg.Optimizer(
        problem=line_problem(None),
        algorithm="adaptive",
        prefer={"f1": "<= 0.9"},
        seed=1,
        initial=[[0.5, 0.5, 0.5, 0.5]],
        cache=True,
    )
    first, *others = optimizer.ask(n=4)
    optimizer.tell(design=first, outputs=None)
    optimizer.tell(others, np.array(others))
    assert len(optimizer.ask()) == 1
    assert (optimizer.result().evaluations, optimizer.result().failures) == (4, 1)


def test_the_catalog():
    assert set(CATALOG.split()) <= set(mg.catalog.names())
    problem = mg.catalog.get(name="dtlz2", variables=8, objectives=4)
    assert (len(problem.variables), len(problem.objectives)) == (8, 4)
    assert mg.catalog.true_front(name="dtlz2", objectives=4).shape[1] == 4


def test_the_errors(tmp_path):
    for kind in (mg.ClusterError, mg.ObjectiveError, mg.StorageError):
        assert issubclass(kind, mg.MicroGAError)
    with pytest.raises(mg.ObjectiveError) as caught:
        mg.optimize(line_problem(lambda x: 1 / 0), evaluations=3)
    assert caught.value.result.failures == 3
    with pytest.raises(mg.StorageError):
        mg.load(tmp_path)


@pytest.fixture
def shell(monkeypatch, capsys, tmp_path):
    """Types a command line, in an empty folder. Returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        monkeypatch.setattr(sys, "argv", ["microga-ray", *line.split()])
        with pytest.raises(SystemExit) as ending:
            main()
        printed = capsys.readouterr()
        assert (ending.value.code or 0) == code, printed.err
        return printed.out

    return run


@pytest.mark.parametrize("command", FLAGS)
def test_every_command_has_its_flags(command, shell):
    words = shell(f"{command} --help").replace(",", " ").split()
    assert {"-h", *FLAGS[command].split()} <= set(words)


def test_a_session_at_the_command_line(shell, tmp_path):
    assert mg.__version__ in shell("--version")
    assert "zdt1" in shell("problems")
    shell("init beam")
    assert "mass" in shell("check beam/study.toml --at width=2 --timeout 60")
    shell(
        "run bnh --evaluations 60 --seconds 600 --cycles 999 --stall 999 -o a --seed 1 --cache "
        "--algorithm adaptive --set archive_size=9 --no-screening --prefer f1<=99 --backend serial "
        "--islands 1 --cpus-per-island 1 --gpus-per-island 0 --retries 1 --no-progress --no-report"
    )
    shell("run bnh --output a --resume --evaluations 80 --no-report")
    shown = json.loads(shell("show a --json"))
    keys = "name status evaluations failures seconds causes problem seed algorithm screening "
    assert set(f"{keys} backend islands front least_violating".split()) <= set(shown)
    assert shown["evaluations"] == 80
    picked = shell("pick a --weight f1=1 --target f1=0 --limit f1<=99 --json")
    assert json.loads(picked) == shown["front"][0]
    shell("export a all.csv --history")
    shell("run bnh --initial all.csv --evaluations 9 -o b --screening --no-cache --report")
    shell("report a -o a.html")
    assert (tmp_path / "a.html").exists() and (tmp_path / "b/report.html").exists()
    first, _ = json.loads(shell("compare a b --json"))
    assert {"run", "evaluations", "designs", "hypervolume", "igd_plus", "epsilon"} <= set(first)
    shell("run zdt9", code=2)
