"""Designs as rows in the unit cube, where every row is a design. A permutation is their order."""

import numpy as np
from numpy.typing import NDArray

from microga_ray.arrays import Floats
from microga_ray.genes import ITEM


def to_cube(genes: NDArray[np.void], designs: Floats) -> Floats:
    log, places = genes["log"] > 0, designs.copy()
    places[:, log] = np.log(places[:, log])
    return np.asarray(np.clip((places - genes["origin"]) / genes["span"], 0, 1))


def from_cube(genes: NDArray[np.void], rows: Floats) -> Floats:
    log, stepped = genes["log"] > 0, genes["step"] > 0
    designs = genes["origin"] + rows * genes["span"]
    designs[:, log] = np.exp(designs[:, log])
    if stepped.any():
        low, step, decimals = (genes[field][stepped] for field in ("low", "step", "decimals"))
        levels = low + np.rint((designs[:, stepped] - low) / step) * step
        designs[:, stepped] = np.rint(levels * decimals) / decimals
    for start in set(genes["start"][genes["kind"] == ITEM].tolist()):
        items = slice(start, genes["stop"][start])
        designs[:, items] = rows[:, items].argsort(axis=1, kind="stable").argsort(axis=1)
    return np.asarray(np.clip(designs, genes["low"], genes["high"]))
