"""Choosing how to breed by what has lately improved the archive.

A recipe is two independent choices: where the parents come from, and the operator. Each
option keeps a fading record of its trials and rewards.
"""

from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.compiling import helper
from microga_ray.search.adaptive.operators import OPERATORS
from microga_ray.search.designs.points import LONG_MUTATION, MODELLED, SCREENED
from microga_ray.search.rng import uniform

FRONT, POPULATION = range(2)
SOURCES = 2
SOURCE, OPERATOR = range(2)
OPTIONS = 4  # room for the options of any one choice
TYPICAL, RATE, LARGE_GAINS = range(3)
_MEMORY = 30  # trials of an option that its record reaches back
_RATE_MEMORY, _LARGE_GAIN_MEMORY = 200, 2000  # children
_RIVALRY_MEMORY = 16  # children
_PRIOR, _SHARP = np.array([0.4, 1.0]), 2
_STAGNANT = 1e-3  # the mean gain at which a search counts as half stagnant


class Portfolio(NamedTuple):
    allowed: Floats  # (choices, options) 1 or 0
    trials: Floats
    rewards: Floats
    odds: Floats  # cumulative chances, as of the last `weigh`
    gains: Floats  # lately: a success's typical gain, a child's mean gain, and large gains
    yields: Floats  # (2,) lately: the mean reward of plain children, and of screened ones
    rivalry: Floats  # (2, 2) lately: trials and rewards, of all others and of the global model


def make_portfolio(banned: int) -> Portfolio:
    allowed = np.arange(OPTIONS) < np.array([[SOURCES], [OPERATORS]])
    allowed &= (banned >> np.arange(allowed.size) & 1).reshape(allowed.shape) == 0
    trials, rewards = np.full(allowed.shape, 4.0), np.ones(allowed.shape)
    gains, yields = np.array([0, 10 * _STAGNANT, 0]), np.array([0.1, 0.5])
    odds, rivalry = np.zeros(allowed.shape), np.zeros((2, 2))
    return Portfolio(allowed * 1.0, trials, rewards, odds, gains, yields, rivalry)


def stagnation(portfolio: Portfolio) -> float:
    """From 0 to 1, as the gains dry up."""
    return _STAGNANT / (_STAGNANT + float(portfolio.gains[RATE]))


def ruggedness(portfolio: Portfolio) -> float:
    """From 0 to 1, as long mutations keep finding far better designs than small steps do."""
    return 1 - 1 / (1 + float(portfolio.gains[LARGE_GAINS]) ** 2)


def global_share(portfolio: Portfolio) -> float:
    """From 0 to 1, as the global model does better than all else. It has a head start."""
    trials, rewards = portfolio.rivalry.T
    others, own = (rewards + (rewards.sum() + 1e-9) / (trials.sum() + 1) * _PRIOR) / (trials + 1)
    return float(own**_SHARP / (own**_SHARP + others**_SHARP))


def local_share(portfolio: Portfolio) -> float:
    """From 0 to 1, as the local model does better than plain children. At 0.5, twice as well."""
    plain, screened = portfolio.yields + 1e-3
    return float(screened / (screened + 2 * plain))


@helper
def weigh(portfolio: Portfolio, floor: float) -> None:
    for choice in range(len(portfolio.odds)):
        allowed, odds = portfolio.allowed[choice], portfolio.odds[choice]
        total, options = 1e-300, 0.0
        for i in range(OPTIONS):
            odds[i] = allowed[i] * portfolio.rewards[choice, i] / portfolio.trials[choice, i]
            total, options = total + odds[i], options + allowed[i]
        running = 0.0
        for i in range(OPTIONS):
            running += (1 - floor) * odds[i] / total + floor * allowed[i] / options
            odds[i] = running


@helper
def choose(odds: Floats, rng: Ints) -> int:
    draw, option = uniform(rng) * odds[-1], 0
    for threshold in odds:
        option += threshold <= draw
    return option


@helper
def recipe(source: int, operator: int) -> int:
    return source + OPTIONS * operator


@helper
def credit(portfolio: Portfolio, recipe: int, gain: float) -> None:
    """Record a trial. A gain counts against the typical recent one, so late progress pays too."""
    gains, reward = portfolio.gains, 0.0
    gains[RATE] += ((min(gain, 0.1) if gain > 0 else 0.0) - gains[RATE]) / _RATE_MEMORY
    gains[LARGE_GAINS] *= 1 - 1 / _LARGE_GAIN_MEMORY
    gains[LARGE_GAINS] += recipe == LONG_MUTATION and gain > max(5 * gains[TYPICAL], 3 * _STAGNANT)
    if 0 < gain < np.inf:
        reward = min(gain / (gains[TYPICAL] or gain), 4.0)
    for side in range(2):
        own, record = side == (recipe == MODELLED), portfolio.rivalry[side]
        record[0] += own - record[0] / _RIVALRY_MEMORY
        record[1] += own * (min(gain, 0.1) ** 0.5 if gain > 0 else 0) - record[1] / _RIVALRY_MEMORY
    if recipe >= 0 or recipe == SCREENED:
        kind = int(recipe == SCREENED)
        portfolio.yields[kind] += (reward - portfolio.yields[kind]) / _RATE_MEMORY
    if recipe < 0:
        return
    if reward:
        gains[TYPICAL] = (gains[TYPICAL] or gain) * (0.9 + 0.1 * reward)
    for choice in range(len(portfolio.odds)):
        option, recipe = recipe % OPTIONS, recipe // OPTIONS
        portfolio.trials[choice, option] += 1 - portfolio.trials[choice, option] / _MEMORY
        portfolio.rewards[choice, option] += reward - portfolio.rewards[choice, option] / _MEMORY
