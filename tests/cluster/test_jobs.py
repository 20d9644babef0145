"""Jobs through a real dashboard, on the cluster that one-machine.sh starts."""

import os
import shutil
import socket
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

import microga_ray as mg
from tests.helpers import ROOT, cli, saved_rows, wait_for
from tests.results.pages import watched

PROBLEM = """
import microga_ray as mg
from sibling import objective

problem = mg.Problem(objective, bounds=[(0, 1)] * 2, objectives=2)
"""
SIBLING = """
import time

def objective(x):
    time.sleep(0.02)
    return x[0], float(open("data.txt").read()) - x[0] + x[1]
"""

SLOW_DISK = """
import os, time
from microga_ray.storage.folder import Folder

def write_slowly(*arguments, write=Folder.write, **options):
    time.sleep(2 * os.path.exists("{mark}"))
    return write(*arguments, **options)

Folder.write = write_slowly
"""
WHEEL = {
    "flow.py": "def objective(x):\n    return x[0], 1 - x[0] + x[1]",
    "flow-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: flow\nVersion: 1",
    "flow-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any",
    "flow-1.dist-info/RECORD": "",
}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return str(server.getsockname()[1])


@pytest.fixture(scope="module")
def dashboard(tmp_path_factory):
    # For --pip, Ray copies the environment. This one only points at ours.
    venv.create(small := tmp_path_factory.mktemp("venv"), symlinks=True)
    link = next(small.glob("lib/*/site-packages")) / "ours.pth"
    link.write_text(f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})")
    path = os.pathsep.join([f"{small}/bin", os.path.dirname(sys.executable), os.environ["PATH"]])
    environment = os.environ | {"PORT": free_port(), "DASHBOARD_PORT": free_port(), "PATH": path}
    script = [ROOT / "cluster_configs/one-machine.sh", "1"]
    with subprocess.Popen(script, env=environment, stdout=subprocess.PIPE, text=True) as cluster:
        try:
            yield cluster.stdout.readline().split()[-1]
        finally:
            cluster.terminate()


@pytest.fixture
def project(tmp_path):
    for name, text in {
        "mine.py": PROBLEM,
        "sibling.py": SIBLING,
        "data.txt": "1",
        ".gitignore": "*.txt",
    }.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def test_a_job_is_submitted_stopped_resumed_and_read_here(dashboard, project):
    said = []

    def run(*words, **options):
        said.extend(cli(*words, cwd=project, **options))
        return said[-2] + said[-1]

    submit = [
        "submit",
        "--seed",
        1,
        project / "mine.py:problem",
        "--address",
        dashboard,
        "--output",
        "run",
    ]
    (project / "mine.py").write_text(PROBLEM + SLOW_DISK.format(mark=project / "slow"))
    run(*submit, "--evaluations", 10**6, "--detach")
    on_head = wait_for(lambda: list(Path.home().glob("microga-ray-runs/*")))[0]
    wait_for(lambda: saved_rows(on_head) > 20)
    assert "running" in run("job", "status", "run")
    assert "<b>running</b>" in watched(project / "run")
    assert "still going" in run(*submit, "--resume", code=2)
    (project / "slow").touch()  # the last save takes longer than Ray would wait
    run("job", "stop", "run")
    (project / "slow").unlink()
    stopped = mg.load(project / "run")
    assert (stopped.status, stopped.evaluations > 20) == ("interrupted", True)

    before, budget = stopped.history, stopped.evaluations + 50
    shutil.rmtree(on_head)  # as on a new cluster
    with open(project / "run/ballast", "wb") as ballast:
        ballast.truncate(200 * 2**20)
    assert "too large to send" in run(*submit, "--resume", code=1)
    (project / "run/ballast").unlink()
    assert "front of" in run(*submit, "--evaluations", budget, "--resume")
    result = mg.load(project / "run")
    assert (result.status, len(result.history), result.failures) == ("finished", budget, 0)
    assert result.history.slice(0, len(before)) == before
    assert len(result.front) > 1
    token = os.environ["RAY_AUTH_TOKEN"]
    assert token not in "".join(said)
    assert not [
        file
        for file in project.rglob("*")
        if file.is_file() and token.encode() in file.read_bytes()
    ]


@pytest.mark.slow_cluster
def test_a_wheel_of_this_machine_is_installed_for_the_job(dashboard, project, tmp_path_factory):
    wheel = tmp_path_factory.mktemp("dist") / "flow-1-py3-none-any.whl"
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, text in WHEEL.items():
            archive.writestr(name, text)
    (project / "mine.py").write_text(PROBLEM.replace("sibling", "flow"))
    submit = ["submit", "mine.py", "--address", dashboard, "--output", "run", "--evaluations"]
    cli(*submit, 30, "--pip", os.path.relpath(wheel, project), cwd=project)
    cli(*submit, 50, "--resume", cwd=project)
    wheel.unlink()
    assert "flow-1-py3-none-any.whl is gone" in cli(*submit, 70, "--resume", cwd=project, code=2)[1]
    cli("job", "fetch", "run", cwd=project)
    result = mg.load(project / "run")
    assert (result.status, result.evaluations, result.failures) == ("finished", 50, 0)


def test_a_wrong_token_is_explained(dashboard, project):
    _, err = cli(
        "submit",
        "zdt1",
        "--address",
        dashboard,
        cwd=project,
        code=1,
        env=os.environ | {"RAY_AUTH_TOKEN": "wrong"},
    )
    assert "RAY_AUTH_TOKEN" in err


def test_a_plain_ray_job_warns_of_its_temporary_folder(dashboard, project):
    (project / ".gitignore").unlink()
    ray = [
        Path(sys.executable).with_name("ray"),
        "job",
        "submit",
        "--address",
        dashboard,
        "--working-dir",
        project,
        "--",
    ]
    words = ["microga-ray", "run", "mine.py", "--evaluations", "30", "--output", "run"]
    log = subprocess.run([*ray, *words], capture_output=True, text=True).stdout
    assert "finished, 30 evaluations" in log, log
    assert "is in Ray's temporary copy" in log


@pytest.mark.slow_cluster
def test_a_study_brings_its_solvers_files_back(dashboard, tmp_path):
    if not shutil.which("nec2c") and not os.environ.get("CI"):
        pytest.skip("needs nec2c")
    shutil.copytree(ROOT / "examples/nec", tmp_path, dirs_exist_ok=True)
    study = tmp_path / "study.toml"
    study.write_text(study.read_text().replace("[command]", '[command]\nkeep = "front"'))
    options = ["--evaluations", 30, "--no-screening", "--address", dashboard, "--output", "run"]
    cli("submit", "study.toml", *options, cwd=tmp_path)
    result = mg.load(tmp_path / "run")
    designs = result.front.to_pylist() or result.least_violating.to_pylist()
    assert len(list(tmp_path.glob("run/evaluations/*"))) == len(designs) > 0
    for design in designs:
        deck = tmp_path / f"run/evaluations/{design['id']}/yagi.nec"
        assert f"GW 3 21 {design['boom']:.4f} " in deck.read_text()
