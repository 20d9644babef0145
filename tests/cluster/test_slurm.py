"""cluster_configs/slurm.sh, with only its EDIT lines changed, on the Slurm of .ci/with-slurm."""

import os
import re
import subprocess
import sys

import pytest

import microga_ray as mg
from tests.helpers import ROOT, lines, saved_rows, wait_for

pytestmark = [pytest.mark.slow_cluster, pytest.mark.timeout(600)]

PROBLEM = """
import os, time
import microga_ray as mg

def objective(x):
    time.sleep(0 if os.path.exists("{folder}/hurry") else 0.5)
    return {{"f1": x[0], "f2": 1 - x[0] + x[1], "life": os.environ.get("SLURM_RESTART_COUNT", "0")}}

problem = mg.Problem(objective, bounds=[(0, 1)] * 2, objectives=2)
"""
BUDGET = 1000
EDITS = {
    r"--nodes=4": "--nodes=1",
    r'"\$HOME/microga-env/bin/activate"': f"{sys.prefix}/bin/activate",
    r"study.toml --evaluations \d+": f"mine.py --evaluations {BUDGET}",
}


@pytest.fixture
def job(tmp_path):
    if "MICROGA_TEST_SLURM" not in os.environ:
        assert not os.environ.get("CI"), "no Slurm was started"
        pytest.skip("needs .ci/with-slurm")
    script = (ROOT / "cluster_configs/slurm.sh").read_text()
    for pattern, value in EDITS.items():
        script, count = re.subn(pattern, value, script)
        assert count == 1
    (tmp_path / "slurm.sh").write_text(script)
    (tmp_path / "mine.py").write_text(PROBLEM.format(folder=tmp_path))
    job = slurm("sbatch", "--parsable", "slurm.sh", cwd=tmp_path)
    yield job
    print(*lines(tmp_path / f"slurm-{job}.out"), sep="\n")
    slurm("scancel", job)


def slurm(*words, **options):
    return subprocess.check_output(words, text=True, **options).strip()


def state(job):
    return slurm("squeue", "--noheader", "--states=all", "--format=%T", f"--jobs={job}")


def test_a_run_saves_before_the_time_limit_and_resumes_when_requeued(job, tmp_path):
    run = tmp_path / "runs/study"

    def requeue():
        slurm("scontrol", "requeue", job)
        wait_for(lambda: state(job) == "PENDING")
        saved = mg.load(run)
        slurm("scontrol", "update", f"JobId={job}", "TimeLimit=60")
        return saved

    wait_for(lambda: saved_rows(run) > 5, 180)
    slurm("scontrol", "update", f"JobId={job}", "EndTime=now+60")
    wait_for(lambda: state(job) not in ("RUNNING", "COMPLETING"), 120)
    assert state(job) != "TIMEOUT"
    at_the_limit = requeue()
    wait_for(lambda: saved_rows(run) > at_the_limit.evaluations + 5, 180)
    in_mid_run = requeue()
    (tmp_path / "hurry").touch()
    wait_for(lambda: state(job) in ("COMPLETED", "FAILED"), 180)

    result = mg.load(run)
    assert (at_the_limit.status, in_mid_run.status) == ("interrupted", "interrupted")
    assert (state(job), result.status, len(result.history)) == ("COMPLETED", "finished", BUDGET)
    for earlier in (at_the_limit, in_mid_run):
        assert result.history.slice(0, earlier.evaluations) == earlier.history
    assert (result.failures, len(result.history["life"].unique())) == (0, 3)
    assert (tmp_path / f"slurm-{job}.out").read_text().count("interrupted after") == 2
