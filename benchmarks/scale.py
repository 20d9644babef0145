"""How many islands are worth having: real Ray up to 32, then virtual time up to 4,096.

python -m benchmarks.scale real       # starts Ray
python -m benchmarks.scale virtual
python -m benchmarks.scale merge      # what a report costs the archive
python -m benchmarks.scale combined   # if each node sent its islands' reports together
"""

import pickle
import sys
import time
from unittest import mock

import numpy as np
import psutil

import microga_ray as mg
from benchmarks.markdown import head, row
from benchmarks.virtual import Costs, busy_share, simulate
from microga_ray import indicators
from microga_ray.catalog.functions import zdt1
from microga_ray.islands.coordinator import Coordinator
from microga_ray.search.designs import seen
from microga_ray.search.plan import Plan

VARIABLES = 10
SCHEMA = mg.catalog.get("zdt1", variables=VARIABLES).schema
TRUE_VOLUME = indicators.hypervolume(mg.catalog.true_front("zdt1"))


def virtual_run(islands, seconds, evaluations, costs=Costs()):  # noqa: B008
    seen.CAPACITY = 2**10  # thousands of islands share this one machine's memory
    dice = np.random.default_rng(0)
    plan = Plan(SCHEMA, mg.Adaptive(), 1, evaluations=evaluations, screening=islands <= 32)
    return simulate(plan, zdt1, islands, lambda f: seconds * dice.uniform(0.5, 1.5, len(f)), costs)


def real_run(islands, seconds):
    """Utilisation and the archive's share of a core, for 10 s after all islands have begun."""
    marks = []

    def sleeper(x):
        time.sleep(seconds * np.random.uniform(0.5, 1.5))
        return zdt1(x)

    def watch(now):
        if now.data.record.islands_alive == islands:
            family = psutil.Process().children(recursive=True)
            marks.append(
                marks[0][:1]
                if marks
                else [next(p for p in family if "ArchiveActor" in p.name() + "".join(p.cmdline()))]
            )
            marks[-1] += [now.seconds, sum(marks[0][0].cpu_times()[:2])]
        return marks and marks[-1][1] - marks[0][1] > 12

    problem = mg.Problem(sleeper, bounds=[(0, 1)] * VARIABLES, objectives=2)
    options = {"backend": "ray", "islands": islands, "cpus_per_island": 0, "screening": True}
    history = mg.optimize(
        problem, evaluations=10**6, history=True, callback=watch, **options
    ).history
    started, took = history["started"].to_numpy(), history["seconds"].to_numpy()
    settled = started < marks[-1][1] - 1.5 * seconds - 0.2  # later ones may not have been reported
    load = (marks[-1][2] - marks[0][2]) / (marks[-1][1] - marks[0][1])
    return busy_share(started[settled], took[settled], islands, marks[0][1] + 2), load


def real():
    head(
        "islands",
        "seconds each",
        "busy, real",
        "busy, virtual",
        "archive load, real",
        "archive load, virtual",
    )
    for islands, seconds in ((16, 0.1), (32, 1)):
        busy, load = real_run(islands, seconds)
        virtual = virtual_run(islands, seconds, int(12 * islands / seconds))
        row(
            islands,
            seconds,
            *(f"{each:.1%}" for each in (busy, virtual.utilisation, load, virtual.load)),
        )


def virtual():
    cases = [(1024, 1, 150), (64, 0.1, 100), (256, 0.1, 60), (256, 1, 60), (1024, 1, 60)]
    cases += [(1024, 0.1, 20), (4096, 1, 20), (4096, 10, 20)]
    head(
        "islands",
        "seconds each",
        "evaluations each",
        "busy",
        "archive load",
        "share of the true front",
    )
    for islands, seconds, each in cases:
        run = virtual_run(islands, seconds, islands * each)
        share = indicators.hypervolume(run.front) / TRUE_VOLUME
        row(
            f"{islands:,}",
            seconds,
            each,
            f"{run.utilisation:.1%}",
            f"{run.load:.0%}",
            f"{share:.3f}",
        )


def merge():
    handle, stages = Coordinator.handle, []

    def timed(coordinator, report):
        sent, marks = pickle.dumps(report), [time.thread_time()]
        report = pickle.loads(sent)
        marks.append(time.thread_time())
        reply = handle(coordinator, report)
        marks.append(time.thread_time())
        pickle.dumps(reply)
        stages.append(np.diff([*marks, time.thread_time()]))
        return reply

    virtual_run(4, 1, 200)  # which loads the kernels
    with mock.patch.object(Coordinator, "handle", timed):
        virtual_run(1024, 1, 1024 * 10)
    head("reading the report", "merging and answering", "writing the reply")
    row(*(f"{1e3 * each:.2f} ms" for each in np.mean(stages, axis=0)))


def combined():
    head("each further report of a call", "busy", "archive load", "share of the true front")
    for costs in (Costs(), *(Costs(per_node=64, gathering=0.1, further=s) for s in (4e-4, 1e-4))):
        run = virtual_run(4096, 1, 4096 * 20, costs)
        name = f"{1e3 * costs.further:g} ms" if costs.per_node > 1 else "a call for each report"
        share = indicators.hypervolume(run.front) / TRUE_VOLUME
        row(name, f"{run.utilisation:.1%}", f"{run.load:.0%}", f"{share:.3f}")


if __name__ == "__main__":
    {"real": real, "virtual": virtual, "merge": merge, "combined": combined}[sys.argv[1]]()
