"""Named formulas that build on each other."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from microga_ray import checks
from microga_ray.problem.formulas.formula import Formula
from microga_ray.problem.formulas.kinds import CONDITION, WHOLE, Kind

Derived = dict[str, Formula]  # each after those that it names


def parse_derived(given: Any) -> Derived:
    if not isinstance(given, Mapping):
        raise TypeError(f"derived must map names to formulas, not {given!r}")
    formulas = {}
    for name, text in given.items():
        if not isinstance(name, str) or not name.strip():
            raise TypeError(f"a name must be text and not blank, unlike {name!r}")
        with checks.about(f"derived {name!r}"):
            formulas[name] = Formula(repr(text) if isinstance(text, int | float) else text)
    return in_order(formulas, "derived")


def in_order(formulas: Mapping[str, Formula], what: str) -> Derived:
    needs = {name: [n for n in each.names if n in formulas] for name, each in formulas.items()}
    try:
        return {name: formulas[name] for name in TopologicalSorter(needs).static_order()}
    except CycleError as error:
        circle = " needs ".join(map(repr, reversed(error.args[1])))
        raise ValueError(f"{what}: the formulas go in a circle, as {circle}; change one") from None


def with_derived(known: Mapping[str, Kind], derived: Derived) -> dict[str, Kind]:
    """The kinds of the `known` names and of the derived ones, which are checked on the way."""
    kinds = dict(known)
    for name, formula in derived.items():
        with checks.about(f"derived {name!r}"):
            if name in known:
                raise ValueError("a variable or a result has that name too; rename one")
            kinds[name] = formula.kind(kinds)
    return kinds


def sources(names: Iterable[str], derived: Derived) -> set[str]:
    """The `names`, and all that they are computed from."""
    found = set(names)
    for name in reversed(derived):
        if name in found:
            found.update(derived[name].names)
    return found


def computed_from(names: Iterable[str], derived: Derived) -> set[str]:
    """The `names`, and all that is computed from them."""
    found = set(names)
    for name, formula in derived.items():
        if found.intersection(formula.names):
            found.add(name)
    return found


def as_array(value: Any) -> Any:
    """One design's value, as formulas take it."""
    if isinstance(value, str):
        return np.array([value], object)
    return np.array([np.nan if value is None else value], float)


def as_python(array: Any, kind: Kind) -> Any:
    """The reverse of `as_array`, except that an unknown value stays NaN."""
    value = np.ravel(array).tolist()[0]
    if kind in (WHOLE, CONDITION) and abs(value) <= 2**53:
        return int(value) if kind == WHOLE else bool(value)
    return value
