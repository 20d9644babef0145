"""Our cost beside the peers', in interleaved runs on the same objective and budget.

    python -m benchmarks.speed [PART...] [--rounds N]     # `islands` starts Ray

The parts are serial, paper, islands, sleeping, start, growth and history.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from statistics import median

import numba
import numpy as np

import microga_ray as mg
from benchmarks import plain, speed_baselines
from benchmarks.markdown import head, row
from benchmarks.virtual import busy_share
from microga_ray import indicators
from microga_ray.catalog.entries import ENTRIES, PUBLISHED


def volume(name, front):
    true = mg.catalog.true_front(name) * mg.catalog.get(name).schema.signs
    return indicators.hypervolume(
        indicators.scaled(np.asarray(front), true)
    ) / indicators.hypervolume(indicators.scaled(true, true))


def ours(function, name, budget, seed, *, vectorized=False, **options):
    problem = mg.Problem(function, bounds=ENTRIES[name].bounds, objectives=2, vectorized=vectorized)
    return mg.optimize(problem, evaluations=budget, seed=seed, **options)


def steady_seconds(result):
    """How long the run would take at the rate that it had once every island had begun."""
    island, started = (result.history[name].to_numpy() for name in ("island", "started"))
    begin = max(started[island == each].min() for each in np.unique(island))
    return (started.max() - begin) * len(started) / (started >= begin).sum()


def race(work, name, budget, rounds, runners, *, steady=False):
    """Time the runners in turn. The first is ours; each other gets a row with its ratio to it."""
    times, volumes, starts = ({title: [] for title in runners} for _ in range(3))
    for seed in range(rounds + (not steady)):  # the first round loads code, and is not counted
        for title, run in runners.items():
            began = time.perf_counter()
            found = run(budget if seed or steady else 200, seed + 1)
            took = time.perf_counter() - began
            if seed or steady:
                times[title].append(steady_seconds(found) if steady else took)
                starts[title].append(took - times[title][-1])
                volumes[title].append(volume(name, getattr(found, "F", found)))
    first, *others = runners
    for title in others:
        ratio = median(b / a for a, b in zip(times[first], times[title], strict=True))
        cells = [
            f"{median(times[each]) / budget * 1e6:,.1f} µs, {median(volumes[each]):.3f}"
            for each in (first, title)
        ]
        row(
            work + (f" (start-up {median(starts[first]):.1f} s)" if steady else ""),
            cells[0],
            title,
            cells[1],
            f"{ratio:.2f}",
        )


def serial(rounds):
    box, compiled = ENTRIES["kursawe"].bounds, numba.njit(plain.zdt1)
    runners = {"ours": partial(ours, plain.kursawe, "kursawe")}
    runners["fcmaes MODE"] = partial(speed_baselines.mode, plain.kursawe, box)
    runners["pygmo NSGA-II"] = partial(speed_baselines.pygmo_nsga2, plain.kursawe, box)
    race("Kursawe, plain Python", "kursawe", 100_000, rounds, runners)
    function = ENTRIES["kursawe"].function
    runners = {"ours": partial(ours, function, "kursawe", vectorized=True)}
    runners["pymoo NSGA-II"] = partial(speed_baselines.pymoo_nsga2, function, box, vectorized=True)
    race("Kursawe, vectorised", "kursawe", 100_000, min(rounds, 3), runners)
    runners = {"ours": partial(ours, compiled, "zdt1")}
    runners["pygmo, all C++"] = partial(speed_baselines.pygmo_nsga2, None, ENTRIES["zdt1"].bounds)
    race("ZDT1, compiled", "zdt1", 100_000, rounds, runners)


def paper(rounds):
    for name, (budget, settings) in PUBLISHED.items():
        function, box, bits = getattr(plain, name), ENTRIES[name].bounds, name == "paper4"
        shape = {"variables": {"bits": mg.Bits(28)}} if bits else {"bounds": box}
        run = partial(mg.optimize, mg.Problem(function, objectives=2, **shape), algorithm=settings)
        runners = {
            "ours": lambda budget, seed, run=run: run(evaluations=budget, seed=seed),
            "pymoo NSGA-II": partial(speed_baselines.pymoo_nsga2, function, box, bits=bits),
            "Platypus PAES": partial(speed_baselines.platypus_paes, function, box, bits=bits),
        }
        race(f"{name}, `paper`", name, budget, min(rounds, 3), runners)


def islands(rounds):
    for work, function, budget in (
        ("5 ms", plain.five_milliseconds, 1500),
        ("4 µs", plain.kursawe, 500_000),
    ):
        run = partial(ours, function, "kursawe", history=True)
        for backend in ("process", "ray"):
            runners = {"two": partial(run, backend=backend, islands=2), "our serial run": run}
            race(
                f"{work}, two islands, {backend}",
                "kursawe",
                budget,
                min(rounds, 3),
                runners,
                steady=True,
            )


def sleeping(_):
    log, box = [], [(0, 1)] * 30

    def sleeper(x):
        time.sleep(seconds := np.random.lognormal(np.log(0.1) - 0.5, 1))
        log.append((time.time() - seconds, seconds, *plain.zdt1(x)))
        return log[-1][2:]

    def describe(title, rows, goal):
        rows = rows[(rows[:, 0] + rows[:, 1]).argsort()]
        started, ended = rows[:, 0] - rows[:, 0].min(), rows[:, 0] + rows[:, 1] - rows[:, 0].min()
        reached = (
            ended[n - 1]
            for n in range(10, len(rows) + 1, 10)
            if volume("zdt1", rows[:n, 2:]) >= goal
        )
        moment = next((f"{each:.1f} s" for each in reached), f"not in {ended[-1]:.0f} s")
        row(
            title,
            f"{busy_share(started, rows[:, 1], 16, 1.0):.1%}",
            moment,
            f"{volume('zdt1', rows[:, 2:]):.3f}",
        )

    print()
    head(
        "16 workers, ZDT1, log-normal sleep", "busy", "time to NSGA-II's last front", "hypervolume"
    )
    goal = volume("zdt1", speed_baselines.pymoo_nsga2(sleeper, box, 3000, 1, workers=16))
    describe("pymoo NSGA-II", np.array(log), goal)
    for title, processes in (("threads", False), ("processes", True)):
        rows = speed_baselines.optuna_tpe(sleeper, box, 20, 1, workers=16, processes=processes)
        describe(f"Optuna TPE, on {title}", rows, goal)
    log.clear()
    history = ours(sleeper, "zdt1", 3000, 1, islands=16, history=True).history
    describe(
        "ours, on processes",
        np.column_stack(history.select(["started", "seconds", "f1", "f2"]).columns),
        goal,
    )


def start(rounds):
    def timed(*words, **environment):
        began, command = time.perf_counter(), [sys.executable, "-m", "microga_ray", *words]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
        return time.perf_counter() - began

    print()
    head("whole process", "seconds")
    for words in (["--help"], ["run", "paper2"]):
        row(f"`{' '.join(words)}`", f"{median(timed(*words) for _ in range(rounds)):.2f}")
    with tempfile.TemporaryDirectory() as empty:
        firsts = [timed("run", "paper2", NUMBA_CACHE_DIR=f"{empty}/{i}") for i in range(3)]
    row("the first `run paper2`", ", ".join(f"{each:.1f}" for each in sorted(firsts)))


GROWTH = """
import json, resource, sys, tempfile, microga_ray as mg
evaluations, variables, size, save = json.loads(sys.argv[1])
with tempfile.TemporaryDirectory() as folder:
    for count, output in ((100, folder + "/a"), (evaluations, folder + "/b")):
        settings = mg.Adaptive(archive_size=size, screening=False)
        problem = mg.catalog.get("zdt1", variables=variables)
        output = output if save else None
        result = mg.optimize(problem, evaluations=count, algorithm=settings, output=output)
