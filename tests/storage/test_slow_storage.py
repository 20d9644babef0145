"""Object storage that throttles, fails, falls silent, or changes under a reader."""

import signal
import time
from contextlib import contextmanager

import numpy as np
import pytest

import microga_ray as mg
from microga_ray.storage import writing
from tests.helpers import array_problem, curve, start_cli, wait_for
from tests.storage.gcs_server import GcsServer


@pytest.fixture
def gcs():
    with GcsServer() as server:
        yield server


@contextmanager
def running(*words):
    with start_cli(*words) as process:
        try:
            yield process
        finally:
            process.kill()


def test_no_object_is_written_twice_in_a_second(gcs):
    problem = array_problem(lambda x: time.sleep(0.02) or (x[0], 1 - x[0]))
    result = mg.optimize(problem, seconds=2, screening=False, output=gcs.uri("run"))
    assert len(gcs.writes["run/front.parquet"]) > 1
    assert all(np.all(np.diff(times) >= 1) for times in gcs.writes.values())
    assert mg.load(gcs.uri("run")).front == result.front
    wait_for(lambda: not any(".lock" in name for name in list(gcs.objects)))


def test_an_outage_ends_the_run_in_time_and_it_resumes(gcs, monkeypatch, capfd):
    def break_storage(_):
        if any("history/" in name for name in list(gcs.objects)):
            gcs.fault = "503"

    monkeypatch.setattr(writing, "_RETRY_FOR", 0.01)
    problem = array_problem(lambda x: time.sleep(0.01) or curve(x))
    options = {"output": gcs.uri("run"), "screening": False, "resume": True}
    with pytest.raises(mg.StorageError, match="Unavailable(.|\n)*evaluations are safe"):
        mg.optimize(problem, evaluations=10**6, callback=break_storage, **options)
    assert "trying again" in capfd.readouterr().err
    gcs.fault = None
    wait_for(lambda: not any(".lock" in name for name in list(gcs.objects)))
    budget = mg.load(gcs.uri("run")).evaluations + 5
    assert len(mg.optimize(problem, evaluations=budget, **options).history) == budget


def test_ctrl_c_ends_a_run_whose_storage_is_silent(gcs):
    words = "run", "bnh", "--evaluations", 10**9, "--no-screening", "-o", gcs.uri("run")
    with running(*words) as process:
        wait_for(lambda: any("history/" in name for name in list(gcs.objects)))
        gcs.fault = "silent"
        wait_for(lambda: gcs.faults)
        process.send_signal(signal.SIGINT)
        assert any("Ctrl-C gives up" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert "it does not answer" in process.communicate(timeout=60)[1]
        assert process.returncode == 1


@pytest.mark.parametrize("words", [["show"], ["run", "bnh", "-o"]])
def test_ctrl_c_works_while_a_folder_is_opened(gcs, words):
    gcs.fault = "silent"
    with running(*words, gcs.uri("run")) as process:
        wait_for(lambda: gcs.faults)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130


@pytest.mark.parametrize("name", ["run.json", "front.parquet", "progress.parquet"])
def test_a_file_that_is_replaced_in_mid_read_is_read_again(gcs, tmp_path, name):
    result = mg.optimize("bnh", evaluations=300, screening=False, output=tmp_path)
    for file in tmp_path.rglob("*.*"):
        gcs.put(f"run/{file.relative_to(tmp_path)}", file.read_bytes())
    whole = gcs.objects[f"run/{name}"][0]
    gcs.put(f"run/{name}", whole[:200])  # whose size the reader learns first
    gcs.before_download = lambda asked: asked == f"run/{name}" and gcs.put(asked, whole)
    assert mg.load(gcs.uri("run")).front == result.front


def test_ctrl_c_works_while_s3_is_silent(gcs):
    gcs.fault = "silent"  # so it need not speak S3
    options = f"scheme=http&region=us-east-1&endpoint_override=127.0.0.1:{gcs.server_port}"
    with running("run", "bnh", "-o", f"s3://key:secret@bucket/run?{options}") as process:
        wait_for(lambda: gcs.faults)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
