"""The record of a run, which is saved as ``run.json``."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields
from typing import Any, NamedTuple, Self

from microga_ray.problem.schema import Schema, make_schema
from microga_ray.settings import Adaptive, Paper, Screening, make_settings

FORMAT = 2
ASK_AND_TELL = "ask and tell"  # the back end of a run whose user evaluates
# For each older format version, what turns its JSON into that of the next.
_MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {
    1: dict,  # version 2 adds keys that have defaults, and files and columns that may be absent
}


class NewerFormatError(Exception):
    """The record was written by a later release."""


class Limits(NamedTuple):
    evaluations: int | None = None
    seconds: float | None = None
    cycles: int | None = None
    stall: int | None = None


class Cause(NamedTuple):
    """Failures of one kind."""

    status: str
    cause: str
    count: int  # type: ignore[assignment]
    example: str


class Event(NamedTuple):
    kind: str
    text: str
    island: int | None = None
    seconds: float = 0.0


class Owner(NamedTuple):
    """The process that writes to the folder."""

    host: str
    pid: int
    born: float
    beat: float  # when it last wrote


@dataclass(kw_only=True)
class RunRecord:
    # What was asked for.
    name: str
    schema: Schema
    catalog: dict[str, Any] | None  # the arguments of `catalog.get`
    settings: Adaptive | Paper
    seed: int
    limits: Limits
    prefer: dict[str, str] = field(default_factory=dict)
    cache: bool = True
    reproducible: int = 0  # if it is, the number of islands that fixes its history
    noisy: bool = False
    retries: int = 0
    timeout: float | None = None
    fingerprint: dict[str, str] = field(default_factory=dict)  # a digest of each simulator part
    sheet_units: dict[str, str] = field(default_factory=dict)  # undeclared ones, as first told
    # Where it ran.
    backend: str = ""
    islands: int = 0  # the most at a time
    islands_alive: int = 0
    attempt: int = 0  # how often its random streams were renewed
    versions: dict[str, str] = field(default_factory=dict)
    owner: Owner | None = None
    # How far it has come.
    status: str = "running"
    screening: Screening = None
    evaluations: int = 0
    failures: int = 0
    pending: int = 0  # designs that were asked for and not yet told
    cycles: int = 0
    seconds: float = 0.0
    causes: list[Cause] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # what a reader of its numbers must know

    @property
    def algorithm(self) -> str:
        return type(self.settings).__name__.lower()

    def to_dict(self) -> dict[str, Any]:
        own = {each.name: _plain(getattr(self, each.name)) for each in fields(self)}
        derived = {"format_version": FORMAT, "problem": own.pop("schema").describe()}
        return derived | own | {"algorithm": self.algorithm, "settings": asdict(self.settings)}

    def to_json(self) -> bytes:
        return json.dumps(self.to_dict(), indent=1, default=lambda number: number.item()).encode()

    @classmethod
    def from_json(cls, text: bytes) -> Self:
        saved = json.loads(text)
        if (version := saved.pop("format_version")) > FORMAT:
            raise NewerFormatError(f"format version {version}, newer than this release's {FORMAT}")
        for older in range(version, FORMAT):
            saved = _MIGRATIONS[older](saved)
        typed = {
            "schema": make_schema(**saved.pop("problem")),
            "settings": make_settings(saved.pop("algorithm"), saved["settings"]),
            "limits": Limits(**saved["limits"]),
            "owner": saved["owner"] and Owner(**saved["owner"]),
            "causes": [Cause(**each) for each in saved["causes"]],
            "events": [Event(**each) for each in saved["events"]],
        }
        for name in ("status", "evaluations", "failures", "cycles", "seconds", "attempt"):
            if name not in saved:
                raise ValueError(f"it has no {name!r}")
        return cls(**saved | typed)


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(each) for each in value]
    return value._asdict() if hasattr(value, "_asdict") else value
