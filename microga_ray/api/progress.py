"""Showing a run's progress: a live bar on a terminal, and occasional lines elsewhere."""

import sys
import time
from datetime import timedelta
from typing import Any

_FIRST_LINE, _RAREST_LINE = 2.0, 60.0  # seconds


def is_watched() -> bool:
    """Whether there is a terminal or a notebook to draw on."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def say(text: str) -> None:
    print(f"microga-ray: {text}", file=sys.stderr, flush=True)


class Display:
    def __init__(self, info: dict[str, Any]) -> None:
        self.info, self.before = info, (info["evaluations"], info["seconds"])
        self.gap, self.shown_at = _FIRST_LINE, time.monotonic()
        self.bar: Any = None
        if is_watched():
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn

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
        info, limits = self.info, self.info["limits"]
        spent = max(info["seconds"] - self.before[1], 1e-9)
        rate = (info["evaluations"] - self.before[0]) / spent
        speeds = {
            "evaluations": rate,
            "seconds": 1,
            "cycles": info["cycles"] / (info["seconds"] or 1),
        }
        bounded = [key for key in speeds if limits[key]]
        left = [(limits[key] - info[key]) / speeds[key] for key in bounded if speeds[key]]
        total = f"/{limits['evaluations']:,}" if limits["evaluations"] else ""
        parts = [
            f"{info['evaluations']:,}{total} evaluations",
            f"{rate:,.{0 if rate > 99 else 1}f}/s",
        ]
        parts += [f"{timedelta(seconds=round(min(max(min(left), 0), 1e9)))} left"] if left else []
        parts += [f"front {front_size}", f"islands {info['islands_alive']}"]
        parts += [f"{info['failures']:,} failed"] if info["failures"] else []
        return max((info[key] / limits[key] for key in bounded), default=0), ", ".join(parts)
