import psutil
import pytest

import microga_ray as mg
from tests.helpers import array_problem


@pytest.mark.slow_cluster
def test_a_private_ray_starts_no_process_that_it_does_not_use():
    family = []

    def look(_):
        processes = psutil.Process().children(recursive=True)
        family.extend(" ".join(each.cmdline()) for each in processes if each.status() != "zombie")
        return True

    mg.optimize(array_problem(), backend="ray", islands=1, cpus_per_island=4, callback=look)
    workers = [each for each in family if each.startswith("ray::") and "Agent" not in each]
    starting = [each for each in family if "default_worker.py" in each and "raylet " not in each]
    assert (len(workers), starting) == (2, [])
    assert not [each for each in family if "/dashboard.py" in each or "/monitor.py" in each]
