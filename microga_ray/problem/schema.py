"""A problem without its code: the names, types and limits that a run folder also keeps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from numbers import Integral
from typing import Any

import numpy as np

from microga_ray import checks
from microga_ray.arrays import Flags, Floats
from microga_ray.genes import GENE
from microga_ray.problem.conditions import Conditions
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.formulas.derived import Derived, parse_derived
from microga_ray.problem.formulas.formula import Formula
from microga_ray.problem.labels import by_name
from microga_ray.problem.limits import Limit, parse_limit
from microga_ray.problem.variables import (
    MAX_GENES,
    Real,
    Variable,
    description_of,
    from_description,
)

MAX_OBJECTIVES = 30
MAX_CONSTRAINTS = 1000
_SENSES = {"minimise": "min", "minimize": "min", "maximise": "max", "maximize": "max"}


@dataclass(frozen=True)
class Schema:
    variables: dict[str, Variable]
    objectives: dict[str, str]  # "min" or "max"
    constraints: dict[str, Limit]
    units: dict[str, str] = field(default_factory=dict)  # of variables, outputs and extras
    require: list[str] = field(default_factory=list)  # each formula, or a function's name
    derived: Derived = field(default_factory=dict)  # what `require` and `when` build on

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

    @cached_property
    def conditions(self) -> Conditions:
        when = {}
        for name, variable in self.variables.items():
            if variable.when is not None:
                with checks.about(f"variable {name!r}: when"):
                    when[name] = Formula(variable.when)
        return Conditions(self.variables, self.places, when, self.derived)

    @property
    def no_evaluations(self) -> Evaluations:
        return Evaluations(np.empty((0, len(self.genes))), np.empty((0, len(self.outputs))), {})

    def inactive(self, genes: Floats) -> dict[str, Flags]:
        """For each conditional variable, the designs in which it plays no part."""
        return self.conditions.inactive(genes)

    def reset_inactive(self, genes: Floats) -> Floats:
        """Give each inactive variable one fixed value, in place, so that repeats are equal."""
        for name, rows in self.inactive(genes).items():
            genes[rows, self.places[name]] = self.variables[name].middle()
        return genes

    def designs(self, genes: Floats) -> list[dict[str, Any]]:
        """Each design by name, with None for what is inactive."""
        columns = [
            each.values(genes[:, self.places[name]]) for name, each in self.variables.items()
        ]
        found = [dict(zip(self.variables, row, strict=True)) for row in zip(*columns, strict=True)]
        for name, rows in self.inactive(genes).items():
            for row in np.flatnonzero(rows):
                found[row][name] = None
        return found

    def arrays(self, genes: Floats) -> dict[str, np.ndarray[Any, Any]]:
        """Each variable's values, with NaN for an inactive number and None for anything else."""
        found = {name: self.variables[name].array(genes[:, at]) for name, at in self.places.items()}
        for name, rows in self.inactive(genes).items():
            numeric = found[name].dtype.kind in "biuf"
            found[name] = found[name].astype(float if numeric else object)
            found[name][rows] = np.nan if numeric else None
        return found

    def rows(self, genes: Floats) -> Floats:
        """The designs in the array form, with NaN for what is inactive."""
        rows = genes.copy()
        for name, inactive in self.inactive(genes).items():
            rows[inactive, self.places[name]] = np.nan
        return rows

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
        genes: list[float] = []
        unreadable = {}
        for name, variable in self.variables.items():
            try:
                genes += _encode(name, variable, design)
            except ValueError as error:
                if variable.when is None:
                    raise
                genes, unreadable[name] = genes + variable.middle(), error
        if not self.conditions.when:
            return genes
        inactive = self.inactive(row := np.array([genes], float))
        for name, reason in unreadable.items():
            if not inactive[name][0]:
                raise reason
        return list(self.reset_inactive(row)[0].tolist())

    def limits_on_objectives(self, given: Any, what: str) -> dict[str, Limit]:
        if not isinstance(given, Mapping):
            raise TypeError(f"{what} must map objectives to limits such as '<= 12', not {given!r}")
        for name in given:
            checks.one_of("objective", name, self.objectives, what)
        return _limits(given, what)

    def describe(self) -> dict[str, Any]:
        """The arguments of `make_schema`, as JSON."""
        optional = {
            "units": {
                name: unit for name, unit in self.units.items() if name not in self.variables
            },
            "require": self.require,
            "derived": {name: formula.text for name, formula in self.derived.items()},
        }
        return {
            "variables": {name: description_of(each) for name, each in self.variables.items()},
            "objectives": self.objectives,
            "constraints": {name: str(limit) for name, limit in self.constraints.items()},
        } | {part: items for part, items in optional.items() if items}

    def difference(self, saved: "Schema") -> str | None:
        """The first way in which this is not the `saved` problem. Units may change."""
        earlier = saved.parts()
        for part, now in self.parts().items():
            for name in (was := earlier[part]) | now:
                if name not in was or name not in now:
                    return f"{part} {name!r} is {'new' if name in now else 'gone'}"
                if was[name] != now[name] and isinstance(was[name], dict):
                    return f"{part} {name!r}: {_changed_keys(was[name], now[name])}"
                if was[name] != now[name]:
                    return f"{part} {name!r} was {was[name]} and is now {now[name]}"
            if list(was) != list(now):
                return f"the {part}s were in the order {', '.join(was)}"
        return None

    def parts(self) -> dict[str, dict[str, Any]]:
        variables = self.variables.items()
        return {
            "variable": {
                name: description_of(replace(each, unit=None)) for name, each in variables
            },
            "objective": self.objectives,
            "constraint": {name: str(limit) for name, limit in self.constraints.items()},
            "requirement": dict.fromkeys(sorted(self.require)),
            "derived value": {name: self.derived[name].text for name in sorted(self.derived)},
        }


