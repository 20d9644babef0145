"""Real nodes, added on demand. Ray's own test autoscaler would end every Ray on the machine."""

import threading
import time

import pytest
import ray
from ray._raylet import GcsClient
from ray.cluster_utils import Cluster

import microga_ray as mg
from tests.helpers import array_problem, curve

CPUS, MAX_WORKERS = 2, 5


class Autoscaler(threading.Thread):
    """Adds a worker whenever Ray has reported waiting work three times in a row."""

    def __init__(self):
        super().__init__()
        head = {"num_cpus": 0, "include_dashboard": False}
        self.cluster = Cluster(initialize_head=True, head_node_args=head, shutdown_at_exit=False)
        self.gcs = GcsClient(address=self.cluster.address)
        self.looks = self.workers = 0
        self.ending = threading.Event()

    def has_demand(self):
        load = self.gcs.get_all_resource_usage().resource_usage_data.resource_load_by_shape
        return any(
            each.shape and (each.num_ready_requests_queued or each.num_infeasible_requests_queued)
            for each in load.resource_demands
        )

    def is_full(self):
        nodes = self.gcs.get_all_resource_usage().resource_usage_data.batch
        return len(nodes) > self.workers and not any(
            node.resources_available.get("CPU") for node in nodes
        )

    def run(self):
        in_a_row = 0
        while not self.ending.wait(0.5):
            in_a_row = in_a_row + 1 if self.has_demand() and self.is_full() else 0
            if in_a_row >= 3 and self.workers < MAX_WORKERS:
                self.cluster.add_node(num_cpus=CPUS)
                self.workers, in_a_row = self.workers + 1, 0
            self.looks += 1
        self.cluster.shutdown()  # the nodes end with the thread that started them


@pytest.fixture
def autoscaler(monkeypatch):
    monkeypatch.setenv("RAY_CLUSTER_NAME", "test")  # as KubeRay sets it
    autoscaler = Autoscaler()
    autoscaler.start()
    yield autoscaler
    ray.shutdown()
    autoscaler.ending.set()
    autoscaler.join()


def run_until_settled(autoscaler, wanted, **options):
    """Run on until the autoscaler has had time to add a node too many."""
    looks = []

    def settled(now):
        if now.data.record.islands_alive >= wanted:
            looks.append(autoscaler.looks)
        return looks and looks[-1] - looks[0] >= 8

    problem = array_problem(lambda x: time.sleep(0.2) or curve(x))
    result = mg.optimize(problem, seconds=240, callback=settled, screening=False, **options)
    record = result.data.record
    return record.islands_alive, " ".join(each.text for each in record.events)


def test_a_cluster_grows_by_what_a_run_says_and_no_further(autoscaler):
    ray.init(autoscaler.cluster.address, log_to_driver=False)
    islands, said = run_until_settled(autoscaler, 2)
    assert (autoscaler.workers, islands) == (1, 2)
    assert "asks for one island" in said

    @ray.remote(num_cpus=1)
    class OtherWork:
        pass

    other_work = OtherWork.remote()
    ray.get(other_work.__ray_ready__.remote())
    islands, said = run_until_settled(autoscaler, 1)
    assert (autoscaler.workers, islands) == (1, 1)
    assert "to have the autoscaler add nodes" in said
    ray.kill(other_work)

    islands, said = run_until_settled(autoscaler, 6, islands=6)
    assert (autoscaler.workers, islands) == (3, 6)
    assert "4 of 6 islands are waiting" in said
