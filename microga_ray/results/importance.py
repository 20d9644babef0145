"""Which variables matter to each output: total Sobol indices of a model of the history."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.results.analysis.designs import DesignColumns, evenly
from microga_ray.results.analysis.quantities import Quantity, listed
from microga_ray.results.analysis.regression import Regression, best_model, spans_a_wide_range
from microga_ray.results.analysis.run_view import RunView

LEAST_FIT, GOOD_FIT = 0.5, 0.9  # R², below which there are no shares, or only rough ones
_FEWEST, _FEWEST_PER_VARIABLE = 10, 3  # distinct designs
_MOST_CANDIDATES, _MOST_MODELLED = 3000, 400  # designs
_MOST_VARIABLES, _MOST_FEATURES = 100, 500
_APART = 0.02  # of a variable's range; nearer designs would only flatter the fit
_PREDICTIONS, _FEWEST_SAMPLES = 6000, 256
_NOTABLE = 0.1


class Importance(dict[str, dict[str, float]]):
    """For each output, each variable's share in its variation. The shares sum to 1.

    Attributes
    ----------
    fit
        For each output, the model's cross-validated R², or None if there is no model.
    notes
        For each output that has no shares, the reason, such as ``too little data``.
    logarithmic
        The outputs whose shares and fit are those of their logarithm, and so of relative changes.
    """

    def __init__(self) -> None:
        super().__init__()
        self.fit: dict[str, float | None] = {}
        self.notes: dict[str, str] = {}
        self.logarithmic: set[str] = set()

    def leading(self, output: str) -> str:
        """The variables that matter most, as in "width (61%) and height (30%)"."""
        ranked = sorted(self[output].items(), key=lambda each: -each[1])
        notable = [each for each in ranked if each[1] >= _NOTABLE] or ranked[:3]
        rough = ", roughly" * ((self.fit[output] or 0) < GOOD_FIT)
        scale = " on a log scale" * (output in self.logarithmic)
        return listed([f"{name} ({share:.0%})" for name, share in notable]) + scale + rough

    def __str__(self) -> str:
        lines = {
            output: self.notes.get(output) or f"{self.leading(output)}; R² {fit:.2f}"
            for output, fit in self.fit.items()
        }
        return "\n".join(f"{output}: {line}" for output, line in lines.items())


class _Block(NamedTuple):
    """A variable's features: in the designs, and in two independent samples of its values."""

    designs: Floats
    first: Floats
    second: Floats


def importance(run: RunView, outputs: Iterable[str]) -> Importance:
    known = run.tried.take(run.tried.has_results & run.allowed)
    known = known.take(evenly(len(known), _MOST_CANDIDATES))
    varied = [
        run.quantities[name]
        for name in run.schema.variables
        if len(np.unique(np.nan_to_num(known[name], nan=np.inf), axis=0)) > 1
    ]
    found = Importance()
    for output in outputs:
        found[output], found.fit[output] = {}, None
    if reason := _obstacle(known, varied):
        found.notes = dict.fromkeys(found, reason)
        return found
    blocks = _blocks(known, varied)
    rows = _spread_out(np.hstack([block.designs for block in blocks]))
    for output in found:
        values = known[output][rows]
        fit, shares = _analyse(blocks, rows, values)
        # A few huge values, far from the front, can be all of an output's variance.
        if fit is not None and fit < GOOD_FIT and spans_a_wide_range(values):
            log_fit, log_shares = _analyse(blocks, rows, np.log(values) - np.log(values.max()))
            if not isinstance(log_shares, str) and (log_fit or 0) > fit:
                fit, shares = log_fit, log_shares
                found.logarithmic.add(output)
        found.fit[output] = fit
        if isinstance(shares, str):
            found.notes[output] = shares
        else:
            named = zip((each.name for each in varied), shares.tolist(), strict=True)
            found[output] = dict.fromkeys(run.schema.variables, 0.0) | dict(named)
    return found


