"""Whatever can be declared is run, saved, loaded, resumed, exported, reported and started from."""

import csv
import json
import shutil
import tempfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import microga_ray as mg
from microga_ray.api import sheet_exchange
from microga_ray.api.ask_tell_setup import AskTellSetup
from microga_ray.api.options import RunOptions
from tests.helpers import array_problem

ODD_NAMES = ["id", "status", "error", "seconds", "started", "island", "id_value", "evaluations"]
ODD_NAMES += [
    "a",
    "A",
    "a b",
    "a_b",
    " a",
    "a.b",
    "größe",
    "=1+1",
    "-x",
    "<b>",
    "a,b",
    "a;b",
    '"q"',
]
ODD_NAMES += ["self", "1", "f1", "x1", "#n", "a\nb", "$a", "'a"]
OPTIONS = [
    "steel",
    "Steel",
    "",
    " ",
    "1",
    "1.0",
    "007",
    "None",
    "NA",
    "=A1",
    "'=A1",
    "a,b",
    "é\n",
    "-",
]
OPTIONS += [None, True, False, 0, 1, 2, -3, 2.5, 1e-9, 2**60, np.inf, np.float32(0.1), np.int64(7)]
OPTIONS += [(1, 2), [3], {"a": 1}, np.cos, Path("mesh")]
EXTRAS = [
    None,
    1,
    2**62,
    2**70,
    0.5,
    np.nan,
    np.inf,
    True,
    "text",
    "",
    "=1",
    "\udc80",
    [1, 2],
    b"b",
]
EXTRAS += [{"a": None}, np.arange(2), np.float32(2), 1j, pd.NA]

VARIABLES = st.one_of(
    st.sampled_from(
        [
            *(mg.Real(-1, 1), mg.Real(2, 2), mg.Real(1e-9, 1e9, log=True), mg.Real(1e3, 9e3)),
            *(mg.Real(0, 1, step=1 / 3), mg.Real(0.1, 9, step=1 / 7), mg.Real(1, 2, step=0.125)),
            *(mg.Integer(-5, 5), mg.Integer(1, 2**51, log=True), mg.Integer(3, 3)),
        ]
    ),
    st.builds(mg.Choice, st.lists(st.sampled_from(OPTIONS), min_size=1, max_size=4)),
    st.builds(mg.Bits, st.integers(1, 4)),
    st.builds(mg.Permutation, st.integers(1, 4)),
)


def is_valid(variable):
    try:
        mg.Problem(variables={"v": variable}, objectives=1)
    except ValueError:
        return False
    return True


@st.composite
def problems(draw):
    """A problem, and the list to which it adds each design and what it returned for that."""
    names = draw(st.lists(st.sampled_from(ODD_NAMES), min_size=7, max_size=7, unique=True))
    variables = {
        name: draw(VARIABLES.filter(is_valid)) for name in names[: draw(st.integers(1, 4))]
    }
    require, derived = [], {}
    if draw(st.booleans()):
        variables = {"switch": mg.Integer(0, 3, unit="<i>")} | {
            name: replace(each, when=draw(st.sampled_from([None, "switch > 1", "twice == 2"])))
            for name, each in variables.items()
        }
        derived = {"twice": "2 * switch"}
        require = draw(st.lists(st.sampled_from(["twice != 4", lambda **x: x["switch"] != 2])))
    senses = st.sampled_from(["min", "max"])
    objectives = {name: draw(senses) for name in names[4 : draw(st.integers(5, 7))]}
    limit = draw(st.sampled_from([None, "<= 0.7", "2 .. 3"]))
    constraints = {names[6]: limit} if limit else {}
    outputs = list(objectives | constraints)
    spare = st.sampled_from([name for name in ODD_NAMES if name not in outputs])
    extras = draw(st.dictionaries(spare, st.lists(st.sampled_from(EXTRAS), min_size=1), max_size=3))
    failing, calls = draw(st.sampled_from([0, 0.3])), []

    def function(**design):
        assert not require or design["switch"] != 2
        dice = np.random.default_rng(zlib.crc32(repr(design).encode()))
        values = dict(zip(outputs, dice.random(3).tolist(), strict=False))
        fails = bool(calls) and dice.random() < failing
        calls.append((design, None if fails else values))
        if fails:
            return dict.fromkeys(outputs, np.nan) if dice.integers(2) else 1 / 0
        # Each extra comes, changes its type and goes as the run gets on.
        stage = len(calls) // 6
        return values | {key: each[stage] for key, each in extras.items() if stage < len(each)}

    units = draw(st.dictionaries(st.sampled_from(outputs), st.sampled_from(["kg", "µm²", "=1"])))
    declared = {"variables": variables, "objectives": objectives, "constraints": constraints}
    problem = mg.Problem(function, **declared, require=require, derived=derived, units=units)
    return problem, calls


