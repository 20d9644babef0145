"""Telling a design that a person rounded from one that is another."""

import math
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from microga_ray.problem.region import Region
from microga_ray.problem.schema import Schema
from microga_ray.problem.variables import Integer, Real, Variable
from microga_ray.storage.requests import Request
from microga_ray.storage.sheets.sheet import Row

_NEAR = 0.02  # of the range; covers rounding to a stock size or a scale's division
_FEW_DIGITS = 0.1  # of the range, for 1200 in place of 1234.5


def as_evaluated(region: Region, request: Request, row: Row) -> list[float]:
    """The design of a row with an id: the sheet's own numbers, since those were the ones used."""
    schema, genes = region.schema, request.genes.copy()
    for name, asked in schema.designs(request.genes[None])[0].items():
        variable, cell, at = schema.variables[name], row.values[name], schema.places[name]
        if cell in (None, "") or (asked is None and variable.when):
            continue
        if not _is_near(variable, cell, request.genes[at].tolist()):
            raise ValueError(
                f"{row.place(name)}: {name!r} is {cell!r}, but design {request.id} has {asked!r}; "
                "mend the cell, or empty the id if this is a design of your own"
            )
        with suppress(ValueError):  # rounded past a bound, or off a step
            genes[at] = variable.encode(cell)
    same_parts = schema.reset_inactive(genes[None].copy())[0].tolist() == genes.tolist()
    is_allowed = same_parts and not any(region.broken(genes[None]))
    return list((genes if is_allowed else request.genes).tolist())


def is_rounding_of(schema: Schema, cells: Mapping[str, Any], genes: list[float]) -> bool:
    """Whether the cells hold this design, with perhaps fewer digits."""
    inactive = schema.inactive(np.array([genes]))
    for name, variable in schema.variables.items():
        cell, exact = cells[name], genes[schema.places[name]]
        if name in inactive and inactive[name][0]:
            continue
        is_number = isinstance(variable, Real) and isinstance(cell, float)
        if not (_has_fewer_digits(cell, exact[0]) if is_number else _equals(variable, cell, exact)):
            return False
    return True


def _is_near(variable: Variable, cell: Any, exact: list[float]) -> bool:
    if not isinstance(variable, Real | Integer) or not isinstance(cell, float):
        return _equals(variable, cell, exact)
    distance, extent = abs(cell - exact[0]), variable.high - variable.low
    if math.isfinite(cell) and distance <= min(_last_place(cell) / 2, _FEW_DIGITS * extent):
        return True
    is_near = distance <= _NEAR * (abs(exact[0]) if variable.log else extent)
    return is_near or _has_fewer_digits(cell, exact[0])


def _has_fewer_digits(short: float, exact: float) -> bool:
    """Rounded or cut off, at the decimal point or after it."""
    if not math.isfinite(short):
        return False
    place, distance = min(_last_place(short), 1), abs(short - exact) - 1e-14 * abs(exact)
    return distance <= place / 2 or (abs(short) < abs(exact) and distance < 0.999 * place)


def _last_place(number: float) -> float:
    return 10.0 ** int(Decimal(repr(number)).normalize().as_tuple().exponent)


def _equals(variable: Variable, cell: Any, exact: list[float]) -> bool:
    try:
        return variable.encode(cell) == exact
    except ValueError:
        return False
