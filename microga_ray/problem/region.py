"""The designs that may be evaluated, each in the one form in which the objective gets it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microga_ray.arrays import Flags, Floats
from microga_ray.problem.conditions import Inputs
from microga_ray.problem.formulas.formula import Formula
from microga_ray.problem.rounding import Rounding
from microga_ray.problem.schema import Schema
from microga_ray.problem.variables import Real

Requirement = Formula | Callable[[Floats], Flags]  # a function takes rows of genes
_LEAST, _GREATEST = 1e-300, 1e300  # of a shortfall


@dataclass(frozen=True, eq=False)
class Region:
    schema: Schema
    requirements: list[Requirement]  # in the order of `schema.require`
    rounding: dict[str, Rounding]  # of the variables and derived values that a solver gets

    @property
    def is_whole_box(self) -> bool:
        """Whether every row of genes is an allowed design, and in its one form."""
        return not (self.requirements or self._rounded or self.schema.conditions.when)

    def contains(self, genes: Floats) -> Flags:
        """Whether saved designs are still allowed, after bounds or requirements have changed."""
        low, high, step = (self.schema.genes[name] for name in ("low", "high", "step"))
        inside = ((low <= genes) & (genes <= high)).all(axis=1)
        steps = (genes - low)[:, step > 0] / step[step > 0]
        inside &= np.isclose(steps, steps.round(), rtol=1e-15, atol=1e-6).all(axis=1)
        inside[inside] = ~self.shortfalls(genes[inside]).any(axis=1)
        return np.asarray(inside)

    def admit(self, genes: Floats) -> tuple[Floats, Flags]:
        """The canonical form of each design, and whether that meets every requirement."""
        genes = self.canonical(genes)
        return genes, np.asarray(~self.shortfalls(genes).any(axis=1))

    def canonical(self, genes: Floats) -> Floats:
        """Rounded as the solver will see them, and with each inactive variable at one value."""
        genes = np.array(genes, float, order="C")
        for column, (rounding, low, high) in self._rounded.items():
            genes[:, column] = np.clip(rounding.apply(genes[:, column]), low, high)
        return self.schema.reset_inactive(genes)

    def shortfalls(self, genes: Floats) -> Floats:
        """How far canonical designs are from meeting each requirement, or 0 where they do."""
        found = np.zeros((len(genes), len(self.requirements)))
        if self.requirements and len(genes):
            inputs = self.schema.conditions.inputs(genes, self.rounding)
            for column, each in enumerate(self.requirements):
                found[:, column] = (
                    _shortfall(each, inputs) if isinstance(each, Formula) else ~each(genes)
                )
        return found

    def broken(self, genes: Floats) -> list[str | None]:
        """For each design, the first requirement that it breaks."""
        missed = self.shortfalls(genes) > 0
        return [self.schema.require[row.argmax()] if row.any() else None for row in missed]

    def check(self, genes: Floats) -> None:
        """Raise if one of these designs breaks a requirement."""
        for requirement in filter(None, self.broken(genes)):
            raise ValueError(f"the design breaks the requirement {requirement!r}")

    @cached_property
    def _rounded(self) -> dict[int, tuple[Rounding, float, float]]:
        found = {}
        for name, variable in self.schema.variables.items():
            if name in self.rounding and isinstance(variable, Real) and not variable.step:
                low, high = self.rounding[name].within(float(variable.low), float(variable.high))
                if low <= high:
                    found[self.schema.places[name].start] = self.rounding[name], low, high
        return found


def _shortfall(formula: Formula, inputs: Inputs) -> Floats:
    """A requirement that names an inactive variable is met."""
    met = formula(inputs.values) == 1
    for name in inputs.inactive.keys() & formula.names:
        met = met | inputs.inactive[name]
    if np.all(met):
        return np.zeros(1)
    distance = np.nan_to_num(formula.shortfall(inputs.values), nan=_GREATEST)
    return np.where(met, 0.0, np.clip(distance, _LEAST, _GREATEST))
