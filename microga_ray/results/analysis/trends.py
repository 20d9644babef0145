"""How each variable changes along the front, as the first objective rises."""

from itertools import groupby

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.results.analysis.quantities import Quantity, listed
from microga_ray.results.analysis.run_view import RunView

_STEADY = 0.05  # of the variable's range
_TREND = 0.8  # a correlation
_MOSTLY = 0.75  # of the designs
_FEWEST_DESIGNS = 3
_MOST_SWITCHES = 3


def trends(run: RunView, variables: list[Quantity]) -> dict[str, str]:
    """A phrase for each number and choice, such as "rises from 2 to 8 mm"."""
    if not run.has_front or len(run.best) < _FEWEST_DESIGNS or len(run.schema.objectives) < 2:
        return {}
    order = np.argsort(run.best[next(iter(run.schema.objectives))], kind="stable")
    phrases = {}
    for each in [each for each in variables if not each.is_list]:
        values = run.best[each.name][order]
        active = values[np.isfinite(values)]
        if not len(active):
            phrases[each.name] = "is never active"
        else:
            phrase = _choice_trend(each, active) if each.options else _number_trend(each, active)
            phrases[each.name] = phrase + " where it is active" * (len(active) < len(values))
    return phrases


def what_changes(run: RunView, phrases: dict[str, str]) -> str:
    if not phrases:
        return ""
    first = run.quantities[next(iter(run.schema.objectives))]
    values = run.best[first.name]
    clear = [
        name for name, phrase in phrases.items() if phrase.startswith(("rises", "falls", "go"))
    ]
    steady = [name for name, phrase in phrases.items() if phrase.startswith("stays")]
    start = f"As {first.name} rises from {first.text(values.min())} to "
    changes = listed([f"{name} {phrases[name]}" for name in clear])
    sentence = f"{start}{first.with_unit(values.max())}, {changes or 'no variable follows it'}."
    return sentence + (f" Little changes in {listed(steady)}." if steady else "")


def _choice_trend(variable: Quantity, values: Floats) -> str:
    stretches = [variable.text(value) for value, _ in groupby(values)]
    if len(stretches) == 1:
        return f"stays {stretches[0]}"
    if len(stretches) <= _MOST_SWITCHES + 1:
        return f"goes from {' to '.join(stretches)}"
    return f"switches between {listed(list(dict.fromkeys(stretches)))}"


def _number_trend(variable: Quantity, values: Floats) -> str:
    low, high = values.min(), values.max()
    if low == high:
        return f"stays at {variable.with_unit(low)}"
    between = f"between {variable.text(low)} and {variable.with_unit(high)}"
    position = variable.position(values)
    if np.ptp(position) < _STEADY / 100:
        return f"stays near {variable.with_unit(low if position[0] < 0.5 else high)}"
    if np.ptp(position) < _STEADY:
        return f"stays {between}"
    middle = np.argsort(values)[len(values) // 2]
    if np.mean(np.abs(position - position[middle]) < _STEADY) >= _MOSTLY:
        return f"stays mostly near {variable.with_unit(values[middle])}"
    # The correlation with the order, against the most that these values allow: many may tie.
    place = np.arange(len(values)) - (len(values) - 1) / 2
    trend = (position @ place) / (np.sort(position) @ place)
    if abs(trend) >= _TREND and len(values) >= _FEWEST_DESIGNS:
        verb, first, last = "rises" if trend > 0 else "falls", values[0], values[-1]
        if (last - first) * trend <= 0:  # a stray design at one end
            return f"{verb} on the whole, {between}"
        return f"{verb} from {variable.text(first)} to {variable.with_unit(last)}"
    return f"varies {between}"
