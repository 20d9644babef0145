"""Where a run takes place, checked before anything starts."""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace

from microga_ray import checks
from microga_ray.backends.capacity import Demand, is_ray_job
from microga_ray.console import option
from microga_ray.storage.record import RunRecord

MAX_ISLANDS, MAX_LOCAL_ISLANDS = 10_000, 512
BACKENDS = ["auto", "serial", "process", "ray"]
_DASHBOARD = ("http:", "https:")


@dataclass(frozen=True)
class Placement:
    backend: str
    islands: int | str | None
    cpus_per_island: float
    gpus_per_island: float
    resources_per_island: Mapping[str, float] | None
    address: str | None
    timeout: float | None

    def __post_init__(self) -> None:
        checks.one_of("backend", self.backend, BACKENDS)
        if isinstance(self.islands, str) and self.islands != "all":
            raise ValueError(f"islands must be a number or 'all', not {self.islands!r}")
        if self.islands not in (None, "all"):
            checks.whole("islands", self.islands, 1, MAX_ISLANDS)
        if not isinstance(self.resources_per_island or {}, Mapping):
            raise TypeError("resources_per_island must map names to amounts, as in {'licence': 1}")
        amounts = {"cpus_per_island": self.cpus_per_island, "gpus_per_island": self.gpus_per_island}
        for name, amount in (amounts | dict(self.resources_per_island or {})).items():
            if name in ("CPU", "GPU"):
                raise ValueError(f"ask for {name} with {option(f'{name.lower()}s_per_island')}")
            if checks.number(name, amount, 0) > 1 and amount % 1:
                raise ValueError(f"{name} must be a whole number if it is above 1, not {amount}")
        if self.timeout is not None:
            checks.positive("timeout", self.timeout)
        if self.address is not None and not isinstance(self.address, str):
            raise TypeError(f"address must be text such as 'auto', not {self.address!r}")
        if self.chosen == "ray" and self._head.startswith((*_DASHBOARD, "ray:")):
            raise ValueError(
                f"address {self._head!r} is not host:port of a head that this machine has "
                "joined; from outside the cluster, use `microga-ray submit`"
            )
        if self.backend == "serial" and self.islands not in (None, 1, "all"):
            raise ValueError(
                f"{option('backend', 'serial')} has one island, not {self.islands}; "
                f"use {option('backend', 'process')}"
            )
        if self.backend in ("serial", "process") and self._needs_ray:
            raise ValueError(
                f"address, GPUs and resources need {option('backend', 'ray')}, not {self.backend!r}"
            )
        if self.is_local and isinstance(self.islands, int):
            checks.whole("islands on one machine", self.islands, 1, MAX_LOCAL_ISLANDS)

    @property
    def _needs_ray(self) -> bool:
        return bool(self.address or self.gpus_per_island or self.resources_per_island)

    @property
    def _head(self) -> str:
        """The address to join. A dashboard in RAY_ADDRESS is there for jobs, and not for us."""
        exported = os.environ.get("RAY_ADDRESS", "")
        return self.address or ("" if exported.startswith(_DASHBOARD) else exported)

    @property
    def has_cluster(self) -> bool:
        """Whether there is a Ray to join."""
        started = "ray" in sys.modules and sys.modules["ray"].is_initialized()
        return bool(started or self._head not in ("", "local") or is_ray_job())

    @property
    def is_local(self) -> bool:
        return self.chosen != "ray" or not self.has_cluster

    @property
    def chosen(self) -> str:
        if self.backend != "auto":
            return self.backend
        if self.has_cluster or self._needs_ray:
            return "ray"
        return "process" if self.islands not in (None, 1) or self.timeout else "serial"

    def for_resuming(self, earlier: RunRecord, *, reproducible: bool) -> "Placement":
        """With what was left open as it was. A reproducible run's islands count among that."""
        placement = replace(self, timeout=self.timeout or earlier.timeout)
        if not reproducible or earlier.reproducible < 2:
            return placement
        if self.islands is None and self.backend != "serial":
            placement = replace(placement, islands=earlier.reproducible)
        # The serial loop cannot follow the sequence of several islands, but one process can.
        is_serial = placement.chosen == "serial"
        return replace(placement, backend="process", islands=1) if is_serial else placement

    def fixed_islands(self) -> int:
        """The number of islands, for a run whose history depends on it."""
        if self.chosen == "serial" or isinstance(self.islands, int):
            return self.islands if isinstance(self.islands, int) else 1
        if not self.is_local:
            raise ValueError("a reproducible run on a cluster needs a number for islands")
        return self.demand(MAX_LOCAL_ISLANDS).local_count()

    def demand(self, budget: int) -> Demand:
        return Demand(
            None if self.islands in (None, "all") else int(self.islands or 0),
            max(budget, 1),
            self.cpus_per_island,
            self.gpus_per_island,
            dict(self.resources_per_island or {}),
        )
