import json
import os
import resource
import shutil
import time
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import microga_ray as mg
from microga_ray.storage import writing
from tests.helpers import array_problem, beam_problem, cli, curve

VERSION_1 = Path(__file__).parent / "version_1"


def designs(result):
    return result.history.drop_columns(["seconds", "started"])


@pytest.mark.parametrize(
    "options", [{"algorithm": "paper"}, {"screening": True}, {"screening": False, "retries": 1}]
)
def test_an_interrupted_serial_run_resumes_to_the_unbroken_result(options, tmp_path):
    calls = []

    def objective(x):
        calls.append(x)
        if len(calls) in (7, 140, 333):
            raise KeyboardInterrupt
        return {"f1": x[0], "f2": curve(x)[1], "extra": x[1]} if x[2] < 0.9 else None

    def run(**more):
        return mg.optimize(array_problem(objective), seed=1, **options, **more)

    statuses = [run(evaluations=500, output=tmp_path, resume=True).status for _ in range(4)]
    assert statuses == ["interrupted"] * 3 + ["finished"]
    resumed = run(evaluations=800, output=tmp_path, resume=True)
    assert len(calls) == 803
    unbroken = run(evaluations=800, history=True)
    assert designs(resumed) == designs(unbroken)
    assert (resumed.front, resumed.failures) == (unbroken.front, unbroken.failures)


def test_a_slow_objective_is_screened_although_its_first_evaluations_were_replayed(tmp_path):
    problem = array_problem(lambda x: time.sleep(0.01) or curve(x))
    options = {"evaluations": 5000, "output": tmp_path, "resume": True}
    first = mg.optimize(problem, callback=lambda now: now.evaluations > 5, **options)
    assert first.evaluations == 6
    assert mg.optimize(problem, callback=lambda now: now.evaluations > 40, **options).screening


def snapshot(folder):
    return {
        path: path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and path.name != ".lock"
    }


@pytest.mark.parametrize(
    ("problem", "resume", "message"),
    [
        (array_problem(), False, "already holds a run"),
        (array_problem(variables=4), True, "variable 'x4' is new"),
        (
            array_problem(objectives={"f1": "min", "f2": "max"}),
            True,
            "objective 'f2' was min and is now max",
        ),
    ],
)
def test_an_occupied_folder_is_refused_and_untouched(problem, resume, message, tmp_path):
    mg.optimize(array_problem(), evaluations=50, output=tmp_path)
    before = snapshot(tmp_path)
    with pytest.raises(mg.StorageError, match=message):
        mg.optimize(problem, output=tmp_path, resume=resume)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("output", "message"), [(".", "holds other files"), ("notes.txt/run", "cannot write")]
)
def test_a_folder_that_cannot_be_used_is_found_before_the_first_evaluation(
    output, message, tmp_path, untouched_problem
):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(mg.StorageError, match=message):
        mg.optimize(untouched_problem, output=tmp_path / output, resume=True)


