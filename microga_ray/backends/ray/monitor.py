"""Finding the silent islands of one node."""

from typing import Any

import ray
from ray.exceptions import ActorUnavailableError, RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from microga_ray.backends.silence import Activity, Silence, read_activity

_READ_AFTER = 5  # checks without a report


class Monitor:
    """For the driver's own node."""

    def __init__(self) -> None:
        self.silences: dict[int, Silence] = {}

    def find_silent(self, quiet: list[int]) -> list[int]:
        """Count a check against the threads whose islands have not reported since the last."""
        self.silences = {thread: self.silences.get(thread, Silence()) for thread in quiet}
        readings = self.read([each for each in quiet if self.silences[each].checks >= _READ_AFTER])
        return [each for each in quiet if self.silences[each].check(readings.get(each))]

    def read(self, threads: list[int]) -> dict[int, Activity]:
        return {thread: read_activity(thread) for thread in threads}

    def close(self) -> None:
        """There is no process to end."""


class RemoteMonitor(Monitor):
    """For another node. An actor there has no other work, so it answers however busy islands are.

    A node that is frozen or cut off gives no readings, and so its islands count as silent.
    """

    def __init__(self, node: str) -> None:
        super().__init__()
        self.node = node
        self.call: Any = None
        self._start_actor()

    def read(self, threads: list[int]) -> dict[int, Activity]:
        readings: dict[int, Activity] = {}
        if self.call and ray.wait([self.call], timeout=0)[0]:
            call, self.call = self.call, None
            try:
                readings, self.has_started = ray.get(call), True
            except ActorUnavailableError:
                pass
            except RayError:
                self._start_actor()
        if threads and not self.call:
            self.call = self.actor.read.remote(threads)
        return readings if self.has_started else dict.fromkeys(threads, Activity(is_runnable=True))

    def close(self) -> None:
        ray.kill(self.actor)

    def _start_actor(self) -> None:
        there = NodeAffinitySchedulingStrategy(self.node, soft=False)
        kind: Any = ray.remote(Monitor)
        options = {"num_cpus": 0, "enable_task_events": False, "scheduling_strategy": there}
        self.actor = kind.options(**options).remote()
        self.call, self.has_started = self.actor.read.remote([]), False
