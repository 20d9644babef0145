import numpy as np
import pytest

import microga_ray as mg
from microga_ray.search import rng as streams
from microga_ray.search.adaptive import operators
from microga_ray.search.designs import space as spaces
from tests.search.kernels import genes_of, interpreted, space_of

VARIABLES = {
    "real": mg.Real(-2, 3),
    "rate": mg.Real(1e-4, 1, log=True),
    "gauge": mg.Real(0.1, 0.9, step=0.1),
    "count": mg.Integer(-2, 3),
    "fixed": mg.Real(7, 7),
    "option": mg.Choice(["a", "b", "c"]),
    "bits": mg.Bits(5),
    "order": mg.Permutation(6),
}
SCHEMA = mg.Problem(variables=VARIABLES, objectives=2).schema


@pytest.fixture
def rng(monkeypatch):
    return interpreted(monkeypatch, operators, spaces, streams)


def random_designs(space, rng, count):
    designs = np.zeros((count, len(space.genes)))
    for design in designs:
        spaces.randomise(space, rng, design)
    return designs


@pytest.mark.parametrize("operator", [*range(operators.OPERATORS), "long"])
def test_children_are_valid_designs_and_every_free_gene_can_change(operator, rng):
    space, changed = genes_of(space_of(**VARIABLES)), set()
    for _ in range(250):
        parent, *partners = random_designs(space, rng, 4)
        child = parent.copy()
        if operator == "long":
            operators.long_mutation(space, rng, child, rng.random())
        else:
            operators.vary(space, rng, operator, child, *partners)
        assert SCHEMA.encode(SCHEMA.designs(child[None])[0]) == child.tolist()
        changed |= set(np.flatnonzero(child != parent))
    assert changed == set(space.free)


def test_crossover_stays_near_one_parent_or_the_other(rng):
    space = genes_of(space_of(**{f"x{i}": mg.Real(0, 10) for i in range(400)}))
    child, mate = np.full(400, 4.0), np.full(400, 6.0)
    operators.vary(space, rng, operators.SBX, child, mate, mate, mate)
    assert np.minimum(abs(child - 4), abs(child - 6)).max() < 0.4
    assert 0.4 < np.mean(child > 5) < 0.56


def test_differential_evolution_moves_along_the_partners_difference(rng):
    space = genes_of(space_of(a=mg.Real(-9, 9), b=mg.Real(-9, 9)))
    child, plus = np.zeros(2), np.array([1.0, -2.0])
    operators.vary(space, rng, operators.DIFFERENTIAL, child, np.zeros(2), plus, np.zeros(2))
    assert 0 < child[0] <= 1
    assert child[1] == pytest.approx(-2 * child[0])


def test_long_mutations_sweep_the_genes_in_both_directions(rng):
    space, moves = genes_of(space_of(a=mg.Real(-1, 1), b=mg.Real(-1, 1))), []
    for choice in (0.2, 0.3, 0.7, 0.8):
        operators.long_mutation(space, rng, child := np.zeros(2), choice)
        moves.append(np.sign(child).tolist())
    assert moves == [[-1, 0], [1, 0], [0, -1], [0, 1]]
