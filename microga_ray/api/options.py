"""From the keywords of a run to its plan, with every one checked before anything starts."""

import platform
import secrets
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numba
import numpy as np

from microga_ray import __version__, catalog, checks
from microga_ray.catalog.entries import PUBLISHED
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.problem import Problem
from microga_ray.search.paper.binary import bit_edges
from microga_ray.search.plan import UNLIMITED, Plan
from microga_ray.search.surrogates.screening import suits
from microga_ray.settings import ALGORITHMS, Adaptive, Paper, make_settings

USUAL_BUDGET = 2000
ALWAYS_SCREEN_UP_TO = 2000  # evaluations
_LIMITS = ["evaluations", "seconds", "cycles", "stall"]
_NOTHING_YET: dict[str, Any] = {"causes": [], "events": [], "seconds": 0.0}
_NOTHING_YET |= dict.fromkeys(["evaluations", "failures", "cycles", "attempt"], 0)


def as_problem(given: Any) -> Problem:
    problem = catalog.get(given) if isinstance(given, str) else given
    if not isinstance(problem, Problem):
        remedy = "Problem.from_pymoo" if hasattr(given, "n_obj") else "Problem"
        raise TypeError(f"{given!r} is neither a Problem nor a catalog name; wrap it in {remedy}")
    return problem


def as_initial(problem: Problem, given: Any) -> Evaluations | None:
    if given is None:
        return None
    from microga_ray.storage.initial import read_initial

    designs = read_initial(problem.schema, given)
    return designs if len(designs.genes) else None


@dataclass(frozen=True)
class RunOptions:
    """What to search for, and for how long. None leaves it to a resumed run, or to the default."""

    evaluations: int | None = None
    seconds: float | None = None
    cycles: int | None = None
    stall: int | None = None
    algorithm: str | Adaptive | Paper | None = None
    screening: bool | str | None = None
    seed: int | None = None
    prefer: Mapping[str, Any] | None = None
    retries: int | None = None
    cache: bool | None = None

    def __post_init__(self) -> None:
        for name in ("evaluations", "cycles", "stall"):
            if (value := getattr(self, name)) is not None:
                whole = int(value) if isinstance(value, float) and value.is_integer() else value
                object.__setattr__(self, name, checks.whole(name, whole, 1, 10**12 - 1))
        if self.seconds is not None:
            checks.positive("seconds", self.seconds)
        if self.seed is not None:
            checks.whole("seed", self.seed, 0)
        if self.cache is not None:
            checks.flag("cache", self.cache)
        checks.whole("retries", 0 if self.retries is None else self.retries, 0, 100)

    def plan(self, problem: Problem, saved: dict[str, Any] | None) -> tuple[Plan, dict[str, Any]]:
        """The plan, and the record that goes into `run.json`."""
        schema, was = problem.schema, saved or {}
        settings, budget = self._settings(saved), USUAL_BUDGET
        if (
            isinstance(settings, Paper)
            and problem.catalog_entry
            and problem.catalog_entry["name"] in PUBLISHED
        ):
            budget, published = PUBLISHED[problem.catalog_entry["name"]]
            settings = settings.completed_by(published)
        limits = {name: getattr(self, name) for name in _LIMITS}
        if not any(limits.values()):
            limits = was.get("limits", limits | {"evaluations": budget})
        prefer = was.get("prefer", {}) if self.prefer is None else self.prefer
        plan = Plan(
            schema,
            settings,
            seed=int(was.get("seed", secrets.randbits(32)) if self.seed is None else self.seed),
            evaluations=limits["evaluations"] or UNLIMITED,
            cycles=limits["cycles"] or UNLIMITED,
            stall=limits["stall"],
            retries=int(was.get("retries", 0) if self.retries is None else self.retries),
            cache=was.get("cache", True) if self.cache is None else self.cache,
            prefer=schema.limits_on_objectives(prefer, "prefer"),
        )
        plan = replace(plan, screening=_screening(plan, was))
        if isinstance(settings, Paper):
            bit_edges(plan.space, settings.get("bits"))
        return plan, _NOTHING_YET | was | _describe(problem, plan) | {"limits": limits}

    def _settings(self, saved: dict[str, Any] | None) -> Adaptive | Paper:
        if isinstance(self.algorithm, Adaptive | Paper):
            settings = self.algorithm
        elif saved and self.algorithm in (None, saved["algorithm"]):
            settings = make_settings(saved["algorithm"], saved["settings"])
        else:
            settings = ALGORITHMS[
                checks.one_of("algorithm", self.algorithm or "adaptive", ALGORITHMS)
            ]()
        if self.screening is None or (isinstance(settings, Paper) and self.screening is False):
            return settings
        if isinstance(settings, Paper):
            raise ValueError("the paper's algorithm has no screening; use algorithm='adaptive'")
        return replace(settings, screening=self.screening)  # type: ignore[arg-type]


def _describe(problem: Problem, plan: Plan) -> dict[str, Any]:
    libraries = {"numpy": np.__version__, "numba": numba.__version__}
    return {
        "name": problem.name,
        "catalog": problem.catalog_entry,
        "status": "running",
        "algorithm": type(plan.settings).__name__.lower(),
        "settings": asdict(plan.settings),
        "screening": plan.screening,
        "seed": plan.seed,
        "prefer": {name: str(limit) for name, limit in plan.prefer.items()},
        "cache": plan.cache,
        "retries": plan.retries,
        "islands_alive": 0,
        "versions": {"microga-ray": __version__, "python": platform.python_version()} | libraries,
    }


def _screening(plan: Plan, saved: dict[str, Any]) -> bool | None:
    if isinstance(plan.settings, Paper) or not suits(plan.space):
        return False
    if plan.settings.screening != "auto":
        return plan.settings.screening
    if saved.get("algorithm") == "adaptive" and saved["screening"] is not None:
        return bool(saved["screening"])
    return True if plan.evaluations <= ALWAYS_SCREEN_UP_TO else None
