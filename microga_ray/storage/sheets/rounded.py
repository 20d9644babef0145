"""Telling a design that a person rounded from one that is another."""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from microga_ray.problem.region import Region
from microga_ray.problem.schema import Schema
from microga_ray.problem.variables import Integer, Real, Variable
from microga_ray.storage.requests import Request
from microga_ray.storage.sheets.sheet import Row

_NEAR = 0.02  # of the range; covers rounding to a stock size or a scale's division
_ROUNDED = 0.25  # of the range, at the most, for a number that has lost digits


def as_evaluated(region: Region, request: Request, row: Row) -> tuple[list[float], list[str]]:
    """The design of a row with an id, and remarks. The sheet's numbers are those that were used."""
    schema, genes, remarks = region.schema, request.genes.copy(), []
    for name, asked in schema.designs(request.genes[None])[0].items():
        variable, cell, at = schema.variables[name], row.values[name], schema.places[name]
        if cell in (None, "") or (asked is None and variable.when):
            continue
        if not _is_near(variable, cell, exact := request.genes[at].tolist()):
            raise _mismatch(row, name, request, asked)
        try:
            genes[at] = variable.encode(cell)
        except ValueError:  # rounded past a bound, or off a step
            if not (_has_fewer_digits(cell, exact[0]) and math.isclose(cell, asked, rel_tol=_NEAR)):
                raise _mismatch(row, name, request, asked) from None
            if not math.isclose(cell, asked, rel_tol=1e-13):
                remarks.append(f"has {name} = {cell:g}, which is taken for {asked}")
    before, after = (schema.inactive(each[None]) for each in (request.genes, genes))
    for name in (each for each in before if before[each][0] != after[each][0]):
        raise ValueError(f"{row.place()}: rounding has changed whether {name!r} applies; undo it")
    for requirement in filter(None, region.broken(genes[None])):
        remarks.append(f"breaks the requirement {requirement!r}, so it stays off the front")
    return list(genes.tolist()), remarks


def is_rounding_of(schema: Schema, cells: Mapping[str, Any], genes: list[float]) -> bool:
    """Whether the cells hold this design, with perhaps fewer digits but hardly another value."""
    inactive = schema.inactive(np.array([genes]))
    for name, variable in schema.variables.items():
        cell, exact = cells[name], genes[schema.places[name]]
        if name in inactive and inactive[name][0]:
            continue
        if isinstance(variable, Real | Integer) and isinstance(cell, float):
            if not (
                _has_fewer_digits(cell, exact[0]) and _share(variable, cell, exact[0]) <= _NEAR
            ):
                return False
        elif not _equals(variable, cell, exact):
            return False
    return True


def _mismatch(row: Row, name: str, request: Request, asked: Any) -> ValueError:
    return ValueError(
        f"{row.place(name)}: {name!r} is {row.values[name]!r}, but design {request.id} has "
        f"{asked!r}; mend the cell, or empty the id if this is a design of your own"
    )


def _is_near(variable: Variable, cell: Any, exact: list[float]) -> bool:
    if not isinstance(variable, Real | Integer) or not isinstance(cell, float):
        return _equals(variable, cell, exact)
    is_rounded = math.isfinite(cell) and abs(cell - exact[0]) <= _last_place(cell) / 2
    is_rounded |= _has_fewer_digits(cell, exact[0])
    return _share(variable, cell, exact[0]) <= (_ROUNDED if is_rounded else _NEAR)


def _share(variable: Real | Integer, cell: float, exact: float) -> float:
    """The difference, against the range or, on a log scale, against the value."""
    extent = 0 if variable.log else variable.high - variable.low
    return abs(cell - exact) / (extent or abs(exact) or 1)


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
