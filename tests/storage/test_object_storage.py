import subprocess
import sys
import urllib.request

import psutil
import pytest

import microga_ray as mg
from microga_ray.storage.folder import Folder
from tests.helpers import cli, start_cli, wait_for
from tests.results.pages import watched


@pytest.fixture(scope="module")
def uri():
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", "0"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            port = wait_for(lambda: psutil.Process(server.pid).net_connections())[0].laddr.port
            request = urllib.request.Request(f"http://127.0.0.1:{port}/bucket", method="PUT")
            urllib.request.urlopen(request).close()
            yield f"s3://key:hush@bucket/{{}}?scheme=http&endpoint_override=127.0.0.1:{port}&region=us-east-1".format
        finally:
            server.kill()


def test_a_run_is_saved_loaded_and_resumed(uri):
    first = mg.optimize("bnh", evaluations=100, seed=1, output=uri("a"))
    assert mg.load(uri("a")).front == first.front
    out, err = cli("run", "bnh", "--evaluations", 200, "--output", uri("a"), "--resume")
    assert "hush" not in out + err
    assert mg.load(uri("a")).front == mg.optimize("bnh", evaluations=200, seed=1).front
    assert len(mg.load(uri("a")).history) == 200
    page = watched(uri("a"))
    assert "<b>200</b>evaluations" in page and "hush" not in page


def test_a_live_writer_is_respected_and_a_killed_one_is_not(uri):
    def saved():
        try:
            return mg.load(uri("b")).evaluations
        except mg.StorageError:
            return 0

    writer = start_cli("run", "bnh", "--evaluations", 10**6, "--screening", "--output", uri("b"))
    try:
        wait_for(saved)
        with pytest.raises(mg.StorageError, match="another run is writing"):
            mg.optimize("bnh", output=uri("b"), resume=True)
    finally:
        writer.kill()
        writer.communicate()
    budget = saved() + 2000
    assert (
        len(mg.optimize("bnh", evaluations=budget, output=uri("b"), resume=True).history) == budget
    )


def test_a_simulators_files_are_kept_as_they_are_and_leave_with_their_design(uri):
    command = mg.Command(["sh", "-c", "echo f1 = {x} | tee log.gz"], keep="front")
    problem = mg.Problem(command, variables={"x": (0, 1)}, objectives=1)
    options = {"output": uri("kept"), "resume": True, "screening": False, "seed": 1}
    folder, picked = Folder(uri("kept")), set()
    for budget in (2, 20):
        best = mg.optimize(problem, evaluations=budget, **options).pick()
        assert list(folder.sizes("evaluations")) == [str(best["id"])]
        with folder.system.open_input_file(folder.path(f"evaluations/{best['id']}/log.gz")) as log:
            assert log.read().decode() == f"f1 = {best['x']}\n"
        picked.add(best["id"])
    assert len(picked) == 2
