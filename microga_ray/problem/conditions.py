"""Which variables are active in a design, and the values that formulas see of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from microga_ray import checks
from microga_ray.arrays import Flags, Floats
from microga_ray.problem.formulas.derived import Derived, in_order, with_derived
from microga_ray.problem.formulas.formula import Formula
from microga_ray.problem.formulas.kinds import Kind
from microga_ray.problem.formulas.operations import is_unknown
from microga_ray.problem.formulas.variables import kind_of_variable, values_of
from microga_ray.problem.rounding import Rounding
from microga_ray.problem.variables import Variable


class Inputs(NamedTuple):
    values: dict[str, Any]  # NaN where inactive
    inactive: dict[str, Flags]  # also of the derived values that an inactive variable leaves out


@dataclass(frozen=True)
class Conditions:
    variables: dict[str, Variable]
    places: dict[str, slice]
    when: dict[str, Formula]
    derived: Derived

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        kinds = {name: kind_of_variable(each) for name, each in self.variables.items()}
        return with_derived(kinds, self.derived)

    def check(self) -> None:
        for name, formula in self.when.items():
            with checks.about(f"variable {name!r}: when"):
                formula.check_condition(self.kinds)
        in_order(self.when | self.derived, "when")

    def inputs(self, genes: Floats, rounding: Mapping[str, Rounding] | None = None) -> Inputs:
        """`rounding` is that of derived values."""
        variables, rows = self.variables.items(), len(genes)
        values = {name: values_of(each, genes[:, self.places[name]]) for name, each in variables}
        inactive: dict[str, Flags] = {}
        # A run folder knows no rounding, so `when` goes by the exact values.
        settled = self.inactive(genes) if rounding and rounding.keys() & self.derived else {}
        for name, formula in self._ordered.items():
            result = np.broadcast_to(formula(values), rows)
            if name in self.when:
                inactive[name] = settled.get(name, result != 1)
                values[name] = np.where(inactive[name], np.nan, values[name].T).T
                continue
            values[name] = rounding[name].apply(result) if rounding and name in rounding else result
            if absent := [inactive[each] for each in formula.names if each in inactive]:
                inactive[name] = np.any(absent, axis=0) & is_unknown(result)
        return Inputs(values, inactive)

    def inactive(self, genes: Floats) -> dict[str, Flags]:
        """For each conditional variable, the designs in which it plays no part."""
        found = self.inputs(genes).inactive if self.when else {}
        return {name: found[name] for name in self.when}

    @cached_property
    def _ordered(self) -> dict[str, Formula]:
        return in_order(self.when | self.derived, "when")
