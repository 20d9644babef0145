"""The problem, as a user states it."""

import difflib
import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Never

import numpy as np

from microga_ray import checks
from microga_ray.arrays import Floats
from microga_ray.problem.evaluations import InvalidReturnError, Note
from microga_ray.problem.formulas.derived import Derived, computed_from, parse_derived, sources
from microga_ray.problem.formulas.formula import Formula
from microga_ray.problem.region import Region
from microga_ray.problem.requirements import FunctionRequirement, label, parse_requirements
from microga_ray.problem.returns import read_batch, read_return
from microga_ray.problem.schema import Schema, make_schema
from microga_ray.problem.simulators.command import Command, bind
from microga_ray.problem.variables import MAX_GENES, Integer, Real


class Problem:
    """What to optimise: a function of some variables, its objectives and its constraints.

    Parameters
    ----------
    function
        The objective, or a `Command`. It returns a dict, or the objectives and then the
        constraints in order. None will do for an `Optimizer`.
    variables
        Named form: the variable behind each of the function's keywords.
    bounds
        Array form: a (low, high) pair for each entry of the function's one argument.
    objectives
        ``"min"`` or ``"max"`` by name, or a count of objectives to minimise.
    constraints
        A limit by name (``"<= 5"``, ``">= 5"``, ``"2 .. 5"``, ``"== 5 +- 0.1"``), or a count of
        constraints that are met at zero or below.
    require
        Cheap conditions on a design: formulas such as ``"wall < radius / 2"``, or functions that
        are called like the objective and return True or False. A design that breaks one is never
        evaluated. A formula that names an inactive variable is met.
    derived
        Formulas of the variables by name, for `require` and `when`. A `Command` brings its own.
    units
        Labels of results by name, such as ``{"mass": "kg"}``.
    vectorized
        The function takes many designs at once, as arrays with one row for each.
    setup
        Called once on each island. What it returns becomes the function's first argument.
    name
        The title of summaries and reports.

    Examples
    --------
    >>> def box(side):
    ...     return {"area": 6 * side**2, "volume": side**3}
    >>> problem = Problem(
    ...     box, variables={"side": Real(1, 5)}, objectives={"area": "min", "volume": "max"}
    ... )
    >>> problem.evaluate({"side": 2})
    {'area': 24.0, 'volume': 8.0}
    """

    def __init__(
        self,
        function: Callable[..., Any] | None = None,
        *,
        variables: Mapping[str, Any] | None = None,
        bounds: Any = None,
        objectives: Mapping[str, str] | Sequence[str] | int | None = None,
        constraints: Mapping[str, Any] | Sequence[str] | int = 0,
        require: Sequence[str | Callable[..., Any]] = (),
        derived: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        vectorized: bool = False,
        setup: Callable[[], Any] | None = None,
        name: str | None = None,
        **unknown: Never,
    ) -> None:
        checks.no_keywords(Problem, unknown)
        if (variables is None) == (bounds is None):
            raise TypeError("give either variables={name: Real(low, high)} or bounds=[(low, high)]")
        for what, given in (("the objective", function), ("setup", setup)):
            if given is not None and not callable(given):
                raise TypeError(f"{what} must be a function, not {given!r}")
        self.function, self.setup = function, setup
        self.vectorized = checks.flag("vectorized", vectorized)
        self.name = str(
            name or getattr(function, "__name__", "problem").replace("<lambda>", "problem")
        )
        self.by_name = bounds is None
        self.catalog_entry: dict[str, Any] | None = (
            None  # the arguments of `catalog.get` that gave it
        )
        requirements = parse_requirements(require)
        variables = variables if bounds is None else _number(bounds)
        schema = make_schema(variables, objectives, constraints, units, [*map(label, requirements)])
        formulas = [each for each in requirements if isinstance(each, Formula)]
        command = function if isinstance(function, Command) else None
        if command and derived:
            raise ValueError("give derived to the Command, which shares it with require and when")
        named = command.simulator.derived if command else parse_derived(derived or {})
        self.schema, rounding = _with_conditions(schema, formulas, named), {}
        if command:
            if self.vectorized or self.setup:
                raise ValueError("a Command runs one design at a time, without vectorized or setup")
            self.by_name, self.function = True, bind(command, self.schema)
            rounding = self.function.simulator.rounding
        else:
            self._check_signature(function, self.name, leading=bool(setup))
        self.region = Region(self.schema, list(map(self._requirement, requirements)), rounding)
        _warn_of_misspelt_units(self.schema)

    @property
    def variables(self) -> dict[str, Any]:
        return dict(self.schema.variables)

    @property
    def objectives(self) -> dict[str, str]:
        return dict(self.schema.objectives)

    @property
    def constraints(self) -> dict[str, str]:
        return {name: str(limit) for name, limit in self.schema.constraints.items()}

    def evaluate(self, design: Any) -> dict[str, Any]:
        """Evaluate one design here and now: a dict of variables, or their values in order."""
        genes = self.region.canonical(np.array([self.schema.encode(design)]))
        self.region.check(genes)
        function, names = prepare(self), self.schema.outputs
        if self.vectorized:
            rows, notes = read_batch(names, call_on_all(self, function, genes), 1)
            if (note := notes.get(0, Note())).error:
                raise InvalidReturnError(note.error)
            outputs, extras = rows[0].tolist(), note.extras or {}
        else:
            design = self.schema.designs(genes)[0] if self.by_name else self.schema.rows(genes)[0]
            value = function(**design) if self.by_name else function(design)
            outputs, extras = read_return(names, value)
        return dict(zip(names, outputs, strict=True)) | extras

    @classmethod
    def from_pymoo(cls, problem: Any, *, tolerance: float = 1e-4) -> "Problem":
        """Take a pymoo problem. Its equality constraints are met within `tolerance`."""
        if not hasattr(problem, "n_ieq_constr"):
            raise TypeError(f"from_pymoo needs a pymoo problem, not {problem!r}")
        tolerance = checks.positive("tolerance", tolerance)
        constraints: dict[str, Any] = {f"g{i + 1}": "<= 0" for i in range(problem.n_ieq_constr)}
        constraints |= {f"h{i + 1}": (-tolerance, tolerance) for i in range(problem.n_eq_constr)}
        common = {"objectives": problem.n_obj, "constraints": constraints, "name": problem.name()}
        if mixed := getattr(problem, "vars", None):
            variables = {name: _from_pymoo_variable(each) for name, each in mixed.items()}
            return cls(partial(_call_pymoo_by_name, problem), variables=variables, **common)
        if problem.xl is None or problem.xu is None:
            raise ValueError("the pymoo problem has no bounds; set its xl and xu")
        kind = Integer if problem.vtype in (int, bool) else Real
        bounds = [kind(low, high) for low, high in zip(problem.xl, problem.xu, strict=True)]
        function = partial(_call_pymoo, problem)
        return cls(function, bounds=bounds, vectorized=not problem.elementwise, **common)

    def __repr__(self) -> str:
        parts = "variables", "objectives", "constraints"
        counts = ", ".join(f"{part}: {len(getattr(self.schema, part))}" for part in parts)
        return f"<Problem {self.name}; {counts}>"

    def _requirement(self, given: Callable[..., Any]) -> Formula | FunctionRequirement:
        if isinstance(given, Formula):
            return given
        self._check_signature(given, f"require: {label(given)}")
        return FunctionRequirement(given, label(given), self.schema, self.by_name, self.vectorized)

    def _check_signature(self, function: Any, name: str, *, leading: bool = False) -> None:
        """With `leading`, the function first takes what the setup gave."""
        try:
            signature = inspect.signature(function, follow_wrapped=False)
        except (TypeError, ValueError):  # no function, or one that does not tell
            return
        first = [None] * (leading + (not self.by_name))
        keywords = self.schema.variables if self.by_name else {}
        try:
            signature.bind_partial(*first, **keywords)
            signature.bind(*first, **keywords)
        except TypeError as error:
            takes = "a keyword for each variable" if self.by_name else "one array, as bounds= asks"
            raise TypeError(f"{name}{signature} must take {takes}: {error}") from None


