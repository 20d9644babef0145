"""A design as the models see it: coordinates between 0 and 1."""

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.compiling import helper, kernel
from microga_ray.genes import CHOICE
from microga_ray.search.designs.space import Space, to_unit


def count_features(space: Space) -> int:
    genes = space.genes[space.free]
    return int(
        np.where((genes["kind"] == CHOICE) & (genes["levels"] > 2), genes["levels"], 1).sum()
    )


@helper
def describe(space: Space, point: Floats, features: Floats) -> None:
    """Write one coordinate for each gene, or for each option of a choice."""
    at = 0
    for i in space.free:
        gene = space.genes[i]
        if gene.kind == CHOICE and gene.levels > 2:
            for option in range(int(gene.levels)):
                features[at] = 0.5 * (point[i] == option)
                at += 1
        else:
            features[at] = to_unit(gene, point[i])
            at += 1


@kernel
def _describe_all(space: Space, points: Floats, features: Floats) -> None:
    for row in range(len(points)):
        describe(space, points[row], features[row])


def centred_features(space: Space, points: Floats, count: int) -> Floats:
    """A row of `count` features for each point, with the middle of the box at zero."""
    features = np.empty((len(points), count))
    _describe_all(space, points, features)
    return features - 0.5
