"""Everything that the report says and draws, worked out once for its templates."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from microga_ray.arrays import Ints
from microga_ray.results import measures
from microga_ray.results.analysis import baseline, convergence, failures, limits, trends
from microga_ray.results.analysis.designs import evenly
from microga_ray.results.analysis.quantities import Quantity, counted, listed
from microga_ray.results.analysis.run_view import RunView, Standing
from microga_ray.results.importance import importance
from microga_ray.results.picking import has_knee
from microga_ray.results.render import page_data, page_tables
from microga_ray.results.render.timeline import timeline
from microga_ray.storage.kept_folders import EVALUATIONS

_MOST_VARIABLES, _MOST_CONSTRAINTS, _MOST_PANELS = 30, 12, 12  # in the figures
_MOST_MODELS = 8
_MOST_TRUE_POINTS = 1000


class Findings:
    def __init__(self, run: RunView) -> None:
        self.run = run
        self.comparisons = page_tables.comparisons(run)
        self.against_baseline = baseline.against_baseline(run)
        self.failure_regions = failures.where_failures_lie(run)
        self.bounds = limits.bounds_reached(run)
        self.constraints = limits.constraint_uses(run)
        self.holds_back = limits.what_holds_back(run, self.bounds, self.constraints)
        self.curve = convergence.convergence(run) if run.has_front else None
        self.run_longer = convergence.should_run_longer(run, self.curve)
        self.timeline = timeline(run)
        tightest = [use.output.name for use in self.constraints[:_MOST_CONSTRAINTS]]
        self.outputs = list(dict.fromkeys([*run.schema.objectives, *tightest]))
        self.importance = importance(run, self.outputs[:_MOST_MODELS])
        self.trends = trends.trends(run, self.variables)
        self.what_changes = trends.what_changes(run, self.trends)

    @cached_property
    def variables(self) -> list[Quantity]:
        """Those that can change, the most important first."""
        shares = self.importance.values()
        every = self.run.free_variables + [
            each for each in self.run.quantities.values() if each.is_list
        ]
        return sorted(every, key=lambda each: -max(one.get(each.name, 0) for one in shares))

    @cached_property
    def panels(self) -> list[Quantity]:
        """The variables that get small figures of their own."""
        return self._in_order(self.variables[:_MOST_PANELS])

    @cached_property
    def shown(self) -> list[Quantity]:
        """The columns of the figures."""
        outputs = [self.run.quantities[name] for name in self.outputs]
        return self._in_order(outputs + self.variables[:_MOST_VARIABLES])

    @cached_property
    def best_rows(self) -> Ints:
        return page_tables.listed_rows(self.run)

    @cached_property
    def table(self) -> tuple[list[str], list[page_tables.Row]]:
        return page_tables.design_table(self.run, self.best_rows)

    @cached_property
    def counts(self) -> dict[str, int]:
        """Of the designs that were tried, by standing."""
        counts = np.bincount(self.run.standings, minlength=len(Standing))
        return {each.name.lower(): int(counts[each]) for each in Standing if counts[each]}

    @property
    def hypervolume(self) -> float:
        return measures.hypervolume(self.run.data)

    @property
    def has_knee(self) -> bool:
        return has_knee(self.run.best.minimised)

    @property
    def files(self) -> str | None:
        """The suggested design's own folder, if it was kept."""
        name = f"{EVALUATIONS}/{self.run.best.ids[self.run.suggested]:.0f}"
        folder = self.run.data.folder
        return name if folder and Path(folder, name).is_dir() else None

    @property
    def larger_budget(self) -> int:
        return max(self.run.data.record.evaluations * 3 // 2, 10)

    @property
    def changes(self) -> list[str]:
        return [event.text for event in self.run.data.record.events if event.kind == "change"]

    @property
    def is_thinned(self) -> bool:
        return max(self.counts.values(), default=0) > page_data.MOST_PER_STANDING

    @property
    def task(self) -> str:
        schema = self.run.schema
        by_sense: dict[str, list[str]] = {}
        for name, sense in schema.objectives.items():
            by_sense.setdefault(sense, []).append(name)
        aims = [f"{sense}imise {listed(names)}" for sense, names in by_sense.items()]
        limited = f", under {counted(len(schema.constraints), 'constraint')}"
        means = counted(len(schema.variables), "variable") + limited * bool(schema.constraints)
        return f"To {', and '.join(aims)}, by changing {means}."

    @property
    def what_you_get(self) -> str:
        run = self.run
        if not run.has_front:
            if len(run.best):
                return "No design is feasible. These are the ones that violate the limits least."
            return f"No evaluation has a result{' yet' * (run.data.record.status == 'running')}."
        values = listed(
            [
                f"{name} = {run.quantities[name].with_unit(run.best[name][run.suggested])}"
                for name in run.schema.objectives
            ]
        )
        design = f"{run.name(run.best, run.suggested)}, with {values}"
        design += " (estimated)" * run.is_noisy
        if len(run.best) == 1 or len(run.schema.objectives) == 1:
            return f"The best is {design}."
        return f"Of the {len(run.best):,} designs on the front, we suggest {design}."

    @property
    def what_was_tried(self) -> str:
        words = {
            "front": "on the front",
            "nondominated": "nondominated but left off it",
            "disallowed": "disallowed by a later change of the problem",
        }
        if self.run.is_noisy:
            words["front"] = f"spent on the front's {counted(len(self.run.best), 'design')}"
            words["nondominated"] = "nondominated only by their raw result"
        parts = [f"{count:,} {words.get(name, name)}" for name, count in self.counts.items()]
        given = len(self.run.tried) - len(self.run.history)
        total = counted(len(self.run.history), "evaluation")
        return f"{total}{f' and {given:,} given at the start' if given else ''}: {listed(parts)}."

    @property
    def what_matters(self) -> str:
        parts = [
            f"{name} depends most on {self.importance.leading(name)}"
            for name in self.run.schema.objectives
            if self.importance.get(name)
        ]
        if parts:
            return f"Over the ranges tried, {'; '.join(parts[:3])}."
        return f"This run cannot tell ({next(iter(self.importance.notes.values()))})."

    def figures(self) -> dict[str, Any]:
        run, true = self.run, self.run.true_front
        if true is None or len(run.schema.objectives) > 3:  # whose projections show nothing
            true = np.empty(0)
        return {
            "columns": page_data.columns(run, self.shown),
            "designs": page_data.designs(run, self.shown, self.best_rows),
            "unnumbered": run.unnumbered,
            "hasFront": run.has_front,
            "tightest": self.constraints[0].output.name if self.constraints else None,
            "suggested": page_data.key_of(run.best, run.suggested) if run.has_front else None,
            "trueFront": true[evenly(len(true), _MOST_TRUE_POINTS)].tolist(),
            "histograms": {
                self.shown.index(each): page_data.histogram(run, each)
                for each in self.panels
                if not each.is_list
            },
            "progress": self.curve and page_data.progress(self.curve),
            "timeline": self.timeline,
        }

    def _in_order(self, some: list[Quantity]) -> list[Quantity]:
        names = {each.name for each in some}
        return [each for each in self.run.quantities.values() if each.name in names]
