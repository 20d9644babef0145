import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microga_ray.search.archive.archive import offer_all
from microga_ray.search.archive.members import make_archive, members
from microga_ray.search.designs.points import VIOLATION, Layout
from microga_ray.search.rng import stream
from tests.helpers import dominated


def filled(objectives, capacity, *, by_volume, violations=0, divisions=5):
    objectives = np.array(objectives, float)
    layout = Layout(1, objectives.shape[1], 0)
    archive = make_archive(
        layout, layout.blank(capacity + 1), stream(1), divisions=divisions, by_volume=by_volume
    )
    points = layout.blank(len(objectives))
    points[:, layout.f], points[:, VIOLATION] = objectives, violations
    offer_all(archive, points)
    return archive, members(archive)[:, layout.f]


def clouds(objectives):
    return st.lists(st.tuples(*[st.integers(-4, 4)] * objectives), min_size=1, max_size=60)


any_cloud = st.integers(1, 5).flatmap(clouds)


@given(any_cloud, st.booleans(), st.randoms(use_true_random=False))
def test_with_room_it_equals_brute_force_in_any_order_and_with_repeats(cloud, by_volume, dice):
    offered = cloud + dice.choices(cloud, k=20)
    dice.shuffle(offered)
    _, kept = filled(offered, 60, by_volume=by_volume)
    best = np.array(cloud)[~dominated(np.array(cloud))]
    assert sorted(map(tuple, kept)) == sorted(set(map(tuple, best)))


@given(any_cloud, st.booleans(), st.integers(1, 6))
def test_when_full_it_stays_nondominated_and_its_grid_counts_right(cloud, by_volume, capacity):
    archive, kept = filled(cloud, capacity, by_volume=by_volume)
    assert 1 <= len(kept) <= capacity
    assert not dominated(kept).any()
    grid, slots = archive.grid, archive.order[: len(kept)]
    assert ((grid.low <= kept) & (kept <= grid.high)).all()
    cells = (
        ((kept - grid.low) / np.maximum(grid.high - grid.low, 1e-300) * 5).astype(int).clip(max=4)
    )
    assert grid.crowd[slots].tolist() == (cells[:, None] == cells).all(axis=2).sum(axis=1).tolist()


@pytest.mark.parametrize(
    ("violations", "kept"), [([3, 2, np.inf], [[5, 5]]), ([1.5, 1.1, 0], [[9, 9]])]
)
def test_the_smaller_violation_wins_whatever_the_objectives(violations, kept):
    assert (
        filled([[0, 0], [5, 5], [9, 9]], 5, by_volume=True, violations=violations)[1].tolist()
        == kept
    )


def sphere(count, objectives):
    points = np.abs(np.random.default_rng(0).normal(size=(count, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def test_two_objectives_evict_the_least_exact_contribution():
    points = sphere(21, 2)
    least = moocore.hv_contributions(points, ref=1e6).argmin()
    assert sorted(map(tuple, filled(points, 20, by_volume=True)[1])) == sorted(
        map(tuple, np.delete(points, least, 0))
    )


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_eviction_by_volume_keeps_the_extremes_and_beats_the_grid_alone(objectives):
    points = sphere(2000, objectives)
    fine, coarse = (filled(points, 30, by_volume=each)[1] for each in (True, False))
    assert fine.min(axis=0).tolist() == points.min(axis=0).tolist()
    assert moocore.hypervolume(fine, ref=1.1) > moocore.hypervolume(coarse, ref=1.1)


def test_the_papers_rule_takes_from_the_most_crowded_cell():
    crowd = [[0.5 + i / 100, 9.5 - i / 100] for i in range(4)]
    _, kept = filled([[0, 10], [10, 0], *crowd, [5, 5]], 6, by_volume=False)
    assert {(10, 0), (5, 5)} <= set(map(tuple, kept))


def test_ten_objectives_on_a_fine_grid():
    assert len(filled(sphere(500, 10), 100, by_volume=False, divisions=25)[1]) == 100
