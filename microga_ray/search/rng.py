"""A random stream whose whole state is one array element: SplitMix64."""

import numpy as np

from microga_ray.arrays import Ints
from microga_ray.compiling import helper


def stream(seed: int, *path: int) -> Ints:
    """The stream that `path` names among the independent streams of `seed`."""
    return np.random.SeedSequence(seed, spawn_key=path).generate_state(1, np.uint64)


@helper
def scramble(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@helper
def _bits(rng: Ints) -> int:
    """53 random bits."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    return np.int64(scramble(rng[0]) >> np.uint64(11))  # type: ignore[return-value]


@helper
def uniform(rng: Ints) -> float:
    return _bits(rng) * 2.0**-53


@helper
def below(rng: Ints, limit: int) -> int:
    return int(uniform(rng) * limit)


@helper
def bell(rng: Ints) -> float:
    """Nearly a standard normal, at a fraction of its cost: four 13-bit uniforms, summed."""
    word = _bits(rng)
    total = (word & 8191) + (word >> 13 & 8191) + (word >> 26 & 8191) + (word >> 39 & 8191)
    return (total - 16382 + uniform(rng) - 0.5) * (3**0.5 / 8192)
