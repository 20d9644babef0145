"""Seconds from the command to a simulator's first evaluation, on two local islands.

python -m benchmarks.first_evaluation [--rounds N]
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

import psutil

from benchmarks.markdown import head, row

STUDY = """
[variables]
width = { low = 10, high = 60 }
[objectives]
mass = "min"
[command]
args = ["sh", "-c", "touch $BEGUN; sleep 60; echo mass=$0", "{width}"]
"""


def first_evaluation(*, compiled, **settings):
    """By the clock, and in the CPU time of all processes, the compiling ones too."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(STUDY)
        settings |= {"BEGUN": f"{folder}/begun", "TMPDIR": folder}
        settings |= {} if compiled else {"NUMBA_CACHE_DIR": f"{folder}/empty"}
        words = [sys.executable, "-m", "microga_ray", "run", "study.toml", "--islands", "2"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        began, environment = time.perf_counter(), os.environ | settings
        run = psutil.Popen(words, cwd=folder, env=environment, process_group=0, **quiet)
        try:
            while not os.path.exists(settings["BEGUN"]):
                assert run.poll() is None, "the run has failed"
                time.sleep(0.01)
            seconds, cpu = time.perf_counter() - began, 0
            for process in (family := [run, *run.children(recursive=True)]):
                with suppress(psutil.NoSuchProcess):
                    cpu += sum(process.cpu_times()[:2])
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
        psutil.wait_procs(family, 5)
    return seconds, cpu


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    subprocess.run([sys.executable, "-m", "microga_ray", "run", "paper2"], capture_output=True)
    head("machine", "seconds", "CPU seconds")
    for title, options in {
        "has compiled": {"compiled": True},
        "has never compiled": {"compiled": False},
        "has compiled, portable path": {"compiled": True, "MICROGA_RAY_PORTABLE": "1"},
    }.items():
        found = zip(*(first_evaluation(**options) for _ in range(rounds)), strict=True)
        row(title, *(f"{median(each):.1f}" for each in found))


if __name__ == "__main__":
    main()
