import moocore
import numpy as np
import pytest

from microga_ray.search import rng as streams
from microga_ray.search.archive import hypervolume_estimate as estimates
from tests.search.kernels import interpreted

COUNT = 12


@pytest.fixture(params=[3, 4])
def front(request, monkeypatch):
    points = abs(interpreted(monkeypatch, estimates, streams).normal(size=(COUNT, request.param)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def estimate_of(front, slots):
    estimate = estimates.make_estimate(front.shape[1], COUNT, needed=True)
    estimate.gap[:] = 1.1 - front
    estimates.rebuild(estimate, slots)
    return estimate


def contributions(estimate):
    estimates.contributions(estimate, values := np.empty(COUNT))
    return values


def test_contributions_are_in_proportion_to_the_exact_ones(front):
    ours = contributions(estimate_of(front, range(COUNT)))
    exact = moocore.hv_contributions(front, ref=1.1)
    assert ours / ours.sum() == pytest.approx(exact / exact.sum(), abs=0.025)


def test_a_gain_is_the_contribution_to_come_and_dropping_undoes_adding(front):
    estimate = estimate_of(front, range(1, COUNT))
    before, gain = contributions(estimate), estimates.gain(estimate, 0)
    estimates.add(estimate, 0)
    assert gain * len(estimate.first) == pytest.approx(contributions(estimate)[0], rel=1e-3)
    estimates.drop(estimate, 0, np.arange(1, COUNT))
    assert contributions(estimate) == pytest.approx(before, rel=1e-4)
