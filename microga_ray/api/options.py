"""From the keywords of a run to its record and its plan, checked before anything starts."""

import platform
import secrets
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeVar

import numba
import numpy as np

from microga_ray import __version__, catalog, checks
from microga_ray.api.replicates import DIFFERING, estimate_columns
from microga_ray.catalog.entries import PUBLISHED
from microga_ray.console import option
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.fingerprint import difference, fingerprint
from microga_ray.problem.problem import Problem
from microga_ray.problem.region import Region
from microga_ray.problem.schema import Schema
from microga_ray.search.adaptive.screening import MOST_FEATURES, suits
from microga_ray.search.designs.allowed import find_pool
from microga_ray.search.paper.binary import bit_edges
from microga_ray.search.plan import GLOBAL_BUDGET, UNLIMITED, Plan
from microga_ray.settings import Adaptive, Paper, Screening, SettingChanges, make_settings
from microga_ray.storage.record import ASK_AND_TELL, Limits, RunRecord

USUAL_BUDGET = 2000
# Beyond both, one Gaussian process in the driver is likely to keep the islands waiting.
_FEW_ISLANDS, _MANY_EVALUATIONS = 8, 1000
_Value = TypeVar("_Value")


def as_problem(given: Any) -> Problem:
    problem = catalog.get(given) if isinstance(given, str) else given
    if not isinstance(problem, Problem):
        remedy = "Problem.from_pymoo" if hasattr(given, "n_obj") else "Problem"
        raise TypeError(f"{given!r} is neither a Problem nor a catalog name; wrap it in {remedy}")
    return problem


@dataclass(frozen=True)
class RunOptions:
    """What to search for, and for how long. None leaves it to a resumed run, or to the default."""

    evaluations: int | None = None
    seconds: float | None = None
    cycles: int | None = None
    stall: int | None = None
    algorithm: str | Adaptive | Paper | SettingChanges | None = None
    screening: bool | str | None = None
    seed: int | None = None
    prefer: Mapping[str, Any] | None = None
    retries: int | None = None
    cache: bool | None = None
    timeout: float | None = None
    noisy: bool | None = None
    reproducible: int = 0  # as the record has it

    def __post_init__(self) -> None:
        for name in ("evaluations", "cycles", "stall"):
            if (value := getattr(self, name)) is not None:
                whole = int(value) if isinstance(value, float) and value.is_integer() else value
                object.__setattr__(self, name, checks.whole(name, whole, 1, 10**12 - 1))
        if self.seconds is not None:
            checks.positive("seconds", self.seconds)
        if self.seed is not None:
            checks.whole("seed", self.seed, 0)
        for name in ("cache", "noisy"):
            if (value := getattr(self, name)) is not None:
                checks.flag(name, value)
        checks.whole("retries", 0 if self.retries is None else self.retries, 0, 100)

    def record(
        self,
        problem: Problem,
        backend: str,
        earlier: RunRecord | None = None,
        warnings: Sequence[str] = (),
    ) -> RunRecord:
        """The record of a new run, or of one that goes on from an `earlier` one."""
        settings, budget = self.settings(earlier), USUAL_BUDGET
        entry = problem.catalog_entry
        if isinstance(settings, Paper) and entry and entry["name"] in PUBLISHED:
            budget, published = PUBLISHED[entry["name"]]
            settings = settings.completed_by(published)
        own: dict[str, Any] = {"name": problem.name, "schema": problem.schema, "catalog": entry}
        seed, digests = secrets.randbits(32), fingerprint(problem)
        was = earlier or RunRecord(**own, settings=settings, seed=seed, limits=Limits())
        stale = _staleness(was, problem.schema, digests)
        limits = Limits(self.evaluations, self.seconds, self.cycles, self.stall)
        preferred = {k: v for k, v in was.prefer.items() if k in problem.schema.objectives}
        prefer = problem.schema.limits_on_objectives(_or(self.prefer, preferred), "prefer")
        libraries = {"numpy": np.__version__, "numba": numba.__version__}
        record = replace(
            was,
            **own,
            settings=settings,
            limits=next(filter(any, (limits, was.limits)), Limits(budget)),
            fingerprint=digests or was.fingerprint,
            warnings=list(dict.fromkeys([*was.warnings, *warnings, *stale])),
            seed=int(_or(self.seed, was.seed)),
            prefer={name: str(limit) for name, limit in prefer.items()},
            cache=_or(self.cache, was.cache),
            noisy=_or(self.noisy, was.noisy),
            retries=int(_or(self.retries, was.retries)),
            timeout=_or(self.timeout, was.timeout),
            reproducible=self.reproducible,
            backend=backend,
            islands=0,
            islands_alive=0,
            status="running",
            versions={"microga-ray": __version__, "python": platform.python_version()} | libraries,
        )
        plan = make_plan(record)
        if problem.region.requirements:
            find_pool(problem.region)
        if isinstance(settings, Paper):
            bit_edges(plan.space, settings.get("bits"))
        if record.noisy:
            _check_noisy(plan)
            record.warnings = [each for each in record.warnings if each != DIFFERING]
        record.screening = record.noisy or _screening(plan, was)
        if record.reproducible and record.screening is None:  # the clock must not decide
            is_quick = record.reproducible > _FEW_ISLANDS and plan.evaluations > _MANY_EVALUATIONS
            record.screening = "local" if is_quick else True
        return record

    def settings(self, earlier: RunRecord | None) -> Adaptive | Paper:
        settings = self.algorithm
        if not isinstance(settings, Adaptive | Paper):
            name, values = settings if isinstance(settings, SettingChanges) else (settings, {})
            if earlier and name in (None, earlier.algorithm):
                name, values = earlier.algorithm, asdict(earlier.settings) | values
            settings = make_settings(name or "adaptive", values)
        if self.screening is None or (isinstance(settings, Paper) and self.screening is False):
            return settings
        if isinstance(settings, Paper):
            raise ValueError(
                f"the paper's algorithm has no screening; use {option('algorithm', 'adaptive')}"
            )
        return replace(settings, screening=self.screening)  # type: ignore[arg-type]