SHEETS = (".csv", ".xlsx")


def cells(table):
    """A table in a form in which NaN equals itself."""
    return json.dumps(table.to_pydict(), sort_keys=True)


def check_rows(history, problem, calls):
    """Each row holds the design and the outputs of its own call."""
    count = len(problem.variables)
    rows = [list(row.values())[6:] for row in history.to_pylist()]
    assert len(rows) == len(calls)
    for name, variable in problem.variables.items():
        for design, _ in calls if variable.when else []:
            is_active = design["switch"] > 1 if ">" in variable.when else design["switch"] == 1
            assert is_active or design[name] is None
    for row, status, (design, values) in zip(
        rows, history["status"].to_pylist(), calls, strict=True
    ):
        for cell, variable, value in zip(
            row, problem.variables.values(), design.values(), strict=False
        ):
            if isinstance(variable, mg.Choice) and not (variable.when and cell is None):
                cell = variable.options[variable.labels.index(cell)]
            assert cell == value
        assert (status == "ok") == (values is not None)
        assert values is None or row[count : count + len(values)] == list(values.values())


def check_exports(result, folder):
    for history, table in ((False, result.front), (True, result.history)):
        stem = folder / ("history" if history else "front")
        parquet, listed, sheet = (
            result.export(stem.with_suffix(kind), history=history)
            for kind in (".parquet", ".json", ".csv")
        )
        book = openpyxl.load_workbook(result.export(stem.with_suffix(".xlsx"), history=history))
        assert {cell.data_type for row in book.active for cell in row}.isdisjoint("fe")
        assert cells(pq.read_table(parquet)) == cells(table)
        assert [list(row) for row in json.loads(listed.read_text())] == [table.column_names] * len(
            table
        )
        with open(sheet, encoding="utf-8-sig", newline="") as file:
            assert [len(row) for row in csv.reader(file)] == [table.num_columns] * (len(table) + 1)


def has_two_blanks(problem):
    return any(
        {"", None} <= set(getattr(each, "labels", [])) for each in problem.variables.values()
    )


def check_warm_starts(result, problem, folder):
    sources = [result, folder / "run", result.history, result.front, result.front.to_pandas()]
    sources += [
        folder / f"{name}.{kind}"
        for name in ("front", "history")
        for kind in ("csv", "xlsx", "parquet")
    ]
    sources.append(json.loads((folder / "front.json").read_text()))
    if has_two_blanks(problem):
        sources = [each for each in sources if getattr(each, "suffix", "") not in SHEETS]
    for source in sources:
        started = mg.Optimizer(problem, initial=source, algorithm="paper").result()
        assert sorted(
            map(repr, zip(started.X.tolist(), started.F.tolist(), strict=True))
        ) == sorted(map(repr, zip(result.X.tolist(), result.F.tolist(), strict=True)))


def check_selection(result):
    whole = result.select()
    assert set(map(tuple, whole.F)) == set(map(tuple, result.F))
    assert set(whole.front.column_names) >= set(result.front.column_names)


def check_sheets(problem, folder, suffix):
    """A sheet that is filled in as it stands gives the very designs that were asked for."""
    setup = AskTellSetup.read(problem, RunOptions(screening=False), None, None)
    sheet, results = folder / f"batch{suffix}", len(problem.schema.outputs)
    _, asked, _ = sheet_exchange.ask(setup.in_folder(folder / "lab"), 3, sheet)
    if suffix == ".csv":
        sheet.write_bytes(
            sheet.read_bytes().replace(b"," * results + b"\r\n", b",1" * results + b"\n")
        )
    else:
        book = openpyxl.load_workbook(sheet)
        for row in book.active.iter_rows(min_row=2, min_col=2 + len(problem.variables)):
            for cell in row:
                cell.value = 1
        book.save(sheet)
    for new in (asked, 0):
        changes = sheet_exchange.tell(setup.in_folder(folder / "lab"), sheet)
        assert (len(changes.new), changes.remarks) == (new, [])
    assert mg.load(folder / "lab").data.record.pending == 0