def prepare(problem: Problem) -> Callable[..., Any]:
    """The function, after any set-up."""
    if problem.function is None:
        raise TypeError("the problem has no function to evaluate")
    return partial(problem.function, problem.setup()) if problem.setup else problem.function


def call_on_all(problem: Problem, function: Callable[..., Any], genes: Floats) -> Any:
    if not problem.by_name:
        return function(problem.schema.rows(genes))
    return function(**problem.schema.arrays(genes))


def _with_conditions(schema: Schema, required: list[Formula], derived: Derived) -> Schema:
    """The schema with the derived values that `require` and `when` need, all of them checked."""
    late = computed_from(set(schema.outputs) - derived.keys(), derived)
    named = [name for each in (*required, *schema.conditions.when.values()) for name in each.names]
    for name in late.intersection(named):
        raise ValueError(
            f"{name!r} is known only after an evaluation, too late for require or when; "
            "limit it under constraints"
        )
    needed = sources(named, derived)
    schema = replace(schema, derived={name: derived[name] for name in derived if name in needed})
    schema.conditions.check()
    with checks.about("require"):
        for formula in required:
            formula.check_condition(schema.conditions.kinds)
    return schema


def _warn_of_misspelt_units(schema: Schema) -> None:
    names = [*schema.variables, *schema.outputs]
    without = [name for name in names if name not in schema.units]
    for name in schema.units.keys() - names:
        for close in difflib.get_close_matches(name, without, 1, 0.75):
            warnings.warn(f"units names {name!r}; did you mean {close!r}?", stacklevel=3)


def _number(bounds: Any) -> dict[str, Any]:
    if not np.iterable(bounds) or isinstance(bounds, str | Mapping):
        raise TypeError(f"bounds must be a list of (low, high) pairs, not {bounds!r}")
    bounds = list(bounds)
    checks.whole("the number of variables", len(bounds), 1, MAX_GENES)
    for pair in bounds:
        if not isinstance(pair, tuple | list | np.ndarray | Real | Integer):
            raise TypeError(f"bounds must be a list of (low, high) pairs, but holds {pair!r}")
    return {f"x{i + 1}": pair for i, pair in enumerate(bounds)}


def _from_pymoo_variable(variable: Any) -> dict[str, Any]:
    kind = type(variable).__name__.lower()
    if kind in ("binary", "choice"):
        return {"options": getattr(variable, "options", [False, True])}
    return {"type": kind, "low": variable.bounds[0], "high": variable.bounds[1]}


def _call_pymoo(problem: Any, x: Any) -> Floats:
    if problem.vtype in (int, bool):
        x = x.astype(problem.vtype)
    return np.concatenate(problem.evaluate(x, return_values_of=["F", "G", "H"]), axis=-1)


def _call_pymoo_by_name(problem: Any, /, **design: Any) -> Floats:
    return np.concatenate(problem.evaluate(np.array([design]), return_values_of=["F", "G", "H"]), 1)
