import numpy as np

import microga_ray as mg
from microga_ray.search import tuning
from microga_ray.search.designs.points import ORIGIN, SECOND_SEARCH, VIOLATION
from microga_ray.search.plan import Plan
from microga_ray.search.start import make_search


def beyond_a_gap(x):
    """The best designs are a speck of feasible ones, and near it the violation is greatest."""
    distance = np.linalg.norm(x[:, 1:] - 0.3, axis=1)
    violation = np.where(distance < 0.02, -1, 0.6 - distance)
    return np.column_stack([x[:, 0], 1 - x[:, 0] + distance, violation])


PROBLEM = mg.Problem(
    beyond_a_gap, bounds=[(0, 1)] * 6, objectives=2, constraints=1, vectorized=True
)


def test_it_crosses_a_gap_in_the_feasible_region_that_the_main_search_does_not(monkeypatch):
    def crossings():
        runs = [mg.optimize(PROBLEM, evaluations=8000, screening=False, seed=i) for i in range(5)]
        return sum(run.F.sum(axis=1).max() < 1.03 for run in runs)

    assert crossings() >= 4
    monkeypatch.setattr(tuning, "TUNING", tuning.TUNING._replace(second_search=0.0))
    assert crossings() <= 1


def test_an_island_follows_another_that_is_ahead():
    search = make_search(Plan(PROBLEM.schema, mg.Adaptive(), 1))
    points = search.space.layout.points(np.random.default_rng(0).random((30, 6)))
    points[:, ORIGIN], points[:, VIOLATION] = SECOND_SEARCH * 3.5, 0
    points[:5, ORIGIN] -= SECOND_SEARCH
    search.observe_remote(points)
    assert (search.second_search.number, search.second_search.age) == (3, 25)
