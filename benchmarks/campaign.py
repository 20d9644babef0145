"""What a study loses by being broken up, or by being reproducible.

    python -m benchmarks.campaign [PART...] [--seeds N]

The parts are batches, asking and reproducible.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from statistics import median

import numpy as np

import microga_ray as mg
from benchmarks import plain
from benchmarks.markdown import head, row
from benchmarks.virtual import busy_share

PROBLEMS = {
    "zdt1": {"variables": 5},
    "zdt3": {"variables": 5},
    "dtlz2": {"variables": 6},
    "osy": {},
}
ONE_BATCH = """
import sys
from benchmarks.campaign import batch, mg, problem_of
name, seed, folder = sys.argv[1:]
batch(mg.Optimizer(problem := problem_of(name), seed=int(seed), output=folder), problem)
"""


def problem_of(name):
    return mg.catalog.get(name, **PROBLEMS[name])


def batch(optimizer, problem, size=3):
    designs = optimizer.ask(size)
    optimizer.tell(designs, [problem.evaluate(each) for each in designs])


def batches(seeds, *, own_processes=False):
    """Thirty batches of three. Each new optimiser knows only what the folder holds."""
    head("problem", "one optimiser", "thirty", "ratio")
    for name in PROBLEMS:
        problem, volumes = problem_of(name), []
        for seed in range(seeds):
            unbroken = mg.Optimizer(problem, seed=seed)
            with tempfile.TemporaryDirectory() as folder:
                for _ in range(30):
                    batch(unbroken, problem)
                    if own_processes:
                        words = [sys.executable, "-c", ONE_BATCH, name, str(seed), folder]
                        subprocess.run(words, check=True)
                    else:
                        batch(mg.Optimizer(problem, seed=seed, output=folder), problem)
                volumes.append([unbroken.result().hypervolume(), mg.load(folder).hypervolume()])
        one, many = np.mean(volumes, axis=0)
        row(name, f"{one:.3f}", f"{many:.3f}", f"{many / one:.3f}")


def asking(rounds):
    """The whole command, on a folder of 500 results."""
    head("variables", "seconds for `ask -n 8`")
    for variables in (5, 30):
        with tempfile.TemporaryDirectory() as folder:
            lines = [f"x{i + 1} = {{ low = 0, high = 1 }}" for i in range(variables)]
            text = "\n".join(["[variables]", *lines, "[objectives]", "f1 = 'min'", "f2 = 'min'"])
            with open(f"{folder}/study.toml", "w") as file:
                file.write(text)
            problem = mg.catalog.get("zdt1", variables=variables)
            mg.optimize(problem, evaluations=500, seed=1, output=f"{folder}/runs/study")
            times = []
            for _ in range(rounds):
                words = ["microga_ray", "ask", "study.toml", "-n", "8", "--to", "batch.xlsx"]
                began = time.perf_counter()
                subprocess.run(
                    [sys.executable, "-m", *words], cwd=folder, check=True, capture_output=True
                )
                times.append(time.perf_counter() - began)
            row(str(variables), f"{median(times):.1f}")


def reproducible(seeds):
    """The uneven objective of `benchmarks.speed sleeping`, on 16 islands."""

    def sleeper(x):
        time.sleep(np.random.lognormal(np.log(0.1) - 0.5, 1))
        return plain.zdt1(x)

    head("run", "busy: mean (least)", "hypervolume: mean (least)")
    problem, true = mg.Problem(sleeper, bounds=[(0, 1)] * 30, objectives=2), 1.1**2 - 1 / 3
    found = {"usual": [], "reproducible": []}
    for seed in range(11, 11 + seeds):  # the window was chosen on lower seeds
        for title, rows in found.items():
            options = {"islands": 16, "history": True, "reproducible": title == "reproducible"}
            result = mg.optimize(problem, evaluations=3000, seed=seed, **options)
            started, seconds = (result.history[name].to_numpy() for name in ("started", "seconds"))
            busy = busy_share(started - started.min(), seconds, 16, 1.0)
            rows.append([busy, result.hypervolume([1.1, 1.1]) / true])
    for title, rows in found.items():
        mean, least = np.mean(rows, axis=0), np.min(rows, axis=0)
        row(title, f"{mean[0]:.1%} ({least[0]:.1%})", f"{mean[1]:.3f} ({least[1]:.3f})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=["batches", "asking", "reproducible"])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--processes", action="store_true", help="a new process for each batch")
    arguments = parser.parse_args()
    for part in arguments.parts:
        if part == "batches":
            batches(arguments.seeds, own_processes=arguments.processes)
        else:
            {"asking": asking, "reproducible": reproducible}[part](arguments.seeds)
        print()
