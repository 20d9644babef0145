"""The claim on a folder: with flock, on a disk without it, and on object storage."""

import errno
import fcntl
import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import psutil
import pytest

import microga_ray as mg
from microga_ray.storage import locks
from microga_ray.storage.folder import Folder
from microga_ray.storage.ownership import Claim
from tests.helpers import array_problem, curve
from tests.storage.gcs_server import GcsServer

HOLDER = """
import fcntl, os, sys, time
from microga_ray.storage.folder import Folder
from microga_ray.storage.ownership import Claim
if sys.argv[2] != "flock":
    fcntl.flock = lambda *_: os.close(-1)
claim = Claim(Folder(sys.argv[1]))
if sys.argv[2] != "flock" or os.fork() == 0:  # a child that outlives the holder
    print("held", flush=True)
sys.stdin.read()
"""


def refuse_flock(monkeypatch, number=errno.ENOLCK):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.fixture(params=["flock", "no flock", "object storage"])
def kind(request):
    return request.param


@pytest.fixture
def location(kind, tmp_path, monkeypatch):
    if kind == "no flock":
        refuse_flock(monkeypatch)
    with GcsServer() as server:
        yield server.uri("run") if kind == "object storage" else str(tmp_path)


def test_a_second_claim_is_refused_until_the_first_is_released(location):
    with Claim(folder := Folder(location)):
        folder.write("note", b"1")
        with pytest.raises(mg.StorageError, match="another run is writing"):
            Claim(Folder(location), wait=0.05)
    with pytest.raises(mg.StorageError, match="let go"):
        folder.write("note", b"2")
    with Claim(folder):
        assert folder.read("note") == b"1"


def test_claims_that_wait_take_turns(location):
    inside, crowds = [], []

    def visit(number):
        with Claim(Folder(location), wait=100):
            inside.append(number)
            time.sleep(0.005)
            crowds.append(len(inside))
            inside.remove(number)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(visit, range(24)))
    assert crowds == [1] * 24


def test_a_killed_holder_leaves_the_folder_free(location, kind):
    command = [sys.executable, "-c", HOLDER, location, kind]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"held\n"
        with pytest.raises(mg.StorageError, match="another run is writing"):
            Claim(Folder(location))
        holder.kill()
        holder.wait()
        Claim(Folder(location)).release()
    assert set(Folder(location).sizes()) <= {".lock"}


@pytest.mark.parametrize("kind", ["no flock", "object storage"])
def test_a_holder_on_another_machine_counts_while_its_heart_beats(location, monkeypatch):
    monkeypatch.setattr(locks, "HEARTBEAT", 0.05)
    with monkeypatch.context() as patch:
        patch.setattr(socket, "gethostname", lambda: "elsewhere")
        first = Claim(folder := Folder(location))
    with pytest.raises(mg.StorageError, match="another run is writing"):
        Claim(Folder(location))
    monkeypatch.setattr(locks, "_LAPSE", 0.3)
    monkeypatch.setattr(first._lock, "_touch", lambda _: None)  # noqa: SLF001 - it freezes
    with first, Claim(Folder(location)), pytest.raises(mg.StorageError, match="taken over"):
        folder.write("note", b"late")
    assert "note" not in folder.sizes()


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_run_works_on_a_disk_without_flock(number, tmp_path, monkeypatch):
    refuse_flock(monkeypatch, number)
    for budget in (20, 40):
        result = mg.optimize("bnh", evaluations=budget, output=tmp_path, resume=True)
    assert len(result.history) == 40


def test_flock_is_not_trusted_where_other_machines_cannot_see_it(tmp_path, monkeypatch):
    mounts = [("/", "rw"), (str(tmp_path), "rw,localflock")]
    partitions = [SimpleNamespace(mountpoint=point, opts=opts) for point, opts in mounts]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: partitions)
    with Claim(Folder(tmp_path)):
        assert list(tmp_path.glob("*.ticket"))


@pytest.mark.parametrize("kind", ["flock", "no flock"])
def test_a_run_stops_when_its_folder_is_deleted_and_given_to_another(location):
    others = []

    def objective(x):
        if not others:
            shutil.rmtree(location)
            others.append(mg.optimize("bnh", evaluations=30, output=location))
        return curve(x)

    with pytest.raises(mg.StorageError, match="taken over") as caught:
        mg.optimize(array_problem(objective), evaluations=10**9, screening=False, output=location)
    assert caught.value.result.evaluations > 0
    assert mg.load(location).history == others[0].history
