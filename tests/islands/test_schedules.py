"""The state machines, joined in memory by a network that drops, repeats and reorders."""

import pickle
import random

import numpy as np
import pytest

import microga_ray as mg
from microga_ray.arrays import chain
from microga_ray.backends.base import Backend
from microga_ray.backends.ordered import OrderedBackend
from microga_ray.islands.checkpoint import Checkpointer, first_checkpoint
from microga_ray.islands.coordinator import Coordinator
from microga_ray.islands.island import Island
from microga_ray.islands.messages import IslandId, Report
from microga_ray.problem.evaluations import Evaluations
from microga_ray.search.designs import seen
from microga_ray.search.ordered import OrderedSearch
from microga_ray.search.plan import Plan
from microga_ray.search.start import make_search, start_search
from tests.helpers import dominated

SCHEMA = mg.Problem(variables=dict.fromkeys("ab", mg.Integer(0, 15)), objectives=2).schema
pytestmark = pytest.mark.usefixtures("small_tables")


@pytest.fixture
def small_tables(monkeypatch):
    monkeypatch.setattr(seen, "CAPACITY", 1024)


def objective(genes):
    return np.column_stack([genes[:, 0], 15 - genes[:, 0] + abs(genes[:, 1] - 7)])


def copy(message):
    return pickle.loads(pickle.dumps(message))


class World:
    def __init__(self, seed, *, kill_islands):
        self.dice, self.kill_islands = random.Random(seed), kill_islands
        settings = self.dice.choice([mg.Adaptive(), mg.Paper(memory_size=8)])
        self.plan = Plan(SCHEMA, settings, seed, evaluations=self.dice.randint(1, 70))
        self.cost = self.dice.choice([1e-6, 0.1])
        self.checkpointer = Checkpointer(self.plan, first_checkpoint(self.first_search()))
        self.coordinator = Coordinator(self.plan, self.checkpointer.next_checkpoint())
        self.islands, self.network, self.calls, self.history = {}, [], [], []
        self.born = self.now = self.unsaved_at_deaths = 0
        for _ in range(self.dice.randint(1, 4)):
            self.add_island()

    def first_search(self):
        return start_search(self.plan)

    def add_island(self):
        name, self.born = IslandId(self.born), self.born + 1
        self.coordinator.admit(name)
        self.islands[name] = Island(self.plan, name, self.coordinator.state.epoch)

    def work(self, island):
        if len(island.running):
            genes = island.running[: self.dice.randint(1, len(island.running)), :2]
            self.calls += genes.tolist()
            island.finish(
                Evaluations(
                    genes,
                    objective(genes),
                    {},
                    np.zeros(len(genes)),
                    np.full(len(genes), self.cost),
                )
            )
            island.put_back()
        else:
            island.take()
        if island.due(self.now):
            self.network.append((island.name, copy(island.report(self.now))))

    def deliver(self, stormy):
        at = self.dice.randrange(len(self.network))
        name, message = (
            self.network[at] if stormy and self.dice.random() < 0.2 else self.network.pop(at)
        )
        if stormy and self.dice.random() < 0.15:
            return
        if isinstance(message, Report):
            if reply := self.coordinator.handle(copy(message)):
                self.network.append((name, copy(reply)))
        elif name in self.islands:
            self.islands[name].receive(copy(message))

    def drain(self):
        update, state = copy((self.coordinator.drain(), self.coordinator.state))
        self.checkpointer.follow(update, state)
        self.history += [point for log in update.batches for point in log.points]
        assert len(self.history) == state.evaluations.used <= self.plan.evaluations
        return update

    def kill(self):
        if self.kill_islands and self.dice.random() < 0.5:
            island = self.islands.pop(self.dice.choice(list(self.islands)))
            self.unsaved_at_deaths += sum(
                len(log.points) for log in island.unreported + island.unsaved
            )
            self.coordinator.lose(island.name, self.now)
            self.add_island()
        else:
            if self.dice.random() < 0.5:  # it dies with an update on its way to the driver
                self.coordinator.drain()
                for island in self.islands.values():
                    if reply := self.coordinator.handle(copy(island.report(self.now))):
                        island.receive(copy(reply))
            self.coordinator = Coordinator(
                self.plan, self.checkpointer.next_checkpoint(), list(self.islands)
            )

    def run(self):
        for step in range(20_000):
            stormy, luck = step < 250, self.dice.random()
            self.coordinator.call_cost = (
                0.1 if self.plan.seed % 3 == 0 else 0.001
            )  # crowded, or not
            self.now += self.dice.choice([0.001, 0.3, 5])
            if luck < 0.02 and stormy:
                self.kill()
            elif luck < 0.1:
                if (update := self.drain()).over:
                    return update
            elif luck < 0.5 and self.network:
                self.deliver(stormy)
            else:
                self.work(self.dice.choice(list(self.islands.values())))
        raise AssertionError("the run never ended")


@pytest.mark.parametrize("block", range(8))
def test_budget_and_archive_stay_right_over_thousands_of_schedules(block):
    for seed in range(250 * block, 250 * (block + 1)):
        world = World(seed, kill_islands=seed % 2)
        update, budget = world.run(), world.plan.evaluations
        history = np.array(world.history)
        results = history[np.isfinite(history[:, 2])]
        assert len(history) == budget, seed
        assert len(world.calls) <= budget + world.unsaved_at_deaths, seed
        assert len(np.unique(history[:, :2], axis=0)) == budget, seed
        if not world.kill_islands:
            assert sorted(history[:, :2].tolist()) == sorted(world.calls), seed

        front = update.memory.archive[:, 2:4]
        assert set(map(tuple, front)) <= set(
            map(tuple, objective(np.array(world.calls).reshape(-1, 2)))
        ), seed
        assert not dominated(front).any(), seed
        if isinstance(world.plan.settings, mg.Adaptive):  # the paper offers only a cycle's last
            assert (front[:, None] <= results[:, 2:4]).all(axis=2).any(axis=0).all(), seed


class OrderedWorld(World):
    """The same faults, under a driver that submits the designs."""

    def __init__(self, seed, plan):
        self.searched = plan
        super().__init__(seed, kill_islands=True)
        self.submitted, self.status, self.taken = plan.space.layout.blank(0), None, []
        islands = type("Islands", (Backend,), {"close": None} | self.as_backend())()
        self.driver = OrderedBackend(OrderedSearch(start_search(plan), 3), islands, [])

    def first_search(self):
        self.plan = self.searched.without_breeding()
        return make_search(self.plan)

    def as_backend(self):
        def submit(_, points):
            self.submitted = chain(self.submitted, points)

        def step(_):
            self.coordinator.submit(self.submitted.copy())
            return World.drain(self)

        return {"submit": submit, "step": step, "stop": lambda _, why: self.coordinator.stop(why)}

    def drain(self):
        update = self.driver.step()
        self.taken += [batch.genes[0].tolist() for batch in update.batches]
        return update


@pytest.mark.parametrize("settings", [mg.Adaptive(), mg.Paper(memory_size=8)], ids=type)
def test_a_reproducible_run_has_one_history_under_every_schedule(settings):
    plan, outcomes = Plan(SCHEMA, settings, 1, evaluations=50), set()
    for seed in range(40):
        world = OrderedWorld(seed, plan)
        front = world.run().memory.archive[:, :4]
        outcomes.add(repr((world.taken, front.tolist())))
        assert len(world.taken) == len(np.unique(world.taken, axis=0)) == 50, seed
    assert len(outcomes) == 1
