import numpy as np
import pytest

import microga_ray as mg
from microga_ray.search import rng as streams
from microga_ray.search.designs import space as spaces
from microga_ray.search.paper import binary
from tests.search.kernels import genes_of, interpreted, space_of

SPACE = genes_of(space_of(a=mg.Real(0, 15), b=mg.Integer(0, 15)))
EDGES = np.array([0, 4, 8])


@pytest.fixture(autouse=True)
def rng(monkeypatch):
    return interpreted(monkeypatch, binary, spaces, streams)


def as_bits(design):
    return "".join(f"{round(value):04b}" for value in design)


def test_each_kind_of_variable_gets_its_bits():
    variables = {"r": mg.Real(0, 1), "n": mg.Integer(1, 5), "o": mg.Permutation(2)}
    edges = binary.bit_edges(space_of(**variables, fixed=mg.Integer(3, 3)), 17)
    assert np.diff(edges).tolist() == [17, 3, 1, 1, 0]


@pytest.mark.parametrize("gene", SPACE.genes)
def test_codes_run_from_bound_to_bound_and_back(gene):
    values = [binary.decode(gene, 4, code) for code in range(16)]
    assert values == pytest.approx(range(16))
    assert [binary.encode(gene, 4, value) for value in values] == list(range(16))


def test_crossover_is_that_of_the_bit_strings():
    mother, father = np.array([10.0, 3.0]), np.array([5.0, 12.0])
    for start in range(9):
        for stop in range(start, 9):
            binary.cross(SPACE, EDGES, start, stop, child := mother.copy(), father)
            ours, theirs = as_bits(mother), as_bits(father)
            assert as_bits(child) == ours[:start] + theirs[start:stop] + ours[stop:]


def test_every_bit_flips_at_the_mutation_rate(rng):
    flips = []
    for _ in range(1500):
        binary.mutate(SPACE, EDGES, rng, 0.2, child := np.zeros(2))
        flips.append(list(map(int, as_bits(child))))
    assert np.mean(flips, axis=0) == pytest.approx([0.2] * 8, abs=0.035)


def test_similarity_is_the_share_of_undisputed_bits():
    population = np.array([[0b1010, 0b0001], [0b1000, 0b0001], [0b1010, 0b0111]], float)
    assert binary.similarity(SPACE, EDGES, population) == 5 / 8
