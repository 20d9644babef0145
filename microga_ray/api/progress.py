"""Showing a run's progress: a live bar on a terminal, and occasional lines elsewhere."""

import sys
import time
from datetime import timedelta
from typing import TYPE_CHECKING

from microga_ray.api.recorder import Recorder
from microga_ray.console import is_watched, say
from microga_ray.results.analysis.quantities import Quantity, duration
from microga_ray.results.render.summary import plain

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.live import Live

_FIRST_LINE, _RAREST_LINE = 2.0, 60.0  # seconds
_OBJECTIVES_SHOWN = 4


class Display:
    def __init__(self, recorder: Recorder) -> None:
        self.recorder, self.record = recorder, recorder.record
        self.before = self.record.evaluations, self.record.seconds
        self.gap, self.shown_at = _FIRST_LINE, time.monotonic()
        self.front = self._front()
        self.improved_at: float | None = None
        self.live = self._start_live() if is_watched() else None

    def show(self) -> None:
        now = time.monotonic()
        if (front := self._front()) != self.front:
            self.front, self.improved_at = front, now
        if not self.live and now - self.shown_at >= self.gap:
            say(f"{self._effort()[1]}; {self._outcome()}")
            self.shown_at, self.gap = now, min(2 * self.gap, _RAREST_LINE)

    def close(self) -> None:
        if self.live:
            self.live.stop()

    def _start_live(self) -> "Live":
        """It draws from a thread of its own, so it also moves during a slow evaluation."""
        from rich.console import Console, Group  # noqa: PLC0415 - Rich
        from rich.live import Live  # noqa: PLC0415
        from rich.progress_bar import ProgressBar  # noqa: PLC0415
        from rich.table import Table  # noqa: PLC0415
        from rich.text import Text  # noqa: PLC0415

        def draw() -> "RenderableType":
            share, effort = self._effort()
            line = Table.grid(padding=(0, 1))
            line.add_row(ProgressBar(total=1, completed=share, width=20), Text(effort))
            return Group(line, Text(self._outcome()))

        live = Live(
            get_renderable=draw,
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=sys.stdout.isatty(),
        )
        live.start()
        return live

    def _front(self) -> bytes:
        return self.recorder.front[:, self.recorder.plan.space.layout.f].tobytes()

    def _effort(self) -> tuple[float, str]:
        """The share of the budget that is spent, and the same in words."""
        record, limits = self.record, self.record.limits
        rate = (record.evaluations - self.before[0]) / max(record.seconds - self.before[1], 1e-9)
        measures = [
            (record.evaluations, limits.evaluations, rate),
            (record.seconds, limits.seconds, 1),
            (record.cycles, limits.cycles, record.cycles / (record.seconds or 1)),
        ]
        left = [(limit - used) / speed for used, limit, speed in measures if limit and speed]
        total = f"/{limits.evaluations:,}" if limits.evaluations else ""
        parts = [f"{record.evaluations:,}{total} evaluations"]
        parts += [_rate_text(rate)] if rate else []
        parts += [f"{timedelta(seconds=round(min(max(min(left), 0), 1e9)))} left"] if left else []
        parts += [f"islands {record.islands_alive}"]
        parts += [f"{record.failures:,} failed"] if record.failures else []
        share = max((used / limit for used, limit, _ in measures if limit), default=0)
        return share, ", ".join(parts)

    def _outcome(self) -> str:
        """The best value of each objective, and when the front last changed."""
        front, schema = self.recorder.front, self.record.schema
        if not len(front):
            return (
                "no feasible design yet" if len(self.recorder.least_violating) else "no result yet"
            )
        best = front[:, self.recorder.plan.space.layout.f].min(axis=0) * schema.signs
        values = [
            f"{name} {Quantity(name, schema.units.get(name, '')).with_unit(value)}"
            for name, value in zip(schema.objectives, best[:_OBJECTIVES_SHOWN], strict=False)
        ]
        if self.improved_at is None:
            age = "not improved yet"
        else:
            age = f"improved {duration(round(time.monotonic() - self.improved_at))} ago"
        return plain(f"best {', '.join(values)}; front of {len(front):,}, {age}")


def _rate_text(per_second: float) -> str:
    if per_second < 1:
        return f"one in {duration(1 / per_second)}"
    return f"{per_second:,.{int(per_second <= 99)}f}/s"
