"""How busy each island was, in a size that does not grow with the evaluations."""

from typing import Any

import numpy as np

from microga_ray.arrays import Floats, Ints
from microga_ray.results.analysis.designs import evenly
from microga_ray.results.analysis.run_view import RunView

_TIME_BINS, _MOST_LANES, _MOST_MARKS, _MOST_PAUSES = 240, 128, 1000, 20
_PAUSES = {"resume": "resumed", "archive": "archive restored"}


def timeline(run: RunView) -> dict[str, Any] | None:
    if run.is_told or not (history := run.data.history):
        return None
    island, started, seconds = (
        history[name].fill_null(0).to_numpy() for name in ("island", "started", "seconds")
    )
    if not seconds.any():
        return None
    island, ended = island.clip(min=0), started + seconds
    per_lane = int(island.max()) // _MOST_LANES + 1
    lane = island // per_lane
    edges = np.linspace(0, max(ended.max(), 1e-6), _TIME_BINS + 1)
    busy = np.diff(_time_since(edges, lane, started) - _time_since(edges, lane, ended))
    failed = np.flatnonzero(run.history.failed & history["error"].is_valid().to_numpy())
    failed = failed[evenly(len(failed), _MOST_MARKS)]
    failures = history.select(["id", "error"]).take(failed).to_pylist()
    events = run.data.record.events
    return {
        "seconds": ((edges[1:] + edges[:-1]) / 2).tolist(),
        "islands": (per_lane * np.arange(len(busy))).tolist(),
        "busy": (busy / (edges[1] * per_lane)).clip(0, 1).round(2).tolist(),
        "failures": [
            [ended[row].item(), island[row].item(), f"design {each['id']}: {each['error'][:200]}"]
            for row, each in zip(failed, failures, strict=True)
        ],
        "restarts": [
            [each.seconds, each.island, each.text] for each in events if each.kind == "restart"
        ],
        "pauses": [[each.seconds, _PAUSES[each.kind]] for each in events if each.kind in _PAUSES][
            -_MOST_PAUSES:
        ],
    }


def _time_since(edges: Floats, lane: Ints, moments: Floats) -> Floats:
    """For each lane and edge, the summed time since each of the lane's `moments`."""
    lanes = int(lane.max()) + 1
    place = lane * len(edges) + np.searchsorted(edges, moments).clip(max=len(edges) - 1)
    counts, sums = (
        np.bincount(place, weights, lanes * len(edges)).reshape(lanes, -1).cumsum(axis=1)
        for weights in (None, moments)
    )
    return np.asarray(counts * edges - sums)
