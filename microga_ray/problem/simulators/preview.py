"""What `check` shows of the input that a simulator gets."""

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from microga_ray.problem import text
from microga_ray.problem.simulators.simulator import Simulator
from microga_ray.problem.simulators.templates import fill

_MOST_LINES = 50  # of one template


def filled_in(simulator: Simulator, design: Mapping[str, Any]) -> Iterator[str]:
    values = simulator.values(design)
    for step in simulator.steps:
        yield f"command: {shlex.join(fill(each, values) for each in step.args)}"
    for name, data in simulator.inputs.templates.items():
        lines = enumerate(text.decode(data).splitlines(), 1)
        changed = [f"  {new}  (line {n})" for n, old in lines if (new := fill(old, values)) != old]
        yield f"{name}:"
        yield from changed[:_MOST_LINES] or ["  (nothing is filled in)"]
        if len(changed) > _MOST_LINES:
            yield f"  and {len(changed) - _MOST_LINES:,} more lines"
