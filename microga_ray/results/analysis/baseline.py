"""What the front gains over the design that the run started from."""

import numpy as np

from microga_ray.results.analysis.quantities import Quantity, counted, listed, number, percent
from microga_ray.results.analysis.run_view import RunView


def change(quantity: Quantity, old: float, new: float) -> str:
    """Such as "12% lower". A share means nothing across zero, so there it is the difference."""
    if new == old:
        return "the same"
    if min(old, new) > 0:
        size = percent(abs(new / old - 1))
    else:
        size = f"{number(abs(new - old), 3)} {quantity.unit}".rstrip()
    return f"{size} {'higher' if new > old else 'lower'}"


def against_baseline(run: RunView) -> list[str]:
    """For each objective, the most that is gained without giving up anything in the others."""
    if not len(run.baselines) or not run.has_front:
        return []
    baseline = run.baselines.take([0])
    if baseline.failed[0]:
        return ["The baseline has no results to compare with: it failed, or is yet to be run."]
    sentences = [
        f"The baseline is infeasible: its {name} is "
        f"{run.quantities[name].with_unit(baseline[name][0])}, and must be "
        f"{run.quantities[name].limit_text(limit)}."
        for name, limit in run.schema.constraints.items()
        if baseline.breaks[name][0]
    ][:1]
    if not baseline.has_results[0]:
        return sentences
    sentences += _gains(run) or [_no_gain(run)]
    if run.is_noisy and not baseline.among(run.best)[0]:
        results = counted(int((run.tried.among(baseline) & run.tried.has_results).sum()), "result")
        sentences.append(f"The baseline rests on {results}, so a small difference may be noise.")
    return sentences


def _gains(run: RunView) -> list[str]:
    front, old = run.best.minimised, run.baselines.minimised[0]
    no_worse = np.flatnonzero((front <= old).all(axis=1))
    names, sentences = list(run.schema.objectives), []
    for column, name in enumerate(names if len(no_worse) else []):
        row = no_worse[front[no_worse, column].argmin()]
        if front[row, column] < old[column]:
            gain = change(run.quantities[name], run.baselines[name][0], run.best[name][row])
            others = listed([other for other in names if other != name])
            sentences.append(
                f"Against the baseline, {name} is {gain}"
                + (f" at equal or better {others}" if others else "")
                + f" ({run.name(run.best, row)})."
            )
    return sentences


def _no_gain(run: RunView) -> str:
    if run.baselines.among(run.best)[0]:
        return "The baseline is itself on the front: nothing that was found beats it."
    return "No design on the front beats the baseline in one objective without losing in another."
