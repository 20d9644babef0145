"""The time and memory that reading a long solver log takes: python -m benchmarks.reading"""

import resource
import tempfile
import time
from pathlib import Path

from benchmarks.markdown import head, row
from microga_ray.problem.simulators.failures import refuse_matches
from microga_ray.problem.simulators.rules import parse_rules

MEGABYTES = [20, 200]
ITERATION = " Iteration done, residual = 0.2279E-05   CL =  0.2211\n"
ROW = "         1   1 -1.025340E+02 -2.459957E+01 -2.739882E+00 -1.250000E+00  1.093260E-01\n"
RULES = {
    "last match of a pattern": {"pattern": r"CL =\s*(\S+)"},
    "last table under a heading": {"after": "total mass", "column": 1},
    "maximum of a formula over a table": {"after": "stresses", "value": "abs(c3)", "take": "max"},
}


def write_log(path: Path, megabytes: int) -> None:
    """Half of it is iterations, and half is one table."""
    with open(path, "w") as file:
        for line, ending in ((ITERATION, " stresses\n"), (ROW, "\n total mass\n 6.28E-03\n")):
            for _ in range(megabytes):
                file.write(line * (500_000 // len(line)))
            file.write(ending)


def report(what: str, megabytes: int, began: float) -> None:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    row(what, megabytes, f"{time.process_time() - began:.2f}", f"{peak:.0f}")


def main() -> None:
    head("Rule", "Log (MB)", "CPU (s)", "Peak of the process (MB)")
    with tempfile.TemporaryDirectory() as folder:
        for megabytes in MEGABYTES:
            write_log(log := Path(folder, "log"), megabytes)
            began = time.process_time()
            refuse_matches(["*ERROR", "Convergence failed"], log.parent, [log.name])
            report("fail_if", megabytes, began)
            for what, rule in parse_rules(RULES).items():
                began = time.process_time()
                rule.read(log)
                report(what, megabytes, began)


if __name__ == "__main__":
    main()
