"""Logical GPUs: each simulator must see the card of its own island alone."""

import json
import os
from collections import Counter

import pytest

import microga_ray as mg

# What Ray asks a maker's library when it counts cards, for a machine with two.
STAND_INS = {
    "HIP_VISIBLE_DEVICES": """
sys.modules["ray._private.thirdparty.pyamdsmi"] = amd = types.ModuleType("pyamdsmi")
amd.smi_initialize = amd.smi_shutdown = lambda: None
amd.smi_get_device_count = lambda: 2
""",
    "ZE_AFFINITY_MASK": """
sys.modules["dpctl"] = intel = types.ModuleType("dpctl")
intel.SyclContext = lambda kind: types.SimpleNamespace(device_count=2)
intel.SyclDevice = lambda name: types.SimpleNamespace(name="Intel(R) Data Center GPU Max 1550")
""",
}


def islands_on_each_card(variable, folder, wanted):
    answer = json.dumps({"f1": 0, "card": f"card ${variable}"}).replace('"', '\\"')
    (folder / "sim").write_text(f'#!/bin/sh\nsleep 0.2\necho "{answer}"')
    os.chmod(folder / "sim", 0o755)
    command = mg.Command(["./sim", "{w}"], folder=folder)
    result = mg.optimize(
        mg.Problem(command, variables={"w": (0, 1)}, objectives=1),
        evaluations=10**4,
        screening=False,
        cpus_per_island=0,
        gpus_per_island=0.4,
        history=True,
        callback=lambda now: len(now.history["island"].unique()) >= wanted,
    )
    assert not [each for each in result.data.record.events if "island needs" in each.text]
    cards = {(row["island"], row["card"]) for row in result.history.to_pylist() if row["card"]}
    return Counter(card for _, card in cards)


def test_four_islands_share_two_cards(tmp_path):
    import ray

    ray.init("local", num_cpus=0, num_gpus=2, include_dashboard=False, log_to_driver=False)
    try:
        found = islands_on_each_card("CUDA_VISIBLE_DEVICES", tmp_path, 4)
    finally:
        ray.shutdown()
    assert found == {"card 0": 2, "card 1": 2}


@pytest.mark.slow_cluster
@pytest.mark.parametrize("variable", STAND_INS)
def test_a_private_ray_passes_on_each_makers_variable(variable, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(f"import sys, types{STAND_INS[variable]}")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    assert islands_on_each_card(variable, tmp_path, 4) == {"card 0": 2, "card 1": 2}
