import pytest

import microga_ray as mg
from microga_ray.backends.capacity import Demand
from microga_ray.backends.sizing import Node, Place, Sizing


def node(name, cpus, free=None):
    return Node(name, {"CPU": cpus}, {"CPU": cpus if free is None else free})


def sizing(islands=None, most=100, *, has_autoscaler=False, **each):
    return Sizing(Demand(islands, most, **each), 0, has_autoscaler=has_autoscaler)


def said(sizing):
    return " ".join(event.text for event in sizing.events)


@pytest.mark.parametrize(
    ("each", "cards", "islands"), [(0.4, 2, 4), (0.3, 4, 12), (0.6, 2, 2), (0.1, 1, 10), (2, 5, 2)]
)
def test_a_fraction_of_a_gpu_comes_from_one_card(each, cards, islands):
    assert Demand(None, 100, cpus=0, gpus=each).fitting({"GPU": cards}) == islands


def test_the_default_takes_what_is_free_and_spreads_a_small_budget():
    nodes = [node("a", 4, free=3), node("b", 2), node("c", 8, free=0)]
    assert sizing().to_start(nodes, [], 0) == ["a", "b", "a", "b", "a"]
    assert sizing(most=2).to_start(nodes, [], 0) == ["a", "b"]


def test_room_that_ray_still_shows_as_free_is_not_taken_twice():
    starting = [Place("a", is_taken=False)] * 2
    assert sizing().to_start([node("a", 4, free=2)], starting, 0) == []
    assert sizing().to_start([node("a", 2)], [Place("a", is_taken=True)] * 2, 0) == []


def test_the_default_asks_a_full_cluster_for_one_island_and_says_so():
    default, nodes = sizing(has_autoscaler=True), [node("a", 4, free=0)]
    assert default.to_start(nodes, [], 0) == []
    assert default.to_start(nodes, [], 5) == [None]
    assert default.to_start(nodes, [Place(None, is_taken=False)], 10) == []
    assert "asks for one island" in said(default)


def test_a_number_is_asked_for_as_it_is_but_not_beyond_the_budget():
    assert sizing(6).to_start([node("a", 2)], [], 0) == [None] * 6
    assert sizing(6, most=3).to_start([node("a", 2)], [], 0) == [None] * 3


def test_a_silent_island_is_replaced_on_another_node_if_one_has_room():
    two = sizing(2)
    two.silent_nodes.add("a")
    assert two.to_start([node("a", 4), node("b", 4, free=3)], [Place("b", True)], 0) == ["b"]


@pytest.mark.parametrize(("free", "cause"), [(2, "has not started"), (1, "other work holds")])
def test_other_work_is_blamed_only_if_there_is_any(free, cause):
    two, ours = sizing(2), [Place("a", is_taken=True), Place(None, is_taken=False)]
    two.to_start([node("a", 2, free)], [], 0)
    two.to_start([node("a", 2, free=0)], ours, 1)
    assert not two.events
    two.to_start([node("a", 2, free=0)], ours, 20)
    assert cause in said(two)


def test_only_a_cluster_that_cannot_grow_is_given_up():
    assert sizing(1, cpus=8, has_autoscaler=True).to_start([node("a", 2)], [], 60) == [None]
    assert sizing(1, cpus=8).to_start([node("head", 0)], [], 60) == [None]
    with pytest.raises(mg.ClusterError, match="needs 8 CPU, and no node has more than 2 CPU"):
        sizing(1, cpus=8).to_start([node("a", 2)], [], 60)
