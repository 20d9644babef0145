"""Kill islands, the archive and the driver at random, and audit the history.

    python -m benchmarks.soak [KILLS]     # starts Ray

The objective keeps its own log of the evaluations that it finishes.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import psutil

import microga_ray as mg

PROBLEM = """
import os, time
import microga_ray as mg

def logged(a, b, c):
    time.sleep(0.05)
    with open("calls", "a") as file:
        file.write(f"{time.time()} {os.getpid()} {a} {b} {c}\\n")
    return a + c, 999 - a + abs(b - 500)

problem = mg.Problem(logged, variables=dict.fromkeys("abc", mg.Integer(0, 999)), objectives=2)
"""


def calls():
    text = Path("calls").read_text() if Path("calls").exists() else ""
    return [
        (float(at), int(pid), tuple(map(int, design)))
        for at, pid, *design in map(str.split, text.splitlines())
    ]


def wait_for_work():
    before, deadline = len(calls()), time.monotonic() + 120
    while len(calls()) < before + 5:
        if time.monotonic() > deadline:
            raise SystemExit("the run has stopped making progress")
        time.sleep(0.05)


def find(driver, backend, party):
    family = [each for each in driver.children(recursive=True) if each.status() != "zombie"]
    if backend == "ray":
        return [each for each in family if f"ray::{party.title()}Actor" in "".join(each.cmdline())]
    return [island for fork_server in driver.children() for island in fork_server.children()]


def one_life(backend, dice, kills):
    """Start or resume the run, harass it, and kill its driver. Returns any surviving processes."""
    words = f"run soak.py -o run --resume --evaluations 1000000 --islands 3 --backend {backend}"
    driver = psutil.Popen(
        [sys.executable, "-m", "microga_ray", *words.split()], stderr=subprocess.DEVNULL
    )
    try:
        for _ in range(dice.randint(4, 12)):
            wait_for_work()
            time.sleep(dice.uniform(0, 0.8))
            party = dice.choice(["island", "archive"] if backend == "ray" else ["island"])
            try:
                dice.choice(find(driver, backend, party)).kill()
                kills[party] += 1
            except (IndexError, psutil.NoSuchProcess):  # it is between two lives
                continue
        wait_for_work()
        time.sleep(dice.uniform(2, 3))
        family = driver.children(recursive=True)
    finally:
        driver.kill()
    kills["driver"] += 1
    killed_at = time.time()
    driver.wait()
    alive = psutil.wait_procs(family, timeout=3)[1]
    return killed_at, [each for each in alive if each.status() != "zombie"]


def main(wanted):
    os.chdir(tempfile.mkdtemp(prefix="soak-"))
    Path("soak.py").write_text(PROBLEM)
    dice, kills, deaths, orphans = random.Random(1), Counter(), [], []
    while kills.total() < wanted:
        killed_at, left = one_life(["ray", "process"][len(deaths) % 2], dice, kills)
        deaths.append(killed_at)
        orphans += left
    rows = mg.load("run").history.to_pylist()
    saved = Counter((row["a"], row["b"], row["c"]) for row in rows if row["status"] == "ok")
    made = Counter(design for *_, design in calls())
    lost = [at for at, _, design in calls() if design not in saved]
    with_driver = [at for at in lost if any(-1 < death - at < 1 for death in deaths)]
    faults = {
        "rows that the objective never computed": len(saved.keys() - made.keys()),
        "rows whose outputs are not those of their inputs": sum(
            (row["f1"], row["f2"]) != (row["a"] + row["c"], 999 - row["a"] + abs(row["b"] - 500))
            for row in rows
            if row["status"] == "ok"
        ),
        "rows saved twice": saved.total() - len(saved),
        "gaps in the ids": sum(row["id"] != i for i, row in enumerate(rows)),
        "orphaned processes": len(orphans),
    }
    print(f"kills: {dict(kills)}\nevaluations finished: {made.total()}, saved: {saved.total()}")
    print(f"lost in the last second of a driver: {len(with_driver)}")
    print(f"lost with an island: {len(lost) - len(with_driver)}")
    print(f"evaluated again after being lost: {made.total() - len(made)}")
    print(*(f"{what}: {count}" for what, count in faults.items()), sep="\n")
    sys.exit(any(faults.values()))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
