"""What an island asks of a machine, and how many fit."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


def is_ray_job() -> bool:
    return "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ


def usable_cpus() -> int:
    """The CPUs that this process may use, within a container's quota."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return max(min(cpus or 1, round(int(quota) / int(period))), 1)
    except (OSError, ValueError):
        return cpus or 1


@dataclass(frozen=True)
class Demand:
    islands: int | None  # None for as many as fit
    most: int  # the budget, since further islands would have nothing to do
    cpus: float = 1
    gpus: float = 0
    resources: dict[str, float] = field(default_factory=dict)

    @property
    def each(self) -> dict[str, float]:
        wanted = {"CPU": self.cpus, "GPU": self.gpus} | self.resources
        return {name: amount for name, amount in wanted.items() if amount}

    def fitting(self, node: dict[str, Any]) -> int:
        """How many islands a node with these resources holds. Free ones count as one CPU each."""
        each = self.each or {"CPU": 1}
        return min(_shares(name, node.get(name, 0), amount) for name, amount in each.items())

    def local_count(self) -> int:
        return min(self.islands or max(int(usable_cpus() / (self.cpus or 1)), 1), self.most)

    def explain(self, nodes: list[dict[str, Any]]) -> str:
        needs = ", ".join(f"{amount:g} {name}" for name, amount in self.each.items())
        largest = {
            name: max((node.get(name, 0) for node in nodes), default=0) for name in self.each
        }
        has = ", ".join(f"{amount:g} {name}" for name, amount in largest.items())
        room = sum(map(self.fitting, nodes))
        cluster = f"the cluster has room for {room}" if room else f"no node has more than {has}"
        return f"each island needs {needs}, and {cluster}"


def _shares(resource: str, total: float, amount: float) -> int:
    """How often `amount` fits into `total`. Ray takes a fraction of a GPU from a single card."""
    if resource == "GPU" and amount < 1 < total:
        cards, rest = divmod(total, 1)
        return int(cards) * _shares(resource, 1, amount) + _shares(resource, rest, amount)
    return int(total / amount + 1e-9)
