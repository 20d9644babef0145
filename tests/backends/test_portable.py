"""The path of macOS and Windows. `make test-portable` runs the other suites on it too."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import microga_ray as mg
from microga_ray.execution import spawn_server
from microga_ray.execution.process_tree import describe_exit
from microga_ray.execution.spawn_server import SpawnServer
from microga_ray.problem.simulators.steps import parse_steps
from microga_ray.storage import folder
from tests.helpers import cli, is_gone, lines, wait_for

WITHOUT_LINUX = """
import os, select, socket
del os.fork, os.setsid, os.sched_getaffinity, select.poll, select.epoll, socket.send_fds
"""
STUDY = """
[variables]
n = { options = [1, 2, 600] }
[objectives]
f1 = "min"
[command]
args = ["sh", "-c", "echo f1=$0; [ $0 != 600 ] || { echo $$ >$PIDS; exec sleep $0; }", "{n}"]
"""
OWNER = """
import os, sys
from microga_ray.execution.spawn_server import SpawnServer
import hang
server = SpawnServer.launch(os.environ)
worker = server.spawn(hang.work)
sys.stdin.read()
"""
HANG = """
import ctypes, os, subprocess
def work(connection):
    print(subprocess.Popen(["sleep", "600"], start_new_session=True).pid, flush=True)
    ctypes.PyDLL(None).sleep(600)
"""


def test_a_simulator_runs_and_times_out_without_the_calls_of_linux(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_LINUX)
    (tmp_path / "study.toml").write_text(STUDY)
    path = os.pathsep.join([str(tmp_path), *sys.path])
    settings = {"MICROGA_RAY_PORTABLE": "1", "PYTHONPATH": path, "PIDS": str(tmp_path / "pids")}
    words = "run", "study.toml", "--islands", 2, "--timeout", 2, "-o", "run"
    cli(*words, cwd=tmp_path, env=os.environ | settings)
    rows = mg.load(tmp_path / "run").history.sort_by("n").to_pylist()
    assert [(row["f1"], row["status"]) for row in rows] == [(1, "ok"), (2, "ok"), (None, "timeout")]
    assert [is_gone(pid) for pid in lines(tmp_path / "pids")] == [True]


def test_a_killed_owner_leaves_no_worker_that_holds_the_interpreter(tmp_path):
    (tmp_path / "hang.py").write_text(HANG)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", OWNER], cwd=tmp_path, **pipes) as owner:
        assert owner.stdout.readline()
        family = psutil.Process(owner.pid).children(recursive=True)
        owner.kill()
    assert len(family) == 3
    wait_for(lambda: all(is_gone(each.pid) for each in family))


def test_a_connection_without_the_token_is_not_taken_for_a_worker(monkeypatch):
    address_of, strays = spawn_server._address_of, []  # noqa: SLF001

    def with_a_stray_connection(listener):
        strays.append(socket.create_connection(listener.getsockname()))
        strays[-1].sendall(b"GET / HTTP/1.0\r\n\r\n")
        return address_of(listener)

    monkeypatch.setattr(spawn_server, "_address_of", with_a_stray_connection)
    server = SpawnServer.launch(os.environ)
    worker = server.spawn(type(server._channel).send, "hello")  # noqa: SLF001
    assert worker.connection.recv() == "hello"
    server.close()
    for stray in strays:
        with stray:
            assert stray.recv(1) == b""


def test_an_interpreter_that_cannot_start_is_not_waited_for():
    with pytest.raises(OSError, match="ended at once"):
        SpawnServer.launch(os.environ | {"PYTHONHOME": "/nowhere"})


def test_a_crash_on_windows_is_named_by_its_status():
    assert describe_exit(3221225477) == "crashed with status 0xC0000005"


def test_a_command_line_keeps_the_backslashes_of_a_windows_path(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "sep", "\\")
        (step,) = parse_steps(r'"C:\Program Files\solve.exe" cases\a#1.inp', None, None, [0])
    assert step.args == [r"C:\Program Files\solve.exe", r"cases\a#1.inp"]


def test_a_file_that_windows_finds_in_use_is_replaced_a_moment_later(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError("in use")] * 2

    def refuse_at_first(*paths):
        if refusals:
            raise refusals.pop()
        return replace(*paths)

    monkeypatch.setattr(Path, "replace", refuse_at_first)
    monkeypatch.setattr(folder, "_TRIES_IN_USE", 2)
    folder.Folder(tmp_path).write("note", b"1")
    assert (tmp_path / "note").read_bytes() == b"1"
