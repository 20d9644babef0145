"""A result as a notebook shows it."""

from html import escape

from microga_ray.results.render.summary import cell, headline, method
from microga_ray.storage.run_data import RunData

_ROWS = 10
_LONGEST_TEXT = 2000


def render_brief(data: RunData) -> str:
    if len(data.objectives):
        table, what = data.front_table, "designs on the front"
    else:
        table, what = data.least_violating_table, "least violating designs; none is feasible"
    rows = table.to_pylist()[:: -(-len(table) // _ROWS) or 1]
    warnings = [f"WARNING: {each}" for each in data.record.warnings]
    lines = headline(data), method(data), *warnings, f"{len(rows)} of {len(table)} {what}"
    head = _row("th", table.column_names)
    body = "\n".join(_row("td", list(map(cell, row.values()))) for row in rows)
    return (
        f"<p>{'<br>'.join(map(escape, lines))}</p>"
        f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
    )


def _row(tag: str, texts: list[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(text[:_LONGEST_TEXT])}</{tag}>' for text in texts)}</tr>"
