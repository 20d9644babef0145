"""How many islands to ask a cluster for, and what to say of those that wait.

An autoscaler adds nodes for as long as actors wait for room. A number of islands is therefore
asked for as it is. Without a number, each island is bound to a node that has room for it now,
and an actor that is bound to a node makes no cluster grow.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from microga_ray.backends.capacity import Demand
from microga_ray.console import option
from microga_ray.errors import ClusterError
from microga_ray.storage.record import Event

GIVE_UP = 30.0  # seconds without a fitting node, on a cluster that cannot grow
_ASK_AFTER = 3.0  # seconds without room; Ray takes a moment to show what has come free
_OVERDUE = 15.0  # seconds in which no island has been placed
_REMINDER = 120.0


class Node(NamedTuple):
    id: str
    total: dict[str, float]
    free: dict[str, float]


class Place(NamedTuple):
    """Where one of our islands is."""

    node: str | None  # None while it waits for any node
    is_taken: bool  # its process has started there


class Sizing:
    def __init__(self, demand: Demand, now: float, *, has_autoscaler: bool) -> None:
        self.demand, self.has_autoscaler = demand, has_autoscaler
        self.silent_nodes: set[str | None] = set()  # where islands have just gone silent
        self.events: list[Event] = []
        self._free_at_first: int | None = None  # room for islands, before we held any
        self._has_run = self._has_named_count = False
        self._waiting = 0
        self._had_room_at = self._fitted_at = self._moved_at = now
        self._reminded_at = -float("inf")

    def to_start(self, nodes: list[Node], ours: Sequence[Place], now: float) -> list[str | None]:
        """The node for each island that should be started now, or None for any node."""
        free = self._free_places(nodes, ours)
        if self._free_at_first is None:
            self._free_at_first = len(free)
        if self.demand.islands:
            missing = min(self.demand.islands, self.demand.most) - len(ours)
            # Ray takes a minute to miss a frozen node, and would place islands on it until then.
            new = [*(free if self.silent_nodes else []), *[None] * missing][:missing]
        else:
            new = self._fill(free, ours, now)
        self.silent_nodes.clear()
        self._check_waiting(nodes, [*ours, *(Place(node, False) for node in new)], now)
        return new

    def _free_places(self, nodes: list[Node], ours: Sequence[Place]) -> list[str]:
        """A node for each further island that has room, with the nodes taking turns."""
        here = Counter(place.node for place in ours)
        coming = Counter(place.node for place in ours if not place.is_taken)
        fitting, rows = self.demand.fitting, []
        for node in nodes:
            room = fitting(node.total) - here[node.id]
            if self.demand.each:
                room = min(room, fitting(node.free) - coming[node.id])
            rows.append([] if node.id in self.silent_nodes else [node.id] * room)
        return [node for turn in zip_longest(*rows) for node in turn if node]

    def _fill(self, free: list[str], ours: Sequence[Place], now: float) -> list[str | None]:
        """Take what is free. Only a run that has nothing asks for more, and for one island."""
        if any(place.node is None for place in ours):
            return []  # or they might take its room, and it would call for another node
        if not free and not ours:
            return self._ask_for_one() if now - self._had_room_at > _ASK_AFTER else []
        self._had_room_at = now
        new: list[str | None] = [*free[: self.demand.most - len(ours)]]
        if self.has_autoscaler and not self._has_named_count:
            self._has_named_count = True
            text = f"using what is free, which is room for {len(ours) + len(new)}"
            self._say(f"{text}; to have the autoscaler add nodes, give {option('islands')}")
        return new

    def _ask_for_one(self) -> list[str | None]:
        if self.demand.each:
            self._has_named_count = True
            self._say(
                "the cluster has no room free, so this run asks for one island and then uses "
                f"what is free; to ask for more, give {option('islands')}"
            )
        return [None]

    def _check_waiting(self, nodes: list[Node], ours: list[Place], now: float) -> None:
        demand, totals = self.demand, [node.total for node in nodes]
        room = sum(map(demand.fitting, totals)) if demand.each else len(ours)
        waiting = sum(not place.is_taken for place in ours)
        self._has_run |= waiting < len(ours)
        if waiting != self._waiting:
            self._waiting, self._moved_at = waiting, now
        may_grow = self.has_autoscaler or not any(total.get("CPU") for total in totals)
        if room or self._has_run or may_grow:
            self._fitted_at = now
        elif now - self._fitted_at > GIVE_UP:
            raise ClusterError(f"no island can start: {demand.explain(totals)}")
        if not waiting or now - self._reminded_at < _REMINDER:
            return
        if room < len(ours):
            waiting, cause = len(ours) - room, demand.explain(totals)
        elif now - self._moved_at < _OVERDUE:
            return
        elif self._is_held_by_others(nodes, len(ours)):
            cause = f"{demand.explain(totals)}, but other work holds it"
        else:
            cause = "Ray has not started their processes yet"
        self._reminded_at = now
        self._say(f"{waiting} of {len(ours)} islands are waiting: {cause}")

    def _is_held_by_others(self, nodes: list[Node], islands: int) -> bool:
        """An island that is starting holds its room too, so only the first look can tell."""
        assert self._free_at_first is not None
        is_full = not any(self.demand.fitting(node.free) for node in nodes)
        return bool(self.demand.each) and is_full and self._free_at_first < islands

    def _say(self, text: str) -> None:
        self.events.append(Event("waiting", text))
