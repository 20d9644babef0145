"""Variables as formulas see them. A choice is its option's label, as in the tables."""

from typing import Any

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.problem.formulas.kinds import CONDITION, REAL, WHOLE, Kind
from microga_ray.problem.variables import Choice, Integer, Real, Variable


def kind_of_variable(variable: Variable) -> Kind:
    if isinstance(variable, Choice):
        kind = kind_of_value(next((each for each in variable.labels if each is not None), ""))
        return kind._replace(options=tuple(variable.labels)) if kind.name == "text" else kind
    if isinstance(variable, Real | Integer):
        return REAL if isinstance(variable, Real) else WHOLE
    return Kind("list", length=len(variable.genes()))


def kind_of_value(value: Any) -> Kind:
    if isinstance(value, list):
        return Kind("list", length=len(value))
    return {str: Kind("text"), bool: CONDITION, int: WHOLE}.get(type(value), REAL)


def values_of(variable: Variable, genes: Floats) -> Any:
    """A formula's array for a variable, from its columns of the genes."""
    if isinstance(variable, Choice):
        text = kind_of_variable(variable).name == "text"
        return np.array(variable.labels, object if text else float)[genes[:, 0].astype(int)]
    return genes[:, 0] if isinstance(variable, Real | Integer) else genes
