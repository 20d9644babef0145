"""The HTML report: one file, with nothing to fetch."""

from html import escape
from pathlib import Path
from string import Template
from typing import Any

from plotly.offline import get_plotlyjs

from microga_ray.results import plots
from microga_ray.results.render.summary import cell, headline, method
from microga_ray.storage.run_data import RunData

_MOST_CELLS = 200_000
_BRIEF_ROWS = 10


def render(data: RunData) -> str:
    facts = {
        "status": data.record.status,
        "on the front": f"{len(data.objectives):,}",
        "evaluations": f"{data.record.evaluations:,}",
        "failed": f"{data.record.failures:,}",
        "seconds": f"{data.record.seconds:,.1f}",
    }
    limits = [f"{name} {limit}" for name, limit in data.schema.constraints.items()]
    subject = (
        f". Subject to {', '.join(limits[:12])}{', ...' * (len(limits) > 12)}" if limits else ""
    )
    page = Template(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    return page.substitute(
        title=escape(data.record.name),
        method=escape(method(data) + subject),
        facts="".join(f"<div><b>{escape(value)}</b>{name}</div>" for name, value in facts.items()),
        sections="\n".join(_sections(data)),
        plotly=get_plotlyjs(),
    )


def render_brief(data: RunData) -> str:
    """For a notebook."""
    table = data.front_table if len(data.objectives) else data.least_violating_table
    rows = table.to_pylist()[:: -(-len(table) // _BRIEF_ROWS) or 1]
    what = (
        "designs on the front"
        if len(data.objectives)
        else "least violating designs; none is feasible"
    )
    lines = headline(data), method(data), f"{len(rows)} of {len(table)} {what}"
    return f"<p>{'<br>'.join(map(escape, lines))}</p>{_table(rows)}"


def _sections(data: RunData) -> list[str]:
    sections, feasible = [], len(data.objectives) > 0
    designs = data.front_table if feasible else data.least_violating_table
    if len(designs):
        note = "Hover over a design for its values."
        if not feasible:
            note = "<strong>No design is feasible.</strong> These violate the constraints least."
        body = _plot(plots.front_figure(data))
        if len(data.schema.objectives) in (2, 3) and feasible:
            body += _plot(plots.parallel_figure(data))
        sections.append(_section("Front", note, body))
    else:
        sections.append(_section("Front", "<strong>No evaluation has a result.</strong>", ""))
    if feasible:
        scale = "true" if data.record.catalog else "final"
        note = (
            f"With the {scale} front scaled from 0 to 1. A curve that has flattened has converged."
        )
        sections.append(_section("Convergence", note, _plot(plots.convergence_figure(data))))
    if data.history:
        figure = plots.timeline_figure(data.history, data.record.events)
        sections.append(_section("Islands", "The share of time spent evaluating.", _plot(figure)))
    if data.record.failures:
        note = "Grouped by cause, with # for a number that varies."
        sections.append(
            _section(
                "Failures",
                note,
                _table([each._asdict() for each in data.record.causes], "failures"),
            )
        )
    if len(designs):
        shown = designs.slice(0, max(_MOST_CELLS // designs.num_columns, 100))
        part = (
            f" The first {len(shown):,} of {len(designs):,}." if len(shown) < len(designs) else ""
        )
        body = _table(shown.to_pylist(), "designs")
        sections.append(_section("Evaluations", f"Click a heading to sort.{part}", body))
    return sections


def _section(title: str, note: str, body: str) -> str:
    return f"<section><h2>{title}</h2><p>{note}</p>{body}</section>"


def _plot(figure: Any) -> str:
    data = figure.to_json().replace("<", "\\u003c")
    return f'<div class="plot"></div><script type="application/json">{data}</script>'


def _table(rows: list[dict[str, Any]], name: str = "") -> str:
    def td(value: Any) -> str:
        if isinstance(value, int | float) and not isinstance(value, bool):
            return f'<td data-value="{value!r}">{cell(value)}</td>'
        return f"<td>{escape(cell(value)[:2000])}</td>"

    head = "".join(f'<th tabindex="0">{escape(key)}</th>' for key in (rows[0] if rows else []))
    body = "\n".join(f"<tr>{''.join(map(td, row.values()))}</tr>" for row in rows)
    table = f'<table id="{name}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    return f'<div class="scroll">{table}</div>'