def _obstacle(known: DesignColumns, varied: list[Quantity]) -> str | None:
    features = sum(
        len(np.unique(known[each.name])) if each.options else known[each.name][0].size
        for each in varied
    )
    if len(varied) > _MOST_VARIABLES or features > _MOST_FEATURES:
        return "too many variables to model"
    designs, needed = len(set(known.keys)), max(_FEWEST, _FEWEST_PER_VARIABLE * len(varied))
    if designs < needed:
        return f"too little data: {designs} of the {needed} designs that a model needs"
    return None


def _analyse(blocks: list[_Block], rows: Ints, values: Floats) -> tuple[float | None, Floats | str]:
    """The fit, and the shares or why there are none."""
    if len(rows) < _FEWEST:
        return None, "too little data: the designs are nearly all alike"
    if values.min() == values.max():
        return None, "the same in every design"
    features = np.hstack([block.designs[rows] for block in blocks])
    owners = np.repeat(np.arange(len(blocks)), [block.designs.shape[1] for block in blocks])
    model, fit = best_model(features, owners, values / np.abs(values).max())
    if fit >= LEAST_FIT and (effects := _total_effects(model, blocks)).any():
        return fit, effects / effects.sum()
    return fit, f"too little data: a model predicts it poorly (R² {max(fit, 0):.2f})"


def _total_effects(model: Regression, blocks: list[_Block]) -> Floats:
    """Jansen's estimator: the mean squared change when one variable alone is drawn again."""
    first = np.hstack([block.first for block in blocks])
    before, effects = model.predict(first), []
    for variable, block in enumerate(blocks):
        changed = first.copy()
        changed[:, model.owners == variable] = block.second
        effects.append(np.mean((model.predict(changed) - before) ** 2))
    return np.array(effects)


def _blocks(known: DesignColumns, varied: list[Quantity]) -> list[_Block]:
    random = np.random.default_rng(0)
    samples = max(_PREDICTIONS // (len(varied) + 1), _FEWEST_SAMPLES)
    draws = _quasi_random(samples, 2 * len(varied)).T.reshape(len(varied), 2, samples)
    blocks = []
    for variable, draw in zip(varied, draws, strict=True):
        values = known[variable.name].reshape(len(known), -1).copy()
        inactive = np.isnan(values[:, 0])
        # Arbitrary values where a variable is inactive teach the model that they do not matter.
        values[inactive] = random.choice(values[~inactive], inactive.sum())
        blocks.append(_block(variable, values, draw))
    return blocks


def _block(variable: Quantity, values: Floats, draws: Floats) -> _Block:
    """Samples are uniform over the range, the options or the lists that were evaluated."""
    if variable.bounds:
        features = variable.position(values)
        return _Block(features, *(features.min() + np.ptp(features) * draws[..., None]))
    if variable.options:
        features = (values == np.unique(values)) / np.sqrt(2)
    else:
        features = values / max(values.max(), 1) / np.sqrt(values.shape[1])
    levels = np.unique(features, axis=0)
    return _Block(features, *levels[(draws * len(levels)).astype(int)])


def _quasi_random(count: int, dimensions: int) -> Floats:
    """Richtmyer's sequence: the fractional parts of multiples of the roots of primes."""
    numbers = np.arange(2, 8 * dimensions + 2)
    primes = numbers[(numbers[:, None] % numbers == 0).sum(axis=1) == 1][:dimensions]
    return np.asarray(np.arange(1, count + 1)[:, None] * np.sqrt(primes) % 1)


def _spread_out(features: Floats) -> Ints:
    """Designs far from each other, in random order. A search crowds most of its own together."""
    rows, gaps = list[int](), np.full(len(features), np.inf)
    while len(rows) < _MOST_MODELLED and gaps.max() > _APART**2:
        rows.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, ((features - features[rows[-1]]) ** 2).sum(axis=1))
    return np.random.default_rng(0).permutation(rows)