def make_plan(
    record: RunRecord, initial: Evaluations | None = None, region: Region | None = None
) -> Plan:
    limits = Limits() if record.backend == ASK_AND_TELL else record.limits
    return Plan(
        record.schema,
        record.settings,
        record.seed,
        evaluations=limits.evaluations or UNLIMITED,
        cycles=limits.cycles or UNLIMITED,
        stall=limits.stall,
        retries=record.retries,
        cache=record.cache,
        prefer=record.schema.limits_on_objectives(record.prefer, "prefer"),
        screening=record.screening,
        noisy=record.noisy,
        given=len(initial.genes) if initial else 0,
        region=None if not region or region.is_whole_box else region,
    )


def _staleness(earlier: RunRecord, schema: Schema, digests: dict[str, str]) -> Iterator[str]:
    """Why the results so far may not go with those to come."""
    since = f"from evaluation {earlier.evaluations:,} on"
    if earlier.failures == earlier.evaluations:
        return
    if changed := difference(earlier.fingerprint, digests):
        yield f"the simulator has changed {since} ({changed}); results with a lower id may be stale"
    for name, unit in earlier.schema.units.items():
        if (now := schema.units.get(name, unit)) != unit:
            yield f"{name} is in {now} {since}; its values in {unit} were not converted"


def _or(given: _Value | None, otherwise: _Value) -> _Value:
    return otherwise if given is None else given


def _screening(plan: Plan, earlier: RunRecord) -> Screening:
    if isinstance(plan.settings, Paper) or not suits(plan.space):
        return False
    if plan.settings.screening != "auto":
        return plan.settings.screening
    if earlier.algorithm == "adaptive" and earlier.screening is not None:
        return earlier.screening
    return True if plan.evaluations <= GLOBAL_BUDGET else None


def _check_noisy(plan: Plan) -> None:
    if isinstance(plan.settings, Paper):
        raise ValueError("the paper's algorithm has no model of noise; use algorithm='adaptive'")
    if plan.settings.screening is False:
        raise ValueError("noisy=True needs a model, and screening=False turns every model off")
    if not suits(plan.space):
        raise ValueError(
            f"noisy=True needs 1 to {MOST_FEATURES} variables that are free to change, counting "
            "each option of a choice; without it, cache=False lets designs be repeated"
        )
    taken = {*plan.schema.variables, *plan.schema.outputs}
    for name in taken.intersection(estimate_columns(plan.schema)):
        raise ValueError(f"a noisy front has a column {name!r} of its own; rename yours")
