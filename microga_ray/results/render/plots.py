"""The figure of `Result.plot`. Plotly reads markup in labels, so every name is escaped."""

import html
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from microga_ray.arrays import Floats
from microga_ray.results.analysis.quantities import Quantity
from microga_ray.results.measures import true_front
from microga_ray.results.picking import picked
from microga_ray.results.render.summary import cell
from microga_ray.storage.run_data import RunData

_BLUE, _GREY, _RED, _AMBER = "#2563eb", "#b6bdc9", "#dc2626", "#d97706"
_HOVER_LINES = 24
_MOST_LINES = 300


def _text(value: Any) -> str:
    return html.escape(cell(value)[:80], quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def _figure(height: int, **layout: Any) -> go.Figure:
    margin = {"l": 60, "r": 40, "t": 36, "b": 56}
    legend = {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"}
    font = {"family": "system-ui, sans-serif", "size": 13}
    usual = {"template": "plotly_white", "margin": margin, "legend": legend, "font": font}
    return go.Figure(layout=usual | {"height": height, "hovermode": "closest"} | layout)


def _titles(data: RunData) -> list[str]:
    return [
        f"{_text(Quantity(name, data.schema.units.get(name, '')).label)} ({sense})"
        for name, sense in data.schema.objectives.items()
    ]


def _shown(data: RunData) -> tuple[Floats, list[str], str]:
    """The objectives and hover texts of the front, or of the closest designs if there is none."""
    feasible, names = len(data.objectives) > 0, list(data.schema.objectives)
    table = data.front_table if feasible else data.least_violating_table
    order = names + [name for name in table.column_names if name not in names]
    hovers = [
        "<br>".join(f"{_text(name)}: {_text(row[name])}" for name in order[:_HOVER_LINES])
        for row in table.to_pylist()
    ]
    outputs = (data.front if feasible else data.least_violating).outputs
    return outputs[:, : len(names)], hovers, "front" if feasible else "infeasible"


def front_figure(data: RunData) -> go.Figure:
    """A scatter plot for two objectives, 3D for three, and else parallel coordinates."""
    titles = _titles(data)
    if len(titles) not in (2, 3):
        return parallel_figure(data)
    points, hovers, name = _shown(data)
    axes = {f"{axis}axis": {"title": title} for axis, title in zip("xyz", titles, strict=False)}
    if len(titles) == 2:
        figure, trace, size = _figure(460, **axes), go.Scatter, 8
    else:
        scene = axes | {"aspectmode": "cube", "camera": {"eye": {"x": 1.85, "y": 1.45, "z": 0.7}}}
        figure, trace, size = (
            _figure(600, scene=scene, margin={"l": 0, "r": 0, "t": 20, "b": 0}),
            go.Scatter3d,
            4,
        )

    def draw(rows: Floats, **style: Any) -> None:
        figure.add_trace(
            trace(**dict(zip("xyz", rows.T.tolist(), strict=False)), mode="markers", **style)
        )

    if (true := true_front(data)) is not None:
        draw(true, name="true front", hoverinfo="skip", marker={"color": _GREY, "size": size * 0.4})
    marker = {"color": _BLUE if name == "front" else _RED, "size": size, "opacity": 0.85}
    draw(points, name=name, text=hovers, hoverinfo="text", marker=marker, showlegend=True)
    if len(data.objectives) > 2:
        knee = picked(data)
        row = [knee[objective] for objective in data.schema.objectives]
        ring = {"color": _AMBER, "size": 2 * size, "symbol": "circle-open", "line": {"width": 3}}
        draw(np.array([row]), name="knee", hoverinfo="skip", marker=ring)
    return figure


def parallel_figure(data: RunData) -> go.Figure:
    """Drawn as plain lines, since Plotly's own parallel coordinates have no hover."""
    points, hovers, _ = _shown(data)
    titles, signs = _titles(data), data.schema.signs
    places = list(range(len(titles)))
    across = {
        "tickvals": places,
        "ticktext": titles,
        "range": [-0.25, len(titles) - 0.75],
        "zeroline": False,
    }
    up = {
        "tickvals": [0, 1],
        "ticktext": ["best", "worst"],
        "range": [-0.1, 1.1],
        "zeroline": False,
    }
    figure = _figure(420, xaxis=across | {"gridcolor": _GREY}, yaxis=up, showlegend=False)
    if not len(points):
        return figure
    best, worst = (points * signs).min(axis=0), (points * signs).max(axis=0)
    shares = (points * signs - best) / np.where(worst > best, worst - best, 1)
    rows = np.linspace(0, len(points) - 1, min(len(points), _MOST_LINES)).round().astype(int)
    colours = sample_colorscale("Viridis", (0.9 * shares[rows, 0]).tolist())
    style = {"mode": "lines+markers", "hoverinfo": "text", "opacity": 0.6, "marker": {"size": 5}}
    figure.add_traces(
        [
            go.Scatter(
                x=places,
                y=shares[row].tolist(),
                text=hovers[row],
                line={"color": colour, "width": 1.2},
                **style,
            )
            for row, colour in zip(rows, colours, strict=True)
        ]
    )
    for place in places:
        for height, value in ((-0.06, best[place]), (1.06, worst[place])):
            label = f"{value * signs[place]:.4g}"
            figure.add_annotation(x=place, y=height, text=label, showarrow=False, bgcolor="white")
    return figure