print(result.seconds / evaluations, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def growth(_):
    def measure(*case):
        return np.array(
            subprocess.check_output([sys.executable, "-c", GROWTH, json.dumps(case)]).split(), float
        )

    print()
    head("growth", "time for an evaluation", "peak memory")
    for title, small, large in (
        ("1 to 10 million evaluations, on disk", (10**6, 10, 100, True), (10**7, 10, 100, True)),
        ("30 to 300 variables", (200_000, 30, 100, False), (200_000, 300, 100, False)),
        ("an archive of 100 to 1,000", (200_000, 30, 100, False), (200_000, 30, 1000, False)),
    ):
        row(title, *(f"{each:.2f} times" for each in measure(*large) / measure(*small)))


def history(rounds):
    """The clock's noise is larger than the cost, so the process's CPU time stands beside it."""

    def measure(**options):
        began = time.process_time()
        result = ours(plain.five_milliseconds, "kursawe", 1500, 1, screening=False, **options)
        return np.array([result.seconds, time.process_time() - began])

    print()
    head("5 ms objective", "by the clock", "in CPU time")
    with tempfile.TemporaryDirectory() as folder:
        ours(plain.kursawe, "kursawe", 100, 1, output=f"{folder}/warm")
        ratios = [measure(output=f"{folder}/{i}") / measure() for i in range(rounds)]
    row("writing history", *(f"{each - 1:.1%}" for each in np.median(ratios, axis=0)))


if __name__ == "__main__":
    parts = {
        each.__name__: each for each in (serial, paper, islands, sleeping, start, growth, history)
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    head("work", "ours: time, hypervolume", "peer", "theirs", "ratio")
    for part in arguments.parts:
        parts[part](arguments.rounds)
