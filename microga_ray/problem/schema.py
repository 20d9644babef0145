"""A problem without its code: the names, types and limits that a run folder also keeps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from numbers import Integral
from typing import Any

import numpy as np

from microga_ray import checks
from microga_ray.arrays import Floats
from microga_ray.genes import GENE
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.labels import by_name
from microga_ray.problem.limits import Limit, parse_limit
from microga_ray.problem.variables import MAX_GENES, Real, Variable, from_description

MAX_OBJECTIVES = 30
MAX_CONSTRAINTS = 1000
_SENSES = {"minimise": "min", "minimize": "min", "maximise": "max", "maximize": "max"}


@dataclass(frozen=True)
class Schema:
    variables: dict[str, Variable]
    objectives: dict[str, str]  # "min" or "max"
    constraints: dict[str, Limit]

    @cached_property
    def outputs(self) -> list[str]:
        """What the objective returns, in order. An objective may be constrained too."""
        return list(self.objectives | self.constraints)

    @cached_property
    def signs(self) -> Floats:
        """What turns each objective into one that is minimised."""
        return np.array([1.0 if sense == "min" else -1.0 for sense in self.objectives.values()])

    @cached_property
    def places(self) -> dict[str, slice]:
        """Each variable's genes."""
        edges = accumulate((len(each.genes()) for each in self.variables.values()), initial=0)
        return {
            name: slice(*ends) for name, ends in zip(self.variables, pairwise(edges), strict=True)
        }

    @cached_property
    def genes(self) -> np.ndarray[Any, Any]:
        records = [
            (*gene, self.places[name].start, self.places[name].stop)
            for name, variable in self.variables.items()
            for gene in variable.genes()
        ]
        return np.array(records, GENE)

    @property
    def no_evaluations(self) -> Evaluations:
        return Evaluations(np.empty((0, len(self.genes))), np.empty((0, len(self.outputs))), {})

    def designs(self, genes: Floats) -> list[dict[str, Any]]:
        columns = [
            each.values(genes[:, self.places[name]]) for name, each in self.variables.items()
        ]
        return [dict(zip(self.variables, row, strict=True)) for row in zip(*columns, strict=True)]

    def encode(self, design: Any) -> list[float]:
        """The genes of a design given by name, or as values in the order of the variables."""
        if not isinstance(design := by_name(design, self.variables), Mapping):
            values = list(design) if np.iterable(design) else [design]
            if len(values) == len(self.genes) != len(self.variables):  # a row of `result.X`
                values = [
                    values[at] if at.stop - at.start > 1 else values[at.start]
                    for at in self.places.values()
                ]
            if len(values) != len(self.variables):
                raise ValueError(f"{len(values)} values for {len(self.variables)} variables")
            design = dict(zip(self.variables, values, strict=True))
        genes = []
        for name, variable in self.variables.items():
            if name not in design:
                raise ValueError(f"variable {name!r} is missing")
            with checks.about(f"variable {name!r}"):
                genes += variable.encode(design[name])
        return genes

    def limits_on_objectives(self, given: Any, what: str) -> dict[str, Limit]:
        if not isinstance(given, Mapping):
            raise TypeError(f"{what} must map objectives to limits such as '<= 12', not {given!r}")
        for name in given:
            checks.one_of("objective", name, self.objectives, what)
        return _limits(given, what)

    def describe(self) -> dict[str, dict[str, Any]]:
        return {
            "variables": {name: variable.describe() for name, variable in self.variables.items()},
            "objectives": self.objectives,
            "constraints": {name: str(limit) for name, limit in self.constraints.items()},
        }

    def difference(self, saved: "Schema") -> str | None:
        """The first way in which this is not the `saved` problem."""
        for (part, now), was in zip(
            self.describe().items(), saved.describe().values(), strict=True
        ):
            for name in was | now:
                if name not in was or name not in now:
                    return f"{part[:-1]} {name!r} is {'new' if name in now else 'gone'}"
                if was[name] != now[name]:
                    return f"{part[:-1]} {name!r} was {was[name]} and is now {now[name]}"
            if list(was) != list(now):
                return f"the {part} were in the order {', '.join(was)}"
        return None


def make_schema(variables: Any, objectives: Any, constraints: Any) -> Schema:
    """Check what a user gave. Variables may be given as their descriptions."""
    if not isinstance(variables, Mapping):
        raise TypeError(
            f"variables must map names to variables such as Real(0, 1), not {variables!r}"
        )
    checks.whole("the number of variables", len(variables), 1, MAX_GENES)
    senses = _named("objectives", objectives, "f", "min", 1, MAX_OBJECTIVES)
    limits = _named("constraints", constraints or 0, "g", "<= 0", 0, MAX_CONSTRAINTS)
    for name in (*variables, *senses, *limits):
        if not isinstance(name, str) or not name.strip():
            raise TypeError(f"a name must be text and not blank, unlike {name!r}")
        if name in variables and (name in senses or name in limits):
            raise ValueError(f"{name!r} names both a variable and an output; rename one")
    schema = Schema(
        {name: _variable(name, given) for name, given in variables.items()},
        {name: _sense(name, given) for name, given in senses.items()},
        _limits(limits, "constraint"),
    )
    size = sum(getattr(variable, "length", 1) for variable in schema.variables.values())
    checks.whole("the number of variables, bits and items", size, 1, MAX_GENES)
    return schema


def _named(what: str, given: Any, letter: str, usual: str, least: int, most: int) -> dict[str, Any]:
    if isinstance(given, Integral):
        count = checks.whole(what, given, least, most)
        return {f"{letter}{i + 1}": usual for i in range(count)}
    if isinstance(given, Sequence) and not isinstance(given, str):
        for name in given:
            if name in ("min", "max") or not isinstance(name, str) or set(name) & set("<>="):
                raise ValueError(f"{what} needs names, as in {{'{letter}1': {name!r}}}")
            if given.count(name) > 1:
                raise ValueError(f"{name!r} appears twice in {what}; rename one")
        given = dict.fromkeys(given, usual)
    if not isinstance(given, Mapping):
        raise TypeError(f"{what} must be a count, or a dict like {{'a': {usual!r}}}, not {given!r}")
    checks.whole(f"the number of {what}", len(given), least, most)
    return dict(given)


def _variable(name: str, given: Any) -> Variable:
    with checks.about(f"variable {name!r}"):
        if isinstance(given, dict):
            given = from_description(given)
        elif isinstance(given, tuple | list | np.ndarray) and len(given) == 2:
            given = Real(*given)
        if not isinstance(given, Variable):
            raise TypeError(
                f"{given!r} is neither two bounds nor a Real, Integer, Choice, Bits or Permutation"
            )
        given.check()
        return given


def _sense(name: str, given: Any) -> str:
    sense = str(given).strip().lower()
    with checks.about(f"objective {name!r}"):
        return checks.one_of("direction", _SENSES.get(sense, sense), ["min", "max"])


def _limits(given: Mapping[str, Any], what: str) -> dict[str, Limit]:
    limits = {}
    for name, text in given.items():
        with checks.about(f"{what} {name!r}"):
            limits[name] = parse_limit(text)
    return limits