def _changed_keys(was: dict[str, Any], now: dict[str, Any]) -> str:
    changed = (key for key in was | now if was.get(key) != now.get(key))
    return ", ".join(f"{key} was {was.get(key)} and is now {now.get(key)}" for key in changed)


def _encode(name: str, variable: Variable, design: Mapping[str, Any]) -> list[float]:
    if name not in design:
        raise ValueError(f"variable {name!r} is missing")
    with checks.about(f"variable {name!r}"):
        return variable.encode(design[name])


def make_schema(
    variables: Any,
    objectives: Any,
    constraints: Any,
    units: Any = None,
    require: Sequence[str] = (),
    derived: Any = None,
) -> Schema:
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
    units = _units({} if units is None else units)
    made = {name: _variable(name, given, units.get(name)) for name, given in variables.items()}
    schema = Schema(
        made,
        {name: _sense(name, given) for name, given in senses.items()},
        _limits(limits, "constraint"),
        {name: each.unit for name, each in made.items() if each.unit} | units,
        list(require),
        parse_derived(derived or {}),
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


def _variable(name: str, given: Any, unit: str | None) -> Variable:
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
        if given.unit is not None:
            _check_unit(given.unit)
        if unit and given.unit not in (None, unit):
            raise ValueError(f"it has the unit {given.unit!r}, and {unit!r} under units; keep one")
        return replace(given, unit=unit) if unit else given


def _units(given: Any) -> dict[str, str]:
    """An extra may have a unit too, so an unknown name is no error."""
    if not isinstance(given, Mapping):
        raise TypeError(f"units must map names to labels, as in {{'mass': 'kg'}}, not {given!r}")
    for name, unit in given.items():
        with checks.about(f"units {name!r}"):
            _check_unit(unit)
    return {str(name): unit for name, unit in given.items() if unit}


def _check_unit(unit: Any) -> None:
    if not isinstance(unit, str) or not unit.isprintable():
        raise TypeError(f"a unit must be a line of text such as 'mm', not {unit!r}")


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
