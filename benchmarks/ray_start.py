"""What a private Ray adds to a run's start, beside a bare `ray.init` with as many actors.

    python -m benchmarks.ray_start [ISLANDS...]     # starts Ray

Each case is a new interpreter, timed until every island is in its first evaluation, or every
actor in its first call. CPU time is that of all its processes, and suffers less from other work.
"""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
import psutil

from benchmarks.linked_nodes import family, signal_all
from benchmarks.markdown import head, row

REPEATS = 3
ARRIVE = """
import os, sys, time
count, folder = int(sys.argv[2]), sys.argv[3]

def arrive(_):
    open(f"{folder}/{os.getpid()}", "w").close()
    time.sleep(600)
"""
OURS = """
import microga_ray as mg
problem = mg.Problem(arrive, bounds=[(0, 1)] * 3, objectives=2)
mg.optimize(problem, backend=sys.argv[1], islands=count)
"""
BARE = """
import ray
ray.init("local", num_cpus=count, include_dashboard=False, object_store_memory=2**28)
Actor = ray.remote(num_cpus=1)(type("Actor", (), {"arrive": arrive}))
actors = [Actor.remote() for _ in range(count)]
ray.get([actor.arrive.remote() for actor in actors])
"""


def measure(case, count):
    """Seconds by the clock, and of CPU."""
    with tempfile.TemporaryDirectory() as folder:
        script = ARRIVE + (BARE if case == "bare" else OURS)
        began = time.monotonic()
        process = psutil.Popen(
            [sys.executable, "-c", script, case, str(count), folder],
            env=os.environ | {"RAY_worker_niceness": "0"},  # as on a private Ray
            stderr=subprocess.DEVNULL,
        )
        try:
            while len(os.listdir(folder)) < count:
                if process.poll() is not None:
                    raise SystemExit(f"the case {case} did not start")
                time.sleep(0.02)
            seconds, used = time.monotonic() - began, []
            signal_all(family(process), lambda each: used.append(sum(each.cpu_times()[:4])))
            return seconds, sum(used)
        finally:
            if case == "bare":
                signal_all(family(process), psutil.Process.kill)
            else:
                signal_all([process], psutil.Process.terminate)
            process.wait()


def main(counts):
    measure("process", 1)  # which compiles, if this machine has not
    head("islands", "measure", "processes", "private Ray", "bare Ray", "added, over bare")
    for count in counts:
        cases = ("process", "ray", "bare")  # the archive is one actor more
        tries = [[measure(c, count + (c == "bare")) for c in cases] for _ in range(REPEATS)]
        for name, seconds in zip(("clock", "CPU"), np.median(tries, axis=0).T, strict=True):
            processes, private, bare = seconds
            ratio = (private - processes) / bare
            row(count, name, *(f"{each:.1f} s" for each in seconds), f"{ratio:.2f}")


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]] or [2, 10])
