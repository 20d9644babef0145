import subprocess
import sys
import urllib.request

import psutil
import pytest

import microga_ray as mg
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
