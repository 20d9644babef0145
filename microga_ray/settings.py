"""The settings of the two algorithms."""

from dataclasses import dataclass, fields, replace
from typing import Any, Literal, NamedTuple, Self, TypeAlias

from microga_ray import checks

MAX_ARCHIVE_SIZE = 10_000
# The models that a run uses: both, none, or the local one alone. None while that is undecided.
Screening: TypeAlias = bool | Literal["local"] | None

# What most of the paper's experiments use.
_USUAL: dict[str, Any] = {
    "memory_size": 50,
    "non_replaceable": 0.3,
    "generations": 2,
    "crossover_rate": 0.7,
    "replacement_cycle": 50,
    "grid_divisions": 25,
    "bits": 17,
}


@dataclass(frozen=True, kw_only=True)
class Adaptive:
    """The default algorithm, which needs no tuning.

    Parameters
    ----------
    archive_size
        The most points that the front holds.
    screening
        Whether models choose which candidates to evaluate. ``"auto"`` leaves out a model that
        would take longer than the objective: the Gaussian process if the budget is above 300
        and an evaluation takes under 20 ms for each island, and the local model too above 2,000
        and under 5 ms.

    Examples
    --------
    >>> Adaptive(archive_size=200, screening=False)
    Adaptive(archive_size=200, screening=False)
    """

    archive_size: int = 100
    screening: bool | Literal["auto"] = "auto"

    def __post_init__(self) -> None:
        checks.whole("archive_size", self.archive_size, 1, MAX_ARCHIVE_SIZE)
        if not isinstance(self.screening, bool) and self.screening != "auto":
            raise ValueError(f"screening must be True, False or 'auto', not {self.screening!r}")


@dataclass(frozen=True, kw_only=True)
class Paper:
    """The micro-GA as published by Coello and Toscano (2001).

    A setting left at None takes its published value on the paper's five problems, and the value
    in brackets on any other.

    Parameters
    ----------
    archive_size
        The size of the external memory.
    population_size
        Individuals in a cycle.
    memory_size
        The size of the population memory (50).
    non_replaceable
        The share of that memory that never changes (0.3).
    non_replaceable_chance
        The chance of drawing an individual from that share (a third of the share).
    generations
        Generations to nominal convergence (2).
    similarity
        End a cycle sooner, once the population agrees on this share of its bits (never).
    crossover_rate
        The chance that two parents cross (0.7).
    mutation_rate
        The chance that a bit flips (one over the number of bits).
    replacement_cycle
        Cycles between refills of the replaceable memory (50).
    grid_divisions
        Cells of the adaptive grid along each objective (25).
    bits
        Bits of each real variable: one number, or one for each (17).

    Examples
    --------
    >>> Paper(generations=10, similarity=0.95).generations
    10
    """

    archive_size: int = 100
    population_size: int = 4
    memory_size: int | None = None
    non_replaceable: float | None = None
    non_replaceable_chance: float | None = None
    generations: int | None = None
    similarity: float | None = None
    crossover_rate: float | None = None
    mutation_rate: float | None = None
    replacement_cycle: int | None = None
    grid_divisions: int | None = None
    bits: int | tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        checks.whole("archive_size", self.archive_size, 1, MAX_ARCHIVE_SIZE)
        checks.whole("population_size", self.population_size, 2, 1000)
        for name in ("memory_size", "generations", "replacement_cycle", "grid_divisions"):
            checks.whole(name, self.get(name), 1, 100_000)
        shares = "non_replaceable non_replaceable_chance similarity crossover_rate mutation_rate"
        for name in shares.split():
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name), 0, 1)
        if isinstance(self.bits, list):
            object.__setattr__(self, "bits", tuple(self.bits))
        for bits in self.bits if isinstance(self.bits, tuple) else [self.get("bits")]:
            checks.whole("bits", bits, 1, 48)

    def get(self, name: str) -> Any:
        """A setting, or its usual value if it was left open."""
        return _USUAL[name] if getattr(self, name) is None else getattr(self, name)

    def completed_by(self, other: "Paper") -> Self:
        """These settings, with those of `other` where they were left open."""
        names = [field.name for field in fields(self) if getattr(self, field.name) is None]
        return replace(self, **{name: getattr(other, name) for name in names})


class SettingChanges(NamedTuple):
    """Some settings from a file or a command line. In a resumed run, the others stay."""

    algorithm: str | None
    values: dict[str, Any]


ALGORITHMS: dict[str, type[Adaptive] | type[Paper]] = {"adaptive": Adaptive, "paper": Paper}


def make_settings(name: str, values: dict[str, Any]) -> Adaptive | Paper:
    """Settings from a file or a command line."""
    kind = ALGORITHMS[checks.one_of("algorithm", name, ALGORITHMS)]
    for key in values:
        checks.one_of(f"setting of {name!r}", key, [field.name for field in fields(kind)])
    return kind(**values)