def test_a_disk_that_fills_is_reported_and_damages_nothing(tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    mg.optimize("zdt1", evaluations=100, screening=False, output=tmp_path)
    before = mg.load(tmp_path).history
    _, err = cli(
        "run",
        "zdt1",
        "--evaluations",
        10**9,
        "--resume",
        "-o",
        tmp_path,
        code=1,
        preexec_fn=small_disk,
    )
    assert "File too large" in err
    assert "evaluations are safe" in err
    assert mg.load(tmp_path).history.slice(0, 100) == before
    assert mg.optimize("zdt1", evaluations=3000, output=tmp_path, resume=True).evaluations == 3000


@pytest.fixture
def old_run(tmp_path):
    return Path(shutil.copytree(VERSION_1, tmp_path / "run"))


def test_a_version_1_folder_opens_whole_and_resumes(old_run):
    result = mg.load(old_run)
    assert (result.status, result.evaluations, len(result.history), result.seed) == (
        "finished",
        60,
        60,
        1,
    )
    assert result.front.to_pylist() == pq.read_table(old_run / "front.parquet").to_pylist()
    assert result.report().exists()
    assert (
        mg.optimize(beam_problem(), evaluations=90, output=old_run, resume=True).history.slice(
            0, 60
        )
        == result.history
    )


def test_a_version_2_folder_opens_whole_and_resumes(tmp_path):
    folder = shutil.copytree(VERSION_1.with_name("version_2"), tmp_path / "run")
    result = mg.load(folder)
    assert (result.evaluations, result.history["ask_id"][-1].as_py()) == (21, 1001)
    assert (result.data.record.pending, result.data.initial.failures) == (1, 1)
    assert result.front == pq.read_table(folder / "front.parquet")
    resumed = mg.optimize(beam_problem(), evaluations=30, output=folder, resume=True)
    assert resumed.history.slice(0, 21) == result.history
    assert len(mg.Optimizer(beam_problem(), output=folder).pending) == 1


@pytest.mark.parametrize("name", ["run.json", "front.parquet", "history/*.parquet"])
@pytest.mark.parametrize("damage", [lambda file: os.truncate(file, 100), os.remove])
def test_a_damaged_file_is_named(old_run, name, damage):
    damage(next(old_run.glob(name)))
    with pytest.raises(mg.StorageError, match=name.partition("/")[0]):
        len(mg.load(old_run).history)


def test_a_newer_format_is_refused(old_run):
    (old_run / "run.json").write_text(json.dumps({"format_version": 3}))
    with pytest.raises(mg.StorageError, match="format version 3.*upgrade"):
        mg.load(old_run)


def test_many_saves_leave_few_files_that_read_as_one_dataset(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "_BACKLOG", 0)  # a save after every report
    calls = []

    def objective(x):
        calls.append(x)
        extras = {"late": 1 if len(calls) < 250 else 0.5} if len(calls) > 200 else {}
        return {"f1": x[0], "f2": 1 - x[0]} | extras

    for budget in range(5, 305, 5):
        result = mg.optimize(
            array_problem(objective),
            evaluations=budget,
            screening=False,
            output=tmp_path,
            resume=True,
        )
    assert len(list((tmp_path / "history").iterdir())) <= 16
    assert pq.read_table(tmp_path / "history") == result.history
    assert result.history["late"].to_pylist() == [None] * 200 + [1] * 49 + [0.5] * 51


def test_parts_that_a_killed_merge_left_behind_are_skipped_and_then_deleted(old_run):
    history = mg.load(old_run).history
    shutil.rmtree(old_run / "history")
    (old_run / "history").mkdir()
    for first, last in ((0, 19), (20, 49), (0, 49), (50, 59)):
        part = history.slice(first, last + 1 - first)
        pq.write_table(part, old_run / f"history/{first:012}-{last:012}.parquet")
    assert mg.load(old_run).history == history
    resumed = mg.optimize(beam_problem(), evaluations=61, output=old_run, resume=True)
    assert pq.read_table(old_run / "history") == resumed.history


def test_a_mended_objective_gets_its_first_designs_again(tmp_path):
    options = {"output": tmp_path, "resume": True, "initial": [[0, 0.3, 0.3]]}
    with pytest.raises(mg.ObjectiveError, match="ZeroDivisionError"):
        mg.optimize(array_problem(lambda x: 1 / 0), evaluations=20, retries=1, **options)
    with pytest.raises(mg.ObjectiveError, match="raise it"):
        mg.optimize(array_problem(), **options)
    result = mg.optimize(array_problem(), evaluations=21, **options)
    assert (result.F.tolist(), result.data.record.retries) == ([[0, 1]], 1)


def test_the_saved_front_is_the_returned_one_on_a_plateau(tmp_path):
    result = mg.optimize(array_problem(lambda x: (1, 1)), seconds=1.2, output=tmp_path)
    assert mg.load(tmp_path).front == result.front


def test_a_callback_sees_the_whole_history_before_it_is_saved(tmp_path):
    seen = []
    problem = array_problem(lambda x: time.sleep(0.01) or curve(x))
    result = mg.optimize(
        problem, evaluations=150, output=tmp_path, callback=lambda now: seen.append(now.history)
    )
    assert len(seen) > 100
    assert seen == [result.history.slice(0, count + 1) for count in range(len(seen))]


def test_an_extra_whose_name_is_taken_keeps_one_column_through_a_resume(tmp_path):
    extras = {"seconds": 7, "x1": 8, "id_value": 9}
    problem = array_problem(lambda x: {"f1": x[0], "f2": -x[0]} | extras)
    for budget in (20, 40):
        result = mg.optimize(problem, evaluations=budget, output=tmp_path, resume=True)
    for table in (result.front.drop_columns("id"), result.history):
        found = table.select(table.column_names[table.column_names.index("f2") + 1 :]).to_pylist()
        assert found == [{"seconds_value": 7, "x1_value": 8, "id_value": 9}] * len(table)


def test_a_lone_objective_stalls_and_is_then_left_alone(tmp_path):
    problem = array_problem(lambda x: 100 + ((x - 0.3) ** 2).sum(), variables=10, objectives=1)
    options = {"stall": 200, "seed": 1, "output": tmp_path, "resume": True}
    first, second = (mg.optimize(problem, **options) for _ in range(2))
    assert (first.status, second.status) == ("stalled", "stalled")
    assert first.evaluations == second.evaluations <= 1000
