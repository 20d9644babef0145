"""A local model of the outputs: cubic radial basis functions with a linear tail."""

from typing import NamedTuple

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.compiling import helper, kernel


class Model(NamedTuple):
    centre: Floats  # (features,)
    stretch: float
    nodes: Floats  # (features, nodes) centred and stretched
    weights: Floats  # (outputs, nodes + tail)
    row: Floats  # (nodes + tail,) scratch


@kernel
def squared_distances(nodes: Floats, count: int, place: Floats, out: Floats) -> None:
    """From `place` to the first `count` columns of `nodes`."""
    for node in range(count):
        out[node] = 0
    for i in range(len(place)):
        coordinates, here = nodes[i], place[i]
        for node in range(count):
            out[node] += (coordinates[node] - here) ** 2


@helper
def _basis(nodes: Floats, place: Floats, row: Floats) -> float:
    """The value of every basis function at `place`. Returns the distance to the nearest node."""
    features, count = nodes.shape
    squared_distances(nodes, count, place, row)
    nearest = np.inf
    for node in range(count):
        nearest = min(nearest, row[node])
    for node in range(count):
        row[node] *= np.sqrt(row[node])
    row[count] = 1
    for i in range(features):
        row[count + 1 + i] = place[i]
    return float(np.sqrt(nearest))


@kernel
def _assemble(nodes: Floats, places: Floats, system: Floats) -> None:
    count, terms = len(places), len(system)
    for node in range(count):
        _basis(nodes, places[node], system[node, :terms])
        system[node, node] += 1e-7  # so that two equal nodes do no harm
        for term in range(count, terms):
            system[term, node] = system[node, term]
    # A ridge on the tail keeps the system regular where the nodes do not span the space.
    for term in range(count + 1, terms):
        system[term, term] = -1e-6


@kernel
def solve(system: Floats) -> None:
    """Gaussian elimination on [A | B], which leaves the solution in place of B.

    LAPACK's result and speed would depend on its threads, which belong to the user's objective.
    """
    size = len(system)
    for step in range(size):
        pivot = step
        for row in range(step + 1, size):
            if abs(system[row, step]) > abs(system[pivot, step]):
                pivot = row
        top, other = system[step, step:], system[pivot, step:]
        for i in range(len(top)):
            top[i], other[i] = other[i], top[i]
        for row in range(step + 1, size):
            _subtract(system[row, step:], top, system[row, step] / top[0])
    for step in range(size - 1, -1, -1):
        for column in range(size, system.shape[1]):
            system[step, column] /= system[step, step]
            for row in range(step):
                system[row, column] -= system[row, step] * system[step, column]


@helper
def _subtract(row: Floats, other: Floats, times: float) -> None:
    for i in range(len(row)):
        row[i] -= times * other[i]


def fit(features: Floats, outputs: Floats) -> Model | None:
    """Interpolate `outputs` at the rows of `features`, or None if that cannot be done."""
    count, size = features.shape
    centre = features.sum(axis=0) / count
    places = np.ascontiguousarray(features - centre)
    stretch = float(1 / (np.sqrt((places**2).sum() / count) + 1e-300))
    places *= stretch
    nodes = places.T.copy()
    terms = count + 1 + size
    system = np.zeros((terms, terms + outputs.shape[1]))
    system[:count, terms:] = outputs
    _assemble(nodes, places, system)
    solve(system)
    weights = system[:, terms:].T.copy()
    return (
        Model(centre, stretch, nodes, weights, np.empty(terms))
        if np.isfinite(weights).all()
        else None
    )


@helper
def predict(model: Model, features: Floats, outputs: Floats) -> float:
    """Overwrites `features`. Returns the distance to the nearest node, in the nodes' spread."""
    for i in range(len(features)):
        features[i] = (features[i] - model.centre[i]) * model.stretch
    nearest = _basis(model.nodes, features, model.row)
    for i in range(len(model.weights)):
        weights, total = model.weights[i], 0.0
        for term in range(len(weights)):
            total += weights[term] * model.row[term]
        outputs[i] = total
    return nearest
