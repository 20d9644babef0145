"""Digests of the parts of a simulator that decide its results."""

import hashlib
import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from microga_ray.problem.simulators.simulator import Simulator


def digests(simulator: Simulator) -> dict[str, str]:
    """By a name fit for a message. They stay the same when the user's folder moves."""
    home = simulator.inputs.home

    def relative(argument: str) -> str:
        within = os.path.isabs(argument) and Path(argument).is_relative_to(home)
        return os.path.relpath(argument, home) if within else argument

    steps = [asdict(step) | {"args": list(map(relative, step.args))} for step in simulator.steps]
    settings: dict[str, Any] = {"arguments": [step["args"] for step in steps]}
    settings["stdin and stdout"] = [[step["stdin"], step["stdout"]] for step in steps]
    settings["exit_codes"] = [step["exit_codes"] for step in steps]
    settings["fail_if"] = sorted(simulator.fail_if or [])
    for name, rule in simulator.reader.rules.items():
        settings[f"rule {name!r}"] = {k: v for k, v in asdict(rule).items() if v is not None}
    for name, formula in simulator.derived.items():
        settings[f"derived {name!r}"] = formula.text
    contents = {name: json.dumps(value).encode() for name, value in settings.items()}
    contents |= {f"template {name}": data for name, data in simulator.inputs.templates.items()}
    files = {relative(name): path for name, path in simulator.named_files()}
    files = {name: path for name, path in files.items() if not os.path.isabs(name)}
    found = {name: hashlib.sha256(data).hexdigest() for name, data in contents.items()}
    for name, path in (files | simulator.inputs.copies()).items():
        with open(path, "rb") as file:
            found[f"file {name}"] = hashlib.file_digest(file, "sha256").hexdigest()
    return found
