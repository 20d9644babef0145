"""The figures of a result. Plotly reads markup in labels, so every name is escaped."""

import html
from typing import Any

import numpy as np
import plotly.graph_objects as go
import pyarrow as pa
from plotly.colors import sample_colorscale

from microga_ray.arrays import Floats
from microga_ray.results.measures import hypervolumes, true_front
from microga_ray.results.picking import picked
from microga_ray.results.render.summary import cell
from microga_ray.storage.record import Event
from microga_ray.storage.run_data import RunData

_BLUE, _GREY, _RED, _AMBER = "#2563eb", "#b6bdc9", "#dc2626", "#d97706"
_HOVER_LINES = 24
_MOST_LINES = 300
_TIME_BINS, _MOST_LANES, _MOST_MARKS = 240, 128, 1000


def _text(value: Any) -> str:
    return html.escape(cell(value)[:80], quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def _figure(height: int, **layout: Any) -> go.Figure:
    margin = {"l": 60, "r": 40, "t": 36, "b": 56}
    legend = {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"}
    font = {"family": "system-ui, sans-serif", "size": 13}
    usual = {"template": "plotly_white", "margin": margin, "legend": legend, "font": font}
    return go.Figure(layout=usual | {"height": height, "hovermode": "closest"} | layout)


def _titles(data: RunData) -> list[str]:
    return [f"{_text(name)} ({sense})" for name, sense in data.schema.objectives.items()]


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


def convergence_figure(data: RunData) -> go.Figure:
    volumes = hypervolumes(data, all_along=True)
    figure = _figure(
        320, xaxis={"title": "evaluations", "rangemode": "tozero"}, yaxis={"title": "hypervolume"}
    )
    line = {"color": _BLUE}
    figure.add_scatter(x=list(volumes), y=list(volumes.values()), mode="lines+markers", line=line)
    return figure


def timeline_figure(history: pa.Table, events: list[Event]) -> go.Figure:
    """How busy each island was. Its size does not grow with the evaluations."""
    island, started, seconds = (
        history[name].to_numpy() for name in ("island", "started", "seconds")
    )
    per_lane = -(-(int(island.max()) + 1) // _MOST_LANES)
    lanes = int(island.max()) // per_lane + 1
    edges = np.linspace(0, max((started + seconds).max(), 1e-6), _TIME_BINS + 1)
    busy = _time_spent(edges, island // per_lane, started, lanes)
    busy -= _time_spent(edges, island // per_lane, started + seconds, lanes)
    shares = (np.diff(busy) / (edges[1] * per_lane)).clip(0, 1)
    up = {"title": "island", "autorange": "reversed", "showgrid": False, "zeroline": False}
    figure = _figure(
        min(150 + 26 * lanes, 560),
        xaxis={"title": "seconds", "showgrid": False},
        yaxis=up | ({"dtick": 1} if lanes <= 16 else {}),
    )
    figure.add_heatmap(
        x=((edges[1:] + edges[:-1]) / 2).tolist(),
        y=(per_lane * np.arange(lanes)).tolist(),
        z=shares.round(2).tolist(),
        zmin=0,
        zmax=1,
        ygap=3 if lanes <= 32 else 0,
        colorscale=[(0, "#f3f4f6"), (1, "#93b4f5")],
        colorbar={"title": "busy", "tickformat": ".0%", "tickvals": [0, 1], "thickness": 10},
        hovertemplate="island %{y} at %{x:.3g} s: %{z:.0%} busy<extra></extra>",
    )
    failed = np.flatnonzero(history["error"].is_valid().to_numpy())
    failed = failed[:: -(-len(failed) // _MOST_MARKS) or 1]
    rows = history.select(["id", "error"]).take(failed).to_pylist()
    texts = [f"evaluation {row['id']}: {_text(row['error'].splitlines()[0])}" for row in rows]
    _mark(figure, "failure", (started + seconds)[failed].tolist(), island[failed].tolist(), texts)
    restarts = [each for each in events if each.kind == "restart"]
    texts = [_text(each.text) for each in restarts]
    _mark(
        figure,
        "restart",
        [each.seconds for each in restarts],
        [each.island for each in restarts],
        texts,
    )
    for each in [each for each in events if each.kind in ("archive", "resume")][-20:]:
        label = "resumed" if each.kind == "resume" else "archive restored"
        figure.add_vline(each.seconds, line_dash="dot", line_color=_AMBER, annotation_text=label)
    return figure


def _time_spent(edges: Floats, lane: Any, moments: Floats, lanes: int) -> Floats:
    """For each lane and edge, the summed time since each of the lane's `moments`."""
    place = lane * len(edges) + np.searchsorted(edges, moments).clip(max=len(edges) - 1)
    counts, sums = (
        np.bincount(place, weights, lanes * len(edges)).reshape(lanes, -1).cumsum(axis=1)
        for weights in (None, moments)
    )
    return np.asarray(counts * edges - sums)


def _mark(figure: go.Figure, kind: str, x: list[float], y: list[Any], texts: list[str]) -> None:
    symbol, colour, size = ("x", _RED, 7) if kind == "failure" else ("diamond", _AMBER, 13)
    marker = {"symbol": symbol, "color": colour, "size": size}
    if x:
        figure.add_scatter(
            x=x,
            y=y,
            text=texts,
            name=kind,
            mode="markers",
            hoverinfo="text",
            marker=marker,
            showlegend=True,
        )
