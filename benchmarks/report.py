"""The size of a long run's report, and the time to write it: python -m benchmarks.report"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import microga_ray as mg
from benchmarks.markdown import head, row

EVALUATIONS = 100_000
PROBLEMS = {
    "zdt1": {},
    "osy": {},
    "dtlz2": {"objectives": 6, "variables": 15},
    "zdt2": {"variables": 100},
}


def cpu_seconds_of_children():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(name, sizes, folder):
    """Times the whole command, from starting Python to the file on disk."""
    problem = mg.catalog.get(name, **sizes)
    mg.optimize(problem, evaluations=EVALUATIONS, screening=False, seed=1, output=folder)
    command = [sys.executable, "-m", "microga_ray", "report", folder]
    start, cpu = time.perf_counter(), cpu_seconds_of_children()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    seconds, cpu = time.perf_counter() - start, cpu_seconds_of_children() - cpu
    schema, size = problem.schema, (folder / "report.html").stat().st_size
    counts = map(len, (schema.variables, schema.objectives, schema.constraints))
    return [name, *counts, f"{size / 1e6:.1f}", f"{seconds:.1f}", f"{cpu:.1f}"]


def main():
    head("Problem", "Variables", "Objectives", "Constraints", "MB", "Seconds", "CPU seconds")
    with tempfile.TemporaryDirectory() as scratch:
        for name, sizes in PROBLEMS.items():
            row(*measure(name, sizes, Path(scratch, name)))


if __name__ == "__main__":
    main()
