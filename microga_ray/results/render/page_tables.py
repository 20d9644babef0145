"""The report's tables of designs, as cells of text."""

import math
from typing import Any, NamedTuple

import numpy as np

from microga_ray.arrays import Ints
from microga_ray.results.analysis.baseline import change
from microga_ray.results.analysis.designs import DesignColumns, evenly
from microga_ray.results.analysis.quantities import Quantity, number
from microga_ray.results.analysis.run_view import RunView
from microga_ray.results.render.page_data import key_of
from microga_ray.storage.tables import extras_of

_MOST_ROWS, _MOST_COLUMNS, _MOST_CELLS = 2000, 200, 50_000
_LONGEST_TEXT = 200


class Cell(NamedTuple):
    text: str
    number: float | None = None  # to sort by


class Row(NamedTuple):
    key: int
    is_suggested: bool
    cells: list[Cell]


class Comparison(NamedTuple):
    """One line of the suggested design's table."""

    quantity: Quantity
    role: str  # the heading that it stands under
    suggested: str
    aim: str = ""
    baseline: str = ""
    change: str = ""
    verdict: str = ""  # "better", "worse" or ""


def listed_rows(run: RunView) -> Ints:
    """The designs of the front that the page holds: all, or an even part with the suggested."""
    most = min(_MOST_ROWS, _MOST_CELLS // min(run.best_table.num_columns, _MOST_COLUMNS))
    rows = evenly(len(run.best), most)
    return np.union1d(rows, [run.suggested]) if len(rows) else rows


def design_table(run: RunView, rows: Ints) -> tuple[list[str], list[Row]]:
    best, quantities = run.best.take(rows), list(run.quantities.values())[:_MOST_COLUMNS]
    columns = [_cells(best, each) for each in quantities]
    columns += [_extra_cells(run, each, rows) for each in _extras(run)]
    headings = [each.label for each in quantities + _extras(run)]
    if np.isfinite(best.ids).any():
        ids = [Cell("initial") if math.isnan(id_) else Cell(f"{id_:.0f}", id_) for id_ in best.ids]
        headings, columns = ["id", *headings], [ids, *columns]
    return headings, [
        Row(key_of(best, i), run.has_front and row == run.suggested, cells)
        for i, (row, *cells) in enumerate(zip(rows, *columns, strict=True))
    ]


def comparisons(run: RunView) -> list[Comparison]:
    """The suggested design, beside the baseline."""
    if not len(run.best):
        return []
    quantities, row = list(run.quantities.values())[:_MOST_COLUMNS], np.array([run.suggested])
    return [_comparison(run, each) for each in quantities] + [
        Comparison(
            each, "Other values", _extra_cells(run, each, row)[0].text, "", _of_baseline(run, each)
        )
        for each in _extras(run)
    ]


def _comparison(run: RunView, quantity: Quantity) -> Comparison:
    name, schema = quantity.name, run.schema
    sense, limit = schema.objectives.get(name), schema.constraints.get(name)
    role = "Objectives" if sense else "Variables" if quantity.variable else "Constraints"
    aim = ", ".join(filter(None, [sense, limit and Quantity(name).limit_text(limit)]))
    baseline = _text(run.baselines, quantity, 0) if len(run.baselines) else ""
    difference = verdict = ""
    new = run.best[name][run.suggested]
    if baseline and sense and np.isfinite(old := run.baselines[name][0]) and np.isfinite(new):
        difference = change(quantity, old, new)
        if new != old:
            verdict = "better" if (new < old) == (sense == "min") else "worse"
    if limit and run.best.breaks[name][run.suggested]:
        difference, verdict = "breaks the limit", "worse"
    suggested = _text(run.best, quantity, run.suggested)
    return Comparison(quantity, role, suggested, aim, baseline, difference, verdict)


def _text(designs: DesignColumns, quantity: Quantity, row: int) -> str:
    text = quantity.text(designs[quantity.name][row])
    if quantity.name in designs.errors and np.isfinite(error := designs.errors[quantity.name][row]):
        return f"{text} ± {number(error, 2)}"
    return text[:_LONGEST_TEXT]


def _cells(designs: DesignColumns, quantity: Quantity) -> list[Cell]:
    is_number = not quantity.is_list and not quantity.options
    return [
        Cell(_text(designs, quantity, row), value if is_number and math.isfinite(value) else None)
        for row, value in enumerate(designs[quantity.name].tolist())
    ]


def _extras(run: RunView) -> list[Quantity]:
    """The columns that are neither a variable nor an output, such as derived values."""
    errors = {f"{name}_se" for name in run.best.errors}
    names = [
        name for name in extras_of(run.schema, run.best_table).column_names if name not in errors
    ]
    room = max(_MOST_COLUMNS - len(run.quantities), 0)
    return [Quantity(name, run.schema.units.get(name, "")) for name in names[:room]]


def _extra_cells(run: RunView, extra: Quantity, rows: Ints) -> list[Cell]:
    return list(map(_extra, run.best_table[extra.name].take(rows).to_pylist()))


def _of_baseline(run: RunView, extra: Quantity) -> str:
    """Known if this run evaluated the baseline."""
    history, ids = run.data.history, run.baselines.ids[:1]
    if history is None or extra.name not in history.column_names or not np.isfinite(ids).any():
        return ""
    return _extra(history[extra.name][int(ids[0])].as_py()).text


def _extra(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return Cell(number(value) if isinstance(value, float) else str(value), value)
    return Cell("" if value is None else str(value)[:_LONGEST_TEXT])
