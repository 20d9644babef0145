"""The kinds of variable, and how each is written as genes.

A variable is checked when it joins a problem, since only then does it have a name for the error.
"""

import copy
import json
import math
import numbers
import re
import unicodedata
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from microga_ray import checks
from microga_ray.arrays import Floats
from microga_ray.genes import BIT, CHOICE, ITEM, ORDERED, gene

MAX_GENES = 10_000
MAX_OPTIONS = 10_000
_MAX_INTEGER = 2**51  # genes are floats, and half a step must still be exact
_ROUNDING = 1e-9  # a saved number may miss a bound by this share of it, and of the range


@dataclass(frozen=True, kw_only=True)
class Variable(ABC):
    """Every kind takes a `unit`, which is only a label, and `when`.

    That is a condition such as ``"shape == 'tube'"``. Where it does not hold, the variable is
    inactive: the objective gets None for it, and tables hold null.
    """

    unit: str | None = field(default=None, repr=False)
    when: str | None = field(default=None, repr=False)

    @abstractmethod
    def check(self) -> None:
        """Raise if the variable makes no sense."""

    @abstractmethod
    def genes(self) -> list[tuple[Any, ...]]: ...

    @abstractmethod
    def array(self, genes: Floats) -> np.ndarray[Any, Any]:
        """The values of many designs, from this variable's columns of their genes."""

    @abstractmethod
    def encode(self, value: Any) -> list[float]:
        """The genes of a value, which may be text from a file."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """What is particular to its kind, as JSON in the form that a study file takes."""

    @abstractmethod
    def middle(self) -> list[float]:
        """The genes of a value in the middle of its range."""

    def values(self, genes: Floats) -> list[Any]:
        """Like `array`, as Python's own types."""
        return list(self.array(genes).tolist())


def _check_bounds(low: Any, high: Any) -> None:
    for side, bound in (("lower", low), ("upper", high)):
        if bound is None:
            raise ValueError(f"the {side} bound is missing; give both bounds")
        checks.number(f"the {side} bound", bound)
    if low > high:
        raise ValueError(f"lower bound {low} is above upper bound {high}; swap them")
    if math.isinf(float(high) - float(low)):
        raise ValueError(f"the range from {low} to {high} is too wide; use narrower bounds")


def _number_within(value: Any, low: float, high: float) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        shown = "an empty value" if value is None else repr(value)
        raise ValueError(f"{shown} is not a number") from None
    nearest = float(min(max(number, low), high))
    slack = _ROUNDING * min(abs(nearest) or math.inf, high - low) + 1e-15 * abs(nearest)
    if not abs(number - nearest) <= slack:
        raise ValueError(f"{value} is outside the bounds {low} to {high}")
    return nearest


