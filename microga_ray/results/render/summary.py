"""A result as plain text."""

from typing import Any

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.schema import Schema
from microga_ray.storage.run_data import RunData

_CAUSES_SHOWN = 5
_ROWS_SHOWN, _COLUMNS_SHOWN = 7, 8
_ESTIMATES = (
    "results are noisy: these are estimates, with standard errors in the columns <name>_se;\n"
    "each constraint is met with 95% confidence"
)
_DOTS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])  # of a Braille cell, from the top left


def cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return "" if value is None else str(value)


def plain(text: str) -> str:
    """Text that cannot steer a terminal."""
    return "".join(each if each.isprintable() or each == "\n" else " " for each in text)


def headline(data: RunData) -> str:
    failed = f" ({data.record.failures:,} failed)" if data.record.failures else ""
    effort = f"{data.record.evaluations:,} evaluations{failed} in {data.record.seconds:,.1f} s"
    pending = f", {data.record.pending:,} pending" if data.record.pending else ""
    return f"{data.record.name}: {data.record.status}, {effort}{pending}"


def method(data: RunData) -> str:
    record = data.record
    algorithm = record.algorithm
    if algorithm == "adaptive":
        models = {True: " with screening", "local": " with local screening", None: ""}
        algorithm += models.get(record.screening, " without screening")
    islands = f"{record.islands} island{'s' * (record.islands != 1)}"
    fixed = f", reproducible with islands={record.reproducible}" if record.reproducible else ""
    return f"{algorithm}, {record.backend}, {islands}, seed {record.seed}{fixed}"


def summarise(data: RunData) -> str:
    schema, lines = data.schema, [headline(data), method(data)]
    lines += [f"WARNING: {each}" for each in data.record.warnings]
    if data.ahead:
        lines.append(
            f"{len(data.ahead):,} more results wait for an earlier one; resume to use them"
        )
    for each in data.record.causes[:_CAUSES_SHOWN]:
        example = each.example.partition("\n")[0] if each.count == 1 else each.cause
        lines.append(f"  {each.count:,} {each.status}: {example[:200]}")
    if (more := len(data.record.causes) - _CAUSES_SHOWN) > 0:
        lines.append(f"  and {more} more causes")
    if count := len(data.front.genes):
        title = f"front of {count} design{'s' * (count > 1)}"
        title += f", of which {_ROWS_SHOWN} are shown" * (count > _ROWS_SHOWN)
        lines += [f"{title}:", _sample(schema, data.front)]
        lines += [_ESTIMATES] * data.record.noisy
    elif len(data.least_violating.genes):
        lines += [
            "no design is feasible; the least violating:",
            _sample(schema, data.least_violating),
        ]
    else:
        lines.append("the front is empty")
    return plain("\n".join(lines))


def _sample(schema: Schema, designs: Evaluations) -> str:
    """Some rows from all along the designs, with the outputs first."""
    count = len(designs.genes)
    shown = np.linspace(0, count - 1, min(count, _ROWS_SHOWN)).round().astype(int)
    names = [*schema.objectives, *schema.variables, *schema.outputs[len(schema.objectives) :]]
    rows = [
        design | dict(zip(schema.outputs, outputs, strict=True))
        for design, outputs in zip(
            schema.designs(designs.genes[shown]), designs.outputs[shown].tolist(), strict=True
        )
    ]
    hidden = len(names) - _COLUMNS_SHOWN
    names = names[:_COLUMNS_SHOWN]
    if schema.units.keys() & names:
        rows.insert(0, {name: schema.units.get(name) for name in names})
    text = grid([{name: row[name] for name in names} for row in rows], 24)
    return text + (f"\n  and {hidden} more columns" if hidden > 0 else "")


def grid(rows: list[dict[str, Any]], longest: int = 200) -> str:
    texts = [list(rows[0]), *([cell(value) for value in row.values()] for row in rows)]
    texts = [
        [each if len(each) <= longest else each[: longest - 3] + "..." for each in row]
        for row in texts
    ]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    lines = (
        "".join(each.rjust(width + 2) for each, width in zip(row, widths, strict=True))
        for row in texts
    )
    return plain("\n".join(lines))


def sketch(points: Floats, names: list[str], width: int = 56, height: int = 12) -> str:
    """The first two objectives as a scatter plot in Braille characters."""
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    share = (points[:, :2] - low) / np.where(high > low, high - low, 1)
    cells = np.zeros((height, width), int)
    for across, up in (share * [2 * width - 1, 4 * height - 1]).round().astype(int):
        down = 4 * height - 1 - up
        cells[down // 4, across // 2] |= _DOTS[down % 4, across % 2]
    labels = {0: cell(high[1]), height - 1: cell(low[1])}
    lines = [f"{'':>12} {names[1]}"]
    for i, row in enumerate(cells):
        dots = "".join(chr(0x2800 + code) if code else " " for code in row)
        lines.append(f"{labels.get(i, ''):>12} │{dots}".rstrip())
    ends = cell(low[0]).ljust(width // 2) + cell(high[0]).rjust(width // 2)
    return plain("\n".join([*lines, f"{'':>12} └{'─' * width} {names[0]}", f"{'':>14}{ends}"]))
