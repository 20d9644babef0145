"""Islands that freeze are replaced, and those that are merely busy are not."""

import ctypes
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import microga_ray as mg
from microga_ray.backends import silence
from microga_ray.backends.ray.monitor import RemoteMonitor
from microga_ray.backends.silence import Activity, Silence, read_activity
from microga_ray.backends.watchdog import Watchdog
from tests.helpers import array_problem, curve, first_time, is_gone, lines, note, wait_for

PATIENCE = 3.0  # seconds


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(silence, "CHECK_EVERY", PATIENCE / silence.LIMIT)


def losses(result):
    return [each.text for each in result.data.record.events if each.kind != "waiting"]


def processes(ray, kind):
    from ray._private.state import actors

    alive = [each for each in actors().values() if each["State"] == "ALIVE"]
    return [each["Pid"] for each in alive if each["ActorClassName"] == kind]


def run_with_one_frozen(tmp_path, find, options):
    frozen = []

    def slow(x):
        time.sleep(0.01 if (tmp_path / "frozen").exists() else 0.2)
        note(tmp_path / "calls", os.getpid(), *x.tolist())
        return curve(x)

    def freeze(now):
        if not frozen and len(set(now.history["island"].to_pylist())) == 2:
            frozen.append(find())
            os.kill(frozen[0], signal.SIGSTOP)
            (tmp_path / "frozen").touch()

    result = mg.optimize(
        array_problem(slow), evaluations=300, history=True, callback=freeze, **options
    )
    recorded = [(row["x1"], row["x2"], row["x3"]) for row in result.history.to_pylist()]
    calls = [tuple(map(float, line.split()[1:])) for line in lines(tmp_path / "calls")]
    assert (result.status, len(recorded), len(set(recorded))) == ("finished", 300, 300)
    assert set(recorded) <= set(calls)
    wait_for(lambda: is_gone(frozen[0]))
    return result, len(calls)


def test_a_frozen_island_loses_its_lease_and_is_replaced(parallel, tmp_path, request):
    def island():
        if parallel["backend"] == "ray":
            return processes(request.getfixturevalue("users_ray"), "IslandActor")[0]
        return psutil.Process(int(lines(tmp_path / "calls")[-1].split()[0])).parent().ppid()

    result, _ = run_with_one_frozen(tmp_path, island, parallel)
    (loss,) = losses(result)
    assert loss.endswith("gave no sign of life for 3 s, and is replaced")


def test_a_frozen_archive_is_brought_back_and_nothing_is_lost(users_ray, tmp_path):
    options = {"backend": "ray", "islands": 2}
    result, calls = run_with_one_frozen(
        tmp_path, lambda: processes(users_ray, "ArchiveActor")[0], options
    )
    assert losses(result) == ["the archive gave no sign of life for 3 s, and is brought back"]
    assert calls == 300


def test_neither_a_long_evaluation_nor_a_driver_that_is_away_is_taken_for_silence(
    parallel, tmp_path
):
    def holds_the_gil(x):
        if first_time(tmp_path / "long"):
            ctypes.PyDLL(None).sleep(int(PATIENCE) + 2)
            (tmp_path / "done").touch()
        time.sleep(0.05)
        return curve(x)

    def stay_away(_):
        if first_time(tmp_path / "away"):
            time.sleep(PATIENCE + 1)
            (tmp_path / "long").unlink()
        return (tmp_path / "done").exists()

    (tmp_path / "long").touch()
    result = mg.optimize(
        array_problem(holds_the_gil), evaluations=10**4, callback=stay_away, **parallel
    )
    assert (result.status, losses(result)) == ("stopped", [])


@pytest.fixture
def computes_and_stopped():
    commands = [sys.executable, "-c", "while True: pass"], ["sleep", "600"], ["sleep", "600"]
    family = [subprocess.Popen(each) for each in commands]
    for process in family[1:]:
        process.send_signal(signal.SIGSTOP)
    wait_for(lambda: all(psutil.Process(each.pid).status() == "stopped" for each in family[1:]))
    yield family
    for process in family:
        process.kill()
        process.wait()


@pytest.mark.parametrize(
    ("reading", "is_silent"),
    [
        (lambda _: Activity(is_runnable=True, switches=7), False),  # it never gets a turn
        (lambda check: Activity(is_runnable=False, switches=check // 20), False),
        (lambda check: Activity(is_runnable=False, switches=check) if check % 9 else None, False),
        (lambda _: Activity(is_runnable=False, switches=7), True),
        (lambda _: None, True),
    ],
)
def test_only_what_neither_runs_nor_waits_for_a_processor_is_silent(reading, is_silent):
    quiet = Silence()
    assert any(quiet.check(reading(check)) for check in range(200)) == is_silent


@pytest.mark.parametrize(("load", "is_excused"), [(1, False), (3, True)])
def test_on_an_overloaded_machine_a_process_may_wait_for_another(load, is_excused, monkeypatch):
    monkeypatch.setattr(psutil, "getloadavg", lambda: [load * os.cpu_count()] * 3)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as waits:
        wait_for(lambda: psutil.Process(waits.pid).status() == "sleeping")
        assert read_activity(waits.pid).is_runnable == is_excused


def test_the_watchdog_spares_a_process_that_computes_and_one_that_nobody_listens_to(
    computes_and_stopped,
):
    computes, unheard, in_mid_message = computes_and_stopped
    watchdog = Watchdog()
    for process in computes_and_stopped:
        watchdog.hear(process.pid)
    watchdog.talking_to = in_mid_message.pid
    for _ in range(2 * silence.LIMIT):
        watchdog.check()
    assert (in_mid_message.wait(60), unheard.poll()) == (-signal.SIGKILL, None)
    for _ in range(2 * silence.LIMIT):
        watchdog.has_listened = True
        watchdog.check()
    assert (unheard.wait(60), computes.poll()) == (-signal.SIGKILL, None)
    assert [watchdog.forget(each.pid) for each in computes_and_stopped] == [False, True, True]


def test_another_nodes_monitor_finds_the_stopped_process_but_none_while_it_starts(
    users_ray, computes_and_stopped
):
    computes, stopped, _ = (each.pid for each in computes_and_stopped)
    monitor = RemoteMonitor(users_ray.get_runtime_context().get_node_id())

    def check():
        users_ray.get(monitor.call or [])
        return monitor.find_silent([computes, stopped])

    try:
        while not monitor.has_started:
            assert monitor.find_silent([computes, stopped]) == []
        assert wait_for(check) == [stopped]
    finally:
        monitor.close()
