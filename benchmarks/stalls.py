"""How much later a run ends when an island or a node stalls for good.

    python -m benchmarks.stalls     # starts Ray; needs root for the two linked nodes

Two islands make 200 evaluations of 0.2 s. The clock runs from when both are at work, two
seconds before the fault, to the command's end.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path

import psutil

import microga_ray as mg
from benchmarks import linked_nodes
from benchmarks.markdown import head, row
from benchmarks.soak import find

BUDGET = 200
PROBLEM = """
import os, time
import microga_ray as mg

def objective(x):
    open(f"{folder}/{{os.environ.get('NODE')}}-{{os.getpid()}}.working", "w").close()
    while not os.path.exists("{folder}/go"):
        time.sleep(0.02)
    time.sleep(0.2)
    return x[0], 1 - x[0] + x[1]

problem = mg.Problem(objective, bounds=[(0, 1)] * 2, objectives=2)
"""


def time_run(backend, fault, nodes):
    """Returns the seconds, and the rows of the history."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "stall.py").write_text(PROBLEM.format(folder=folder))
        words = f"run stall.py -o run --evaluations {BUDGET} --islands 2 --backend {backend}"
        command = [sys.executable, "-m", "microga_ray", *words.split(), "--no-report"]
        options = {"cwd": folder, "stdout": subprocess.DEVNULL}
        if nodes:
            driver = nodes.popen("head", *command, "--address", linked_nodes.ADDRESS, **options)
        else:
            driver = psutil.Popen(command, **options)
        try:
            while len(list(Path(folder).glob("*.working"))) < 2 and driver.poll() is None:
                time.sleep(0.1)
            Path(folder, "go").touch()
            began = time.monotonic()
            time.sleep(2)
            if fault == "island frozen":
                find(driver, backend, "island")[0].suspend()
            elif fault:
                {"node frozen": nodes.freeze, "node cut off": nodes.cut}[fault]()
            driver.wait(300)
        finally:
            linked_nodes.signal_all([driver], psutil.Process.kill)
        return time.monotonic() - began, len(mg.load(os.path.join(folder, "run")).history)


def main():
    head("on", "fault", "without it", "with it", "evaluations")
    for where, backend, fault in [
        ("processes", "process", "island frozen"),
        ("a private Ray", "ray", "island frozen"),
        ("two nodes", "ray", "node frozen"),
        ("two nodes", "ray", "node cut off"),
    ]:
        with linked_nodes.LinkedNodes(1, 1) if "node" in fault else nullcontext() as nodes:
            healthy, _ = time_run(backend, None, nodes)
            stalled, rows = time_run(backend, fault, nodes)
        row(where, fault, f"{healthy:.0f} s", f"{stalled:.0f} s", f"{rows} of {BUDGET}")


if __name__ == "__main__":
    main()