@settings(max_examples=25, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
@given(problems())
def test_whatever_can_be_declared_can_be_saved_and_read_back(drawn):
    problem, calls = drawn
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        options = {"output": folder / "run", "seed": 1, "screening": False, "resume": True}
        for budget in (11, 30):
            result = mg.optimize(problem, evaluations=budget, **options)
            loaded = mg.load(folder / "run")
            check_rows(result.history, problem, calls)
            assert cells(loaded.history) == cells(result.history)
            assert cells(loaded.front) == cells(result.front)
            assert cells(loaded.least_violating) == cells(result.least_violating)
        assert loaded.data.schema.describe() == problem.schema.describe()
        assert len(pq.read_table(folder / "run/history")) == len(calls)
        check_exports(loaded, folder)
        assert "</html>" in loaded.report().read_text()[-100:]
        assert str(loaded).splitlines()[0] == str(result).splitlines()[0]
        check_warm_starts(result, problem, folder)
        check_selection(loaded)
        if not has_two_blanks(problem):
            check_sheets(problem, folder, SHEETS[len(problem.variables) % 2])


@pytest.mark.parametrize("algorithm", ["adaptive", "paper"])
@pytest.mark.parametrize(
    ("low", "high", "step"), [(0, 1, 1 / 3), (0.1, 9, 1 / 7), (-1, 2, np.pi / 30)]
)
def test_a_design_is_told_exactly_as_it_was_asked_for(low, high, step, algorithm):
    problem = mg.Problem(variables={"a": mg.Real(low, high, step=step)}, objectives=1)
    optimizer = mg.Optimizer(problem, algorithm=algorithm, seed=1)
    asked = optimizer.ask(100)
    optimizer.tell(asked, [[1]] * len(asked))
    assert len(asked) == int((high - low) / step + 1e-9) + 1
    assert optimizer.result().history["a"].to_pylist() == [each["a"] for each in asked]
    assert not optimizer.ask()


def test_a_data_frame_with_options_of_mixed_type_is_a_warm_start():
    options = [1, "auto", None, 2.5, (1, 2)]
    problem = mg.Problem(variables={"mesh": mg.Choice(options), "w": (0, 9)}, objectives=2)
    frame = pd.DataFrame({"mesh": options, "w": range(5), "f1": range(5), "f2": range(5, 0, -1)})
    for initial in (frame, frame.set_index("w")):
        assert mg.Optimizer(problem, initial=initial).result().X[:, 0].tolist() == options


@pytest.mark.parametrize(
    "options",
    [["a", None], ["None", None], [" a", "a"], ["a", np.float32(0.1)], ["", None]],
    ids=str,
)
def test_options_that_look_alike_in_a_file_are_kept_apart_or_refused(options, tmp_path):
    problem = mg.Problem(variables={" v": mg.Choice(options)}, objectives=2)
    first = mg.Optimizer(problem, initial=[[options[0], 1, 2], [options[1], 2, 1]]).result()
    assert mg.Optimizer(problem, initial=first.front.to_pandas()).result().front == first.front
    sheet = first.export(tmp_path / "front.csv")
    if options == ["", None]:
        with pytest.raises(ValueError, match="may be '' or None"):
            mg.Optimizer(problem, initial=sheet)
    else:
        assert mg.Optimizer(problem, initial=sheet).result().front == first.front


@pytest.mark.parametrize("budget", [20, 60, 90])
def test_a_result_never_gives_the_history_of_a_later_run_in_its_folder(budget, tmp_path):
    options = {"seed": 1, "screening": False, "output": tmp_path / "run"}
    shutil.copytree(Path(__file__).with_name("version_1"), tmp_path / "run")
    results = [mg.load(tmp_path / "run")]
    for count in (60, budget):
        shutil.rmtree(tmp_path / "run")
        results += [
            mg.optimize(array_problem(), evaluations=count, **options),
            mg.load(tmp_path / "run"),
        ]
    for result in results[:3]:
        with pytest.raises(mg.StorageError, match="holds another run|lacks rows"):
            _ = result.history
    mg.optimize(array_problem(), evaluations=100, resume=True, **options)
    assert [len(result.history) for result in results[3:]] == [budget] * 2
