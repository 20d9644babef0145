"""Run, save, resume and report with the installed package, in the folder that is named."""

import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import microga_ray as mg

CIRCUIT = Path(__file__).parents[1] / "examples/circuit/study.toml"


def panel(width, plies, material, holes, order):
    mass = {"steel": 7.8, "alu": 2.7}[material] * width * plies - sum(holes) / 10
    return {"mass": mass, "stiffness": width * plies**2 + order[0], "cells": 100 * plies}


def run_panel(output, evaluations, islands):
    variables = {
        "width": mg.Real(1, 10),
        "plies": mg.Integer(1, 8),
        "material": mg.Choice(["steel", "alu"]),
        "holes": mg.Bits(6),
        "order": mg.Permutation(4),
    }
    problem = mg.Problem(panel, variables=variables, objectives={"mass": "min", "stiffness": "max"})
    result = mg.optimize(
        problem, evaluations=evaluations, islands=islands, seed=1, output=output, resume=True
    )
    for row in result.history.to_pylist():
        assert row.items() >= panel(**{name: row[name] for name in variables}).items(), row


def run_circuit(output, evaluations, islands):
    flags = [f"--evaluations={evaluations}", f"--islands={islands}", f"--output={output}"]
    command = [Path(sys.executable).with_name("microga-ray"), "run", CIRCUIT, "--resume", *flags]
    subprocess.run([*command, "--no-progress"], check=True, stdout=subprocess.DEVNULL)


def check(run, output):
    run(output, 100, islands=1)
    before = mg.load(output).history
    run(output, 300, islands=2)
    result = mg.load(output)
    assert (result.status, len(result.history)) == ("finished", 300), result
    assert result.history.select(before.column_names)[:100].to_pylist() == before.to_pylist()
    assert len(result.front) >= 3 and result.hypervolume() > 0, result
    assert 'id="designs"' in result.report().read_text(encoding="utf-8")
    for kind in ("csv", "json", "parquet"):
        result.export(output / f"all.{kind}", history=True)
    print(f"{output}: 300 evaluations, {result.failures} failed, front of {len(result.front)}")


if __name__ == "__main__":
    assert Path(mg.__file__).is_relative_to(sys.prefix), f"{mg.__file__} is not from the wheel"
    needed = [each for each in metadata.requires("microga-ray") if "extra ==" not in each]
    names = [re.match(r"[\w-]+", each)[0] for each in needed]
    print(", ".join(f"{name} {metadata.version(name)}" for name in names), flush=True)
    check(run_panel, Path(sys.argv[1], "panel"))
    check(run_circuit, Path(sys.argv[1], "circuit"))
