"""The reasons to end a run before its budget does."""

import numpy as np

from microga_ray import indicators
from microga_ray.arrays import Floats
from microga_ray.search.archive.members import Archive, members
from microga_ray.search.designs.points import VIOLATION
from microga_ray.search.plan import UNLIMITED, Plan

FIRST_EVALUATIONS = 30  # designs that may all fail before the run gives up
_STALLED = 1e-3  # relative gain in hypervolume


class Termination:
    def __init__(self, plan: Plan, used: int) -> None:
        self.plan = plan
        self.give_up_at = used + FIRST_EVALUATIONS * (1 + plan.retries)
        self.look_at = self._next_look(used)
        self.earlier: Floats | None = None

    def next_check(self, used: int, failures: int) -> int:
        """The count of evaluations at which the run may next end."""
        give_up_at = self.give_up_at if failures == used else UNLIMITED
        return min(self.plan.evaluations, self.look_at, give_up_at)

    def status(self, used: int, failures: int, archive: Archive) -> str | None:
        """The status to end with, if it is time to."""
        if failures == used >= self.give_up_at:
            return "failed"
        if used >= self.plan.evaluations:
            return "finished"
        if used >= self.look_at:
            self.look_at = self._next_look(used)
            earlier, self.earlier = self.earlier, members(archive)
            if earlier is not None and self._has_stalled(earlier, self.earlier):
                return "stalled"
        return None

    def _next_look(self, used: int) -> int:
        return (used // self.plan.stall + 1) * self.plan.stall if self.plan.stall else UNLIMITED

    def _has_stalled(self, earlier: Floats, now: Floats) -> bool:
        if not len(earlier) or not len(now):
            return len(earlier) == len(now)
        if now[0, VIOLATION] != earlier[0, VIOLATION]:
            return False
        fronts = [points[:, self.plan.space.layout.f] for points in (earlier, now)]
        if not np.isfinite(np.vstack(fronts)).all():  # skipped, with the same violation as before
            return True
        # A lone point has no extent, so its gain counts against its own size.
        like = np.vstack(fronts) if len(now) > 1 else fronts[1]
        before, after = (indicators.hypervolume(indicators.scaled(f, like)) for f in fronts)
        return after - before <= _STALLED * after
