"""Cheap constraints on a design, which are checked in place of evaluating it."""

import pickle
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np

from microga_ray import checks
from microga_ray.arrays import Flags, Floats
from microga_ray.errors import ObjectiveError, users_trace
from microga_ray.problem.formulas.formula import Formula
from microga_ray.problem.schema import Schema

MAX_REQUIREMENTS = 1000


def parse_requirements(given: Any) -> list[Formula | Callable[..., Any]]:
    given = [given] if isinstance(given, str) or callable(given) else given
    if not isinstance(given, Sequence):
        raise TypeError(f"require must be a list of formulas or functions, not {given!r}")
    checks.whole("the number of requirements", len(given), 0, MAX_REQUIREMENTS)
    with checks.about("require"):
        return [each if callable(each) else Formula(each) for each in given]


def label(requirement: Callable[..., Any]) -> str:
    """How a run folder and a message name a requirement."""
    if isinstance(requirement, Formula):
        return requirement.text
    return f"function {getattr(requirement, '__name__', type(requirement).__name__)}"


@dataclass(frozen=True)
class FunctionRequirement:
    """A user's function, called as the objective is."""

    function: Callable[..., Any]
    label: str
    schema: Schema
    by_name: bool
    vectorized: bool

    def __getstate__(self) -> dict[str, Any]:
        packed = self.function if isinstance(self.function, _Packed) else _Packed(self.function)
        return vars(self) | {"function": packed}

    def __call__(self, genes: Floats) -> Flags:
        try:
            answers = self._call(genes)
        except Exception as error:
            raise ObjectiveError(
                f"require: {self.label} raised an error:\n{users_trace(error)}"
            ) from error
        met = np.asarray(answers)
        if met.dtype != bool or met.shape != (len(genes),):
            raise ObjectiveError(
                f"require: {self.label} gave {reprlib.repr(answers)}; "
                "return True or False for each design"
            )
        return met

    def _call(self, genes: Floats) -> Any:
        function, schema = self.function, self.schema
        if not self.by_name:
            rows = schema.rows(genes)
            return function(rows) if self.vectorized else [function(row) for row in rows]
        if self.vectorized:
            return function(**schema.arrays(genes))
        return [function(**design) for design in schema.designs(genes)]


class _Packed:
    """A function that is loaded when it is first called: a coordinator lacks the user's modules."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._pickled = cloudpickle.dumps(function)

    def __call__(self, /, *args: Any, **keywords: Any) -> Any:
        return self._function(*args, **keywords)

    def __getstate__(self) -> dict[str, Any]:
        return {"_pickled": self._pickled}

    @cached_property
    def _function(self) -> Any:
        return pickle.loads(self._pickled)
