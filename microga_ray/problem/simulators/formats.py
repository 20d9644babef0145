"""How many digits of each value the solver gets."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from microga_ray.problem.formulas.derived import sources
from microga_ray.problem.formulas.kinds import CONDITION, REAL, WHOLE
from microga_ray.problem.rounding import DIGITS, Precision, Rounding
from microga_ray.problem.simulators.mistakes import Mistake
from microga_ray.problem.simulators.simulator import Simulator
from microga_ray.problem.simulators.templates import write
from microga_ray.problem.variables import Choice, Integer, Real, Variable

_USUAL = Precision(DIGITS, significant=True)


def find_rounding(simulator: Simulator, *, reads_design: bool) -> dict[str, Rounding]:
    """For each real value that is written. A solver that reads the design needs no coarse one."""
    precisions: dict[str, set[Precision]] = defaultdict(lambda: {_USUAL} if reads_design else set())
    for each in simulator.placeholders:
        if simulator.derivation.kinds.get(each.name) in (REAL, WHOLE):
            precisions[each.name].add(Precision.of_format(each.spec))
    for name in sources(precisions, simulator.derived):  # a formula may pass one on as it is
        if simulator.kinds.get(name) == REAL:
            precisions.setdefault(name, {_USUAL})
    return {name: Rounding(tuple(sorted(found))) for name, found in precisions.items()}


def format_mistakes(simulator: Simulator) -> Iterator[Mistake]:
    """Formats that do not suit their values, or that blur values which cannot be rounded."""
    kinds = simulator.derivation.kinds
    for each in simulator.placeholders:
        if not each.spec or each.name not in kinds or each.name in simulator.reader.rules:
            continue
        variable, start = simulator.variables.get(each.name), f"{each.text} in {each.where}"
        derived = {REAL: 1.5, WHOLE: 1, CONDITION: True}.get(kinds[each.name], "text")
        for value in _examples(variable) if variable else [derived]:
            try:
                written = write(value, each.spec)
            except (ValueError, TypeError):
                remedy = "use a format such as .3f, .6e or d that suits it"
                yield Mistake(f"{start} cannot write {value!r}; {remedy}", True)
                break
            if variable and _is_blurred(variable, value, simulator.rounding.get(each.name)):
                yield Mistake(f"{start} writes {value!r} as {written}; give it more digits", False)
                break


def _examples(variable: Variable) -> list[Any]:
    if isinstance(variable, Choice):
        return list(variable.options[:100])
    if isinstance(variable, Integer):
        return [int(variable.low), int(variable.high), int(max(variable.high - 1, variable.low))]
    if isinstance(variable, Real):
        low, step = float(variable.low), variable.step or 0
        second = [float(f"{low + step:.15g}")] if 0 < step <= variable.high - low else []
        return [low, *second]
    return [[1]]


def _is_blurred(variable: Variable, value: Any, rounding: Rounding | None) -> bool:
    if not rounding or not isinstance(value, int | float):
        return False
    if isinstance(variable, Real) and not variable.step:
        least, greatest = rounding.within(float(variable.low), float(variable.high))
        if least <= greatest:
            return False
    return abs(rounding.nearest(value) - value) > 1e-11 * abs(value)
