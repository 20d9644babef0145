"""The adaptive algorithm's first sample. It needs no kernel, so it can run while they compile."""

import numpy as np
from numpy.typing import NDArray

from microga_ray.arrays import Floats
from microga_ray.genes import ITEM


def latin_hypercube(genes: NDArray[np.void], seed: int, count: int) -> Floats:
    """The genes of `count` designs, with one in each of `count` equal parts of every range."""
    generator, shape = np.random.default_rng(seed), (count, len(genes))
    units = (generator.random(shape).argsort(axis=0) + generator.random(shape)) / count
    values = genes["origin"] + units * genes["span"]
    np.exp(values, out=values, where=genes["log"] > 0)
    stepped = genes["step"] > 0
    low, step, decimals = (genes[name][stepped] for name in ("low", "step", "decimals"))
    levels = low + np.rint((values[:, stepped] - low) / step) * step
    values[:, stepped] = np.rint(levels * decimals) / decimals
    values = values.clip(genes["low"], genes["high"])
    for start, stop in np.unique(genes[["start", "stop"]][genes["kind"] == ITEM]).tolist():
        values[:, start:stop] = units[:, start:stop].argsort(axis=1).argsort(axis=1)
    return np.asarray(values)
