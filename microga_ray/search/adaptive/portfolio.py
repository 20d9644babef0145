"""Choosing how to breed by what has lately improved the archive.

Each operator, and each model, keeps a fading record of its trials and rewards.
"""

from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.compiling import helper
from microga_ray.search.adaptive.operators import OPERATORS
from microga_ray.search.designs.points import LONG_MUTATION, MODELLED, SCREENED
from microga_ray.search.rng import uniform

TYPICAL, RATE, LARGE_GAINS = range(3)
_MEMORY = 30  # trials of an operator that its record reaches back
_RATE_MEMORY, _LARGE_GAIN_MEMORY = 200, 2000  # children
_RIVALRY_MEMORY = 16  # children
_PRIORS = np.array([0.4, 1.0])  # prior rewards of the others and the global model, over the mean
_STAGNANT = 1e-3  # the mean gain at which a search counts as half stagnant


class Portfolio(NamedTuple):
    allowed: Floats  # (operators,) 1 or 0
    trials: Floats
    rewards: Floats
    odds: Floats  # cumulative chances, as of the last `weigh`
    gains: Floats  # lately: a success's typical gain, a child's mean gain, and large gains
    yields: Floats  # (2,) lately: the mean reward of plain children, and of screened ones
    rivalry: Floats  # (2, 2) lately: trials and rewards, of all others and of the global model


def make_portfolio(banned: int) -> Portfolio:
    allowed = banned >> np.arange(OPERATORS) & 1 == 0
    trials, rewards = np.full(allowed.shape, 4.0), np.ones(allowed.shape)
    gains, yields = np.array([0, 10 * _STAGNANT, 0]), np.array([0.1, 0.5])
    odds, rivalry = np.zeros(allowed.shape), np.zeros((2, 2))
    return Portfolio(allowed * 1.0, trials, rewards, odds, gains, yields, rivalry)


def stagnation(portfolio: Portfolio) -> float:
    """From 0 to 1, as the mean gain in hypervolume falls to zero."""
    return _STAGNANT / (_STAGNANT + float(portfolio.gains[RATE]))


def ruggedness(portfolio: Portfolio) -> float:
    """From 0 to 1, as long mutations keep finding far better designs than small steps do."""
    return 1 - 1 / (1 + float(portfolio.gains[LARGE_GAINS]) ** 2)


def global_share(portfolio: Portfolio) -> float:
    """From 0 to 1, as the global model does better than all else."""
    trials, rewards = portfolio.rivalry.T
    priors = _PRIORS * (rewards.sum() + 1e-9) / (trials.sum() + 1)
    others, own = ((rewards + priors) / (trials + 1)) ** 2
    return float(own / (own + others))


def local_share(portfolio: Portfolio) -> float:
    """From 0 to 1, as the local model does better than plain children. At 0.5, twice as well."""
    plain, screened = portfolio.yields + 1e-3
    return float(screened / (screened + 2 * plain))


@helper
def weigh(portfolio: Portfolio, floor: float) -> None:
    allowed, odds = portfolio.allowed, portfolio.odds
    total, options = 1e-300, 0.0
    for i in range(OPERATORS):
        odds[i] = allowed[i] * portfolio.rewards[i] / portfolio.trials[i]
        total, options = total + odds[i], options + allowed[i]
    running = 0.0
    for i in range(OPERATORS):
        running += (1 - floor) * odds[i] / total + floor * allowed[i] / options
        odds[i] = running


@helper
def choose(odds: Floats, rng: Ints) -> int:
    draw, option = uniform(rng) * odds[-1], 0
    for threshold in odds:
        option += threshold <= draw
    return option


@helper
def credit(portfolio: Portfolio, origin: int, gain: float) -> None:
    """Record a trial. A gain counts against the typical recent one, so late progress pays too."""
    gains, reward = portfolio.gains, 0.0
    gains[RATE] += ((min(gain, 0.1) if gain > 0 else 0.0) - gains[RATE]) / _RATE_MEMORY
    gains[LARGE_GAINS] *= 1 - 1 / _LARGE_GAIN_MEMORY
    gains[LARGE_GAINS] += origin == LONG_MUTATION and gain > max(5 * gains[TYPICAL], 3 * _STAGNANT)
    if 0 < gain < np.inf:
        reward = min(gain / (gains[TYPICAL] or gain), 4.0)
    for side in range(2):
        own, record = side == (origin == MODELLED), portfolio.rivalry[side]
        record[0] += own - record[0] / _RIVALRY_MEMORY
        record[1] += own * (min(gain, 0.1) ** 0.5 if gain > 0 else 0) - record[1] / _RIVALRY_MEMORY
    is_plain = 0 <= origin < OPERATORS
    if is_plain or origin == SCREENED:
        kind = int(origin == SCREENED)
        portfolio.yields[kind] += (reward - portfolio.yields[kind]) / _RATE_MEMORY
    if not is_plain:
        return
    if reward:
        gains[TYPICAL] = (gains[TYPICAL] or gain) * (0.9 + 0.1 * reward)
    portfolio.trials[origin] += 1 - portfolio.trials[origin] / _MEMORY
    portfolio.rewards[origin] += reward - portfolio.rewards[origin] / _MEMORY