@dataclass(frozen=True)
class Real(Variable):
    """A number between two bounds. Equal bounds hold it fixed.

    Parameters
    ----------
    log
        Search on a logarithmic scale, for a range that spans decades.
    step
        Allow only ``low``, ``low + step``, and so on.
    unit
        A label for tables and plots. Every kind of variable takes one.
    when
        A condition on other variables. Where it does not hold, the objective gets None. Every
        kind of variable takes one.

    Examples
    --------
    >>> resistance = Real(1e2, 1e6, log=True)
    >>> thickness = Real(0.5, 3, step=0.25)
    >>> wall = Real(1, 8, unit="mm", when="shape == 'tube'")
    """

    low: float = None  # type: ignore[assignment]
    high: float = None  # type: ignore[assignment]
    _: KW_ONLY
    log: bool = False
    step: float | None = None

    def check(self) -> None:
        _check_bounds(self.low, self.high)
        if checks.flag("log", self.log) and self.low <= 0:
            raise ValueError(f"a log scale needs a lower bound above 0, not {self.low}")
        if self.step is not None:
            levels = (self.high - self.low) / checks.positive("step", self.step)
            if levels > _MAX_INTEGER:
                raise ValueError(f"step {self.step} is too fine for the range; leave it out")

    def genes(self) -> list[tuple[Any, ...]]:
        low, high, step = float(self.low), float(self.high), float(self.step or 0)
        return [gene(ORDERED, low, high, step, log=self.log)]

    def array(self, genes: Floats) -> Floats:
        return genes[:, 0].copy()

    def encode(self, value: Any) -> list[float]:
        number = _number_within(value, self.low, self.high)
        if self.step:
            steps = (number - self.low) / self.step
            if abs(steps - round(steps)) > 1e-6:
                raise ValueError(f"{value} is not {self.low} plus whole steps of {self.step}")
            number = self._level(round(steps), number)
        return [number]

    def _level(self, steps: int, near: float) -> float:
        """The value that the search gives for so many steps."""
        _, low, top, step, _, decimals, *_ = self.genes()[0]
        level = round((low + steps * step) * decimals) / decimals
        # With a step such as 1/3 the last bits depend on the processor, so they stay as given.
        noise = 4 * math.ulp(max(abs(low), abs(top)))
        if noise * decimals > 0.5 and abs(near - level) <= 3 * noise:
            level = near
        return float(min(max(level, low), top))

    def describe(self) -> dict[str, Any]:
        bounds = {"type": "real", "low": float(self.low), "high": float(self.high)}
        return bounds | {"log": self.log, "step": self.step and float(self.step)}

    def middle(self) -> list[float]:
        low, high, step = self.low, self.high, self.step
        middle = math.sqrt(low) * math.sqrt(high) if self.log else low / 2 + high / 2
        middle = min(max(middle, low), high)
        if not step:
            return [float(middle)]
        return [self._level(steps := int((middle - low) // step), low + steps * step)]


@dataclass(frozen=True)
class Integer(Variable):
    """A whole number from `low` to `high`, both included.

    Examples
    --------
    >>> plies = Integer(1, 8)
    >>> trees = Integer(1, 1000, log=True)
    """

    low: int = None  # type: ignore[assignment]
    high: int = None  # type: ignore[assignment]
    _: KW_ONLY
    log: bool = False

    def check(self) -> None:
        Real(self.low, self.high, log=self.log).check()
        for bound in (self.low, self.high):
            if checks.number("a bound", bound, -_MAX_INTEGER, _MAX_INTEGER) % 1:
                raise ValueError(f"bound {bound} is not a whole number; use Real")

    def genes(self) -> list[tuple[Any, ...]]:
        return [gene(ORDERED, float(self.low), float(self.high), log=self.log)]

    def array(self, genes: Floats) -> np.ndarray[Any, Any]:
        return genes[:, 0].astype(np.int64)

    def encode(self, value: Any) -> list[float]:
        if (number := _number_within(value, self.low, self.high)) % 1:
            raise ValueError(f"{value} is not a whole number")
        return [number]

    def describe(self) -> dict[str, Any]:
        return {"type": "integer", "low": int(self.low), "high": int(self.high), "log": self.log}

    def middle(self) -> list[float]:
        return Real(self.low, self.high, log=self.log, step=1).middle()


@dataclass(frozen=True)
class Choice(Variable):
    """One of several options, in no order.

    The objective gets the option itself. Tables hold it too if all options are text, all are
    numbers or all are booleans, None aside; otherwise they hold its name.

    Examples
    --------
    >>> material = Choice(["steel", "alu"])
    """

    options: Any

    def __post_init__(self) -> None:
        options = self.options.tolist() if isinstance(self.options, np.ndarray) else self.options
        if isinstance(options, set | frozenset):  # whose order would differ from run to run
            options = sorted(options, key=_name)
        if isinstance(options, Iterable) and not isinstance(options, str | range):
            object.__setattr__(self, "options", tuple(options))

    def check(self) -> None:
        if not isinstance(self.options, tuple | range):
            raise TypeError(f"options must be a list, not {self.options!r}")
        checks.whole("the number of options", len(self.options), 1, MAX_OPTIONS)
        if len(self._places) < len(self.options):
            twice = next(label for i, label in enumerate(self.labels) if self._places[label] != i)
            raise ValueError(f"option {twice!r} appears twice; give each its own value or name")

    @cached_property
    def labels(self) -> list[Any]:
        """The options as a table holds them."""
        plain = [each.item() if isinstance(each, np.generic) else each for each in self.options]
        kinds = {type(each) for each in plain if each is not None}
        if kinds in ({str}, {bool}):
            return plain
        if kinds <= {int, float} and all(each is None or abs(each) <= 2**53 for each in plain):
            return [float(each) if float in kinds and each is not None else each for each in plain]
        names = [_name(each) for each in plain]
        counts, basic = Counter(names), str | numbers.Number | None
        return [  # objects of one class may all print alike
            name if counts[name] == 1 or isinstance(each, basic) else f"{name} {i + 1}"
            for i, (name, each) in enumerate(zip(names, plain, strict=True))
        ]

    @cached_property
    def _places(self) -> dict[Any, int]:
        return {label: i for i, label in enumerate(self.labels)}

    def genes(self) -> list[tuple[Any, ...]]:
        return [gene(CHOICE, 0.0, len(self.options) - 1.0)]

    def array(self, genes: Floats) -> np.ndarray[Any, Any]:
        values = self.values(genes)
        if all(isinstance(option, numbers.Real | str) for option in self.options):
            same = list(self.options) == self.labels
            return np.array(values, dtype=None if same else object)
        return np.fromiter(values, object, len(values))

    def values(self, genes: Floats) -> list[Any]:
        chosen = [self.options[i] for i in genes[:, 0].astype(int).tolist()]
        mutable = (list, dict, set, np.ndarray)
        return [copy.deepcopy(each) if isinstance(each, mutable) else each for each in chosen]

    def encode(self, value: Any) -> list[float]:
        value = value.item() if isinstance(value, np.generic) else value
        if not isinstance(value, numbers.Real | str | None):
            for i, option in enumerate(self.options):
                if option is value:
                    return [i]
        for key in (value, _name(value), *([None, "None"] if _is_blank(value) else [])):
            if isinstance(key, numbers.Real | str | None) and key in self._places:
                return [self._places[key]]
        loose = [i for i, label in enumerate(self.labels) if _loosely(label) == _loosely(value)]
        if len(loose) != 1:
            raise ValueError(f"{value!r} is not one of {', '.join(map(repr, self.labels[:20]))}")
        return [loose[0]]

    def describe(self) -> dict[str, Any]:
        return {"type": "choice", "options": self.labels}

    def middle(self) -> list[float]:
        return [0.0]


def _name(option: Any) -> str:
    return re.sub(r" at 0x\w+", "", str(getattr(option, "__name__", option)))


def _is_blank(value: Any) -> bool:
    """Whether this is what None becomes in a spreadsheet or a data frame."""
    return value == "" if isinstance(value, str) else isinstance(value, float) and math.isnan(value)


def _loosely(value: Any) -> Any:
    """A value as it may come back from a spreadsheet."""
    text = unicodedata.normalize("NFKC", _name(value)).strip().casefold()
    try:
        return float(text)
    except ValueError:
        return {"": "none", "true": 1.0, "false": 0.0}.get(text, text)


@dataclass(frozen=True)
class _Sequence(Variable):
    length: int

    def check(self) -> None:
        checks.whole("the length", self.length, 1, MAX_GENES)

    def array(self, genes: Floats) -> np.ndarray[Any, Any]:
        return genes.astype(np.int64)

    def encode(self, value: Any) -> list[float]:
        try:
            items = [float(item) for item in (_split(value) if isinstance(value, str) else value)]
        except (TypeError, ValueError):
            raise ValueError(f"{value!r} is not a list of numbers") from None
        if len(items) != self.length:
            raise ValueError(f"{value!r} has {len(items)} entries, not {self.length}")
        return items

    def describe(self) -> dict[str, Any]:
        return {"type": type(self).__name__.lower(), "length": int(self.length)}


def _split(text: str) -> Any:
    items = re.findall(r"[^\s,;\[\]()]+", text)
    return list(items[0]) if len(items) == 1 else map(json.loads, map(str.lower, items))


class Bits(_Sequence):
    """A list of `length` zeros and ones.

    Examples
    --------
    >>> packed = Bits(40)
    """

    def genes(self) -> list[tuple[Any, ...]]:
        return [gene(BIT, 0.0, 1.0)] * self.length

    def encode(self, value: Any) -> list[float]:
        if not set(bits := super().encode(value)) <= {0, 1}:
            raise ValueError(f"{value!r} holds more than zeros and ones")
        return bits

    def middle(self) -> list[float]:
        return [float(i % 2) for i in range(self.length)]


class Permutation(_Sequence):
    """The numbers from 0 to ``length - 1``, as a list in some order.

    Examples
    --------
    >>> route = Permutation(12)
    """

    def genes(self) -> list[tuple[Any, ...]]:
        return [gene(ITEM, 0.0, self.length - 1.0)] * self.length

    def encode(self, value: Any) -> list[float]:
        if sorted(items := super().encode(value)) != list(range(self.length)):
            raise ValueError(f"{value!r} is not an order of 0 to {self.length - 1}")
        return items

    def middle(self) -> list[float]:
        return [float(i) for i in range(self.length)]


_KINDS: dict[str, tuple[type[Variable], list[str]]] = {
    "real": (Real, ["low", "high", "log", "step"]),
    "integer": (Integer, ["low", "high", "log"]),
    "choice": (Choice, ["options"]),
    "bits": (Bits, ["length"]),
    "permutation": (Permutation, ["length"]),
}


def description_of(variable: Variable) -> dict[str, Any]:
    optional = {"unit": variable.unit, "when": variable.when}
    return variable.describe() | {key: value for key, value in optional.items() if value}


def from_description(description: dict[str, Any]) -> Variable:
    usual = "choice" if "options" in description else "real"
    kind, keys = _KINDS[checks.one_of("type", description.get("type", usual), _KINDS)]
    given = {key: value for key, value in description.items() if key != "type"}
    for key in given:
        checks.one_of("key", key, [*keys, "unit", "when"])
    if len(keys) == 1 and keys[0] not in given:
        raise ValueError(f"{keys[0]!r} is missing")
    return kind(**given)
