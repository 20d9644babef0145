"""A real cluster of three nodes, whose head has no CPUs."""

import importlib
import os

import pytest
import ray
from ray.cluster_utils import Cluster

import microga_ray as mg
from microga_ray.backends import sizing
from tests.helpers import array_problem, curve

MODEL = """
import os, time

def objective(x):
    time.sleep(0.05 if os.environ["NODE"] == "c" else 0.3)  # so that much is left for the newcomer
    where = {"node": os.environ["NODE"], "folder": os.getcwd()}
    where["threads"] = os.environ["OPENBLAS_NUM_THREADS"]
    return {"f1": x[0], "f2": float(open("data.txt").read()) - x[0]} | where
"""


@pytest.fixture(scope="module")
def cluster():
    cluster = Cluster(
        initialize_head=True, head_node_args={"num_cpus": 0, "include_dashboard": False}
    )
    cluster.workers = {name: add(cluster, name) for name in "ab"}
    yield cluster
    cluster.shutdown()


def add(cluster, name):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NODE", name)
        return cluster.add_node(num_cpus=1, resources={name: 1})


def test_a_run_spreads_survives_a_lost_node_and_grows_onto_a_new_one(
    cluster, tmp_path, monkeypatch
):
    (tmp_path / "users_model.py").write_text(MODEL)
    (tmp_path / "data.txt").write_text("2")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    problem = array_problem(importlib.import_module("users_model").objective)

    def meddle(now):
        nodes = set(now.history["node"].to_pylist())
        if nodes >= {"a", "b"} and "c" not in cluster.workers:
            cluster.remove_node(cluster.workers.pop("a"), allow_graceful=False)
            cluster.workers["c"] = add(cluster, "c")

    result = mg.optimize(
        problem, evaluations=500, address=cluster.address, history=True, callback=meddle
    )
    rows = result.history.filter(result.history["error"].is_null())
    assert (result.status, result.evaluations, len(result.history)) == ("finished", 500, 500)
    assert set(rows["node"].to_pylist()) == {"a", "b", "c"}
    assert set(rows["threads"].to_pylist()) == {"1"}
    assert str(tmp_path) not in rows["folder"].to_pylist()
    assert result.failures <= 1
    assert not ray.is_initialized()


def test_a_simulator_travels_to_the_node_with_its_resource(cluster, tmp_path, monkeypatch, capsys):
    (tmp_path / "sim").write_text('#!/bin/sh\necho "{\\"f1\\": $1, \\"ran\\": \\"$NODE $0\\"}"')
    os.chmod(tmp_path / "sim", 0o755)
    monkeypatch.setenv("RAY_ADDRESS", cluster.address)
    problem = mg.Problem(
        mg.Command(["./sim", "{w}"], folder=tmp_path), variables={"w": (0, 1)}, objectives=1
    )
    result = mg.optimize(problem, evaluations=30, islands=3, resources_per_island={"b": 1})
    node, program = result.pick()["ran"].split()
    assert (node, program.startswith(str(tmp_path))) == ("b", False)
    assert "2 of 3 islands are waiting: each island needs 1 CPU, 1 b" in capsys.readouterr().err


def test_a_request_that_no_node_meets_is_explained(cluster, monkeypatch):
    monkeypatch.setattr(sizing, "GIVE_UP", 1)
    with pytest.raises(mg.ClusterError, match="needs 64 CPU, and no node has more than 1 CPU"):
        mg.optimize(array_problem(curve), address=cluster.address, cpus_per_island=64)
