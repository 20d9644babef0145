"""Showing a run's progress: a live bar on a terminal, and occasional lines elsewhere."""

import sys
import time
from datetime import timedelta
from typing import Any

from microga_ray.console import is_watched, say
from microga_ray.storage.record import RunRecord

_FIRST_LINE, _RAREST_LINE = 2.0, 60.0  # seconds


class Display:
    def __init__(self, record: RunRecord) -> None:
        self.record, self.before = record, (record.evaluations, record.seconds)
        self.gap, self.shown_at = _FIRST_LINE, time.monotonic()
        self.bar: Any = None
        if is_watched():
            from rich.console import Console  # noqa: PLC0415 - Rich
            from rich.progress import BarColumn, Progress, TextColumn  # noqa: PLC0415

            columns = BarColumn(bar_width=20), TextColumn("{task.description}", markup=False)
            self.bar = Progress(
                *columns,
                console=Console(stderr=True),
                transient=True,
                redirect_stdout=sys.stdout.isatty(),
            )
            self.task, self.gap = self.bar.add_task("starting", total=1), 0.1
            self.bar.start()

    def show(self, front_size: int) -> None:
        if time.monotonic() - self.shown_at < self.gap:
            return
        self.shown_at = time.monotonic()
        share, line = self._describe(front_size)
        if self.bar:
            self.bar.update(self.task, completed=share, description=line)
        else:
            say(line)
            self.gap = min(2 * self.gap, _RAREST_LINE)

    def close(self) -> None:
        if self.bar:
            self.bar.stop()

    def _describe(self, front_size: int) -> tuple[float, str]:
        record, limits = self.record, self.record.limits
        rate = (record.evaluations - self.before[0]) / max(record.seconds - self.before[1], 1e-9)
        measures = [
            (record.evaluations, limits.evaluations, rate),
            (record.seconds, limits.seconds, 1),
            (record.cycles, limits.cycles, record.cycles / (record.seconds or 1)),
        ]
        left = [(limit - used) / speed for used, limit, speed in measures if limit and speed]
        total = f"/{limits.evaluations:,}" if limits.evaluations else ""
        parts = [f"{record.evaluations:,}{total} evaluations", f"{rate:,.{int(rate <= 99)}f}/s"]
        parts += [f"{timedelta(seconds=round(min(max(min(left), 0), 1e9)))} left"] if left else []
        parts += [f"front {front_size}", f"islands {record.islands_alive}"]
        parts += [f"{record.failures:,} failed"] if record.failures else []
        share = max((used / limit for used, limit, _ in measures if limit), default=0)
        return share, ", ".join(parts)
