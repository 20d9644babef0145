"""A simulator's derived values, for one design at a time."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from microga_ray.problem.evaluations import InvalidReturnError
from microga_ray.problem.formulas.derived import Derived, as_array, as_python
from microga_ray.problem.formulas.kinds import Kind
from microga_ray.problem.formulas.variables import values_of
from microga_ray.problem.rounding import Rounding
from microga_ray.problem.variables import Choice, Variable


@dataclass(frozen=True)
class Derivation:
    formulas: Derived
    kinds: dict[str, Kind]
    variables: dict[str, Variable]
    rounding: dict[str, Rounding]

    def compute(self, known: Mapping[str, Any], essential: Collection[str]) -> dict[str, Any]:
        """The derived values that follow from what is `known`, and are not among it yet.

        One that an inactive variable leaves undefined is None. Otherwise it is an error if an
        `essential` one is not finite.
        """
        values, found = dict(known), {}
        for name, formula in self.formulas.items():
            needed = [each for each in formula.names if each in self.kinds]
            if name in known or not values.keys() >= set(needed):
                continue
            arrays = {each: self._as_array(each, values[each]) for each in needed}
            value = as_python(formula(arrays), self.kinds[name])
            if isinstance(value, float) and not math.isfinite(value):
                if any(values[each] is None for each in needed) and math.isnan(value):
                    value = None
                elif name in essential:
                    given = ", ".join(f"{each} = {values[each]}" for each in needed)
                    raise InvalidReturnError(f"derived {name!r} is {value}\nIt has {given}")
            elif isinstance(value, float) and name in self.rounding:
                value = self.rounding[name].nearest(value)
            values[name] = found[name] = value
        return found

    def _as_array(self, name: str, value: Any) -> Any:
        variable = self.variables.get(name)
        if isinstance(variable, Choice) and (value is not None or None in variable.labels):
            return values_of(variable, np.array([variable.encode(value)]))
        if value is None and self.kinds[name].length:
            return np.full((1, self.kinds[name].length), np.nan)
        return as_array(value)
