import numpy as np
import pytest

import microga_ray as mg
from microga_ray import indicators
from microga_ray.results.measures import true_front
from tests.helpers import array_problem


def share_of_true_volume(result):
    true = true_front(result.data) * result.data.schema.signs
    return result.hypervolume() / indicators.hypervolume(indicators.scaled(true, true))


@pytest.mark.parametrize(
    ("name", "budget"),
    [("paper1", 12_000), ("paper2", 1200), ("paper3", 11_200), ("paper5", 24_000)],
)
def test_the_published_settings_reach_the_true_front(name, budget):
    results = [mg.optimize(name, algorithm="paper", seed=seed) for seed in range(20)]
    assert {result.evaluations for result in results} == {budget}
    assert np.median([share_of_true_volume(result) for result in results]) >= 0.98


def points_of_function_4(seeds, **options):
    true = set(map(tuple, mg.catalog.true_front("paper4")))
    runs = (mg.optimize("paper4", evaluations=5000, seed=seed, **options) for seed in range(seeds))
    return np.array([len(true & set(map(tuple, run.F))) for run in runs])


def test_function_4_yields_13_of_its_points():
    assert points_of_function_4(100, algorithm="paper").mean() >= 13


def test_the_default_algorithm_yields_all_15():
    assert (points_of_function_4(20, screening=False) == 15).sum() >= 19


def history(cycles=50, **settings):
    paper = mg.Paper(**settings)
    return mg.optimize(
        array_problem(), algorithm=paper, cycles=cycles, seed=1, history=True, cache=False
    ).history


def test_a_cycle_costs_its_generations_times_its_population():
    assert len(history(memory_size=20, generations=3, population_size=6)) == 20 + 50 * 3 * 6


def test_similarity_ends_a_cycle_early():
    assert 50 + 50 * 4 < len(history(generations=40, similarity=0.9)) < 50 * 40 * 4 / 2


def test_children_lie_on_the_lattice_of_their_bits():
    assert set(np.round(history(bits=2, mutation_rate=1.0)["x1"].to_numpy()[50:] * 3, 9)) <= {
        0,
        1,
        2,
        3,
    }


def test_without_crossover_or_mutation_nothing_new_is_bred():
    assert len(set(history(crossover_rate=0, mutation_rate=0)["x1"].to_pylist())) <= 50


@pytest.mark.parametrize(
    "change",
    [
        {"non_replaceable": 0.8},
        {"non_replaceable_chance": 0.9},
        {"replacement_cycle": 3},
        {"grid_divisions": 2},
        {"archive_size": 3},
    ],
)
def test_each_setting_takes_effect(change):
    assert history(200, **change)["x1"] != history(200)["x1"]
