"""Kill, freeze and cut off the parts of one run at random, and audit the history.

    python -m benchmarks.soak [FAULTS]     # starts Ray; with root, also on two linked nodes

The objective keeps its own log of the evaluations that it finishes.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from functools import partial
from itertools import cycle
from pathlib import Path

import psutil

import microga_ray as mg
from benchmarks import linked_nodes
from benchmarks.linked_nodes import signal_all

STALLS = (3, 20, 40)  # seconds: some end before an island is given up, and some after
PROBLEM = """
import os, time
import microga_ray as mg

def logged(a, b, c):
    time.sleep(0.05)
    with open(os.environ["CALLS"], "a") as file:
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


def wait_for_work(nodes=None):
    """On linked nodes, until both have their islands again."""
    before, deadline, islands = len(calls()), time.monotonic() + 240, 3 if nodes else 1
    while len(new := calls()[before:]) < 5 or len({pid for _, pid, _ in new}) < islands:
        if time.monotonic() > deadline:
            raise SystemExit("the run has stopped making progress")
        if nodes:
            nodes.keep_worker()
        time.sleep(0.2)


def find(driver, backend, party):
    family = [each for each in driver.children(recursive=True) if each.status() != "zombie"]
    if backend == "ray":
        return [each for each in family if f"ray::{party.title()}Actor" in "".join(each.cmdline())]
    return [island for fork_server in driver.children() for island in fork_server.children()]


def harass_process(driver, backend, dice):
    party = dice.choice(["island", "archive"] if backend == "ray" else ["island"])
    if not (found := find(driver, backend, party)):  # it is between two lives
        return None
    victim = [dice.choice(found)]
    if dice.random() < 0.75:
        signal_all(victim, psutil.Process.kill)
        return f"{party} killed"
    signal_all(victim, psutil.Process.suspend)
    time.sleep(dice.choice(STALLS))
    signal_all(victim, psutil.Process.resume)
    return f"{party} frozen"


def harass_node(nodes, dice):
    name, begin, end = dice.choice(
        [("node frozen", nodes.freeze, nodes.thaw), ("node cut off", nodes.cut, nodes.mend)]
    )
    begin()
    time.sleep(dice.choice(STALLS))
    end()
    return name


def one_life(backend, dice, faults, nodes=None):
    """Start or resume the run, harass it, and kill its driver. Returns any surviving processes."""
    words = f"run soak.py -o run --resume --evaluations 1000000 --islands 3 --backend {backend}"
    command = [sys.executable, "-m", "microga_ray", *words.split()]
    if nodes:
        command += ["--address", linked_nodes.ADDRESS]
        driver = nodes.popen("head", *command, stderr=subprocess.DEVNULL)
    else:
        driver = psutil.Popen(command, stderr=subprocess.DEVNULL)
    try:
        for _ in range(dice.randint(4, 6 if nodes else 12)):
            wait_for_work(nodes)
            time.sleep(dice.uniform(0, 0.8))
            if (
                fault := harass_node(nodes, dice)
                if nodes
                else harass_process(driver, backend, dice)
            ):
                faults[fault] += 1
        wait_for_work()
        time.sleep(dice.uniform(2, 3))
        family = driver.children(recursive=True)
    finally:
        driver.kill()
    faults["driver killed"] += 1
    killed_at = time.time()
    driver.wait()
    alive = psutil.wait_procs(family, timeout=3)[1]
    return killed_at, [each for each in alive if each.status() != "zombie"]


def life_on_nodes(dice, faults):
    with linked_nodes.LinkedNodes(head_cpus=1, worker_cpus=2) as nodes:
        return one_life("ray", dice, faults, nodes)


def main(wanted):
    os.chdir(tempfile.mkdtemp(prefix="soak-"))
    os.environ["CALLS"] = os.path.abspath("calls")
    Path("soak.py").write_text(PROBLEM)
    lives = [partial(one_life, "ray"), partial(one_life, "process")]
    lives = cycle(lives + [life_on_nodes] * linked_nodes.is_possible())
    dice, faults, deaths, orphans = random.Random(1), Counter(), [], []
    while faults.total() < wanted:
        killed_at, left = next(lives)(dice, faults)
        deaths.append(killed_at)
        orphans += left
    rows = mg.load("run").history.to_pylist()
    saved = Counter((row["a"], row["b"], row["c"]) for row in rows if row["status"] == "ok")
    made = Counter(design for *_, design in calls())
    lost = [at for at, _, design in calls() if design not in saved]
    with_driver = [at for at in lost if any(-1 < death - at < 1 for death in deaths)]
    errors = {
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
    print(f"faults: {dict(faults)}\nevaluations finished: {made.total()}, saved: {saved.total()}")
    print(f"lost in the last second of a driver: {len(with_driver)}")
    print(f"lost with an island: {len(lost) - len(with_driver)}")
    print(f"evaluated again after being lost: {made.total() - len(made)}")
    print(*(f"{what}: {count}" for what, count in errors.items()), sep="\n")
    sys.exit(any(errors.values()))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
