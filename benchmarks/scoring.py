"""How every optimiser is scored: on the best 100 of all the designs that it evaluated.

A score is their hypervolume, as a share of the front that the evolutionary peers find together.
The scale is that front's, with the reference point at 1.1. A run that does not reach the reference
point scores minus its distance from it, which ranks it, and counts as zero in a mean.
"""

import heapq
import json
from functools import cache
from pathlib import Path

import moocore
import numpy as np

from benchmarks import quality_baselines, suite

CACHE = Path(__file__).parent / "data" / "baselines.json"
BUDGETS = (10, 20, 30, 60, 100, 1000, 10_000)
POINTS, REFERENCE = 100, 1.1
NOTHING_FEASIBLE = -1e9
_DIRECTIONS = 4000


def front(case, outputs):
    feasible = outputs[(outputs[:, case.objectives :] <= 0).all(axis=1), : case.objectives]
    return moocore.filter_dominated(feasible) if len(feasible) else feasible


def best_points(points):
    """Add the point that gains most, until there are 100. Gains are estimated along fixed rays."""
    if len(points) <= POINTS:
        return points
    rays = abs(np.random.default_rng(0).normal(size=(points.shape[1], _DIRECTIONS)))
    rays /= np.linalg.norm(rays, axis=0)
    reaches = [((REFERENCE - each[:, None]) / rays).min(axis=0) ** len(each) for each in points]
    # A gain can only fall as points are added, so only the largest needs computing again.
    queue = sorted((-reach.sum(), i) for i, reach in enumerate(reaches))
    chosen, covered = [], np.zeros(_DIRECTIONS)
    while len(chosen) < POINTS:
        i = heapq.heappop(queue)[1]
        gain = np.maximum(reaches[i] - covered, 0).sum()
        if gain >= -queue[0][0]:
            chosen.append(i)
            covered = np.maximum(covered, reaches[i])
        else:
            heapq.heappush(queue, (-gain, i))
    return points[chosen]


def volume(points, scale):
    if not len(points):
        return NOTHING_FEASIBLE
    points = (points - scale["ideal"]) / (np.array(scale["nadir"]) - scale["ideal"])
    if not (inside := (points < REFERENCE).all(axis=1)).any():
        return -float(np.linalg.norm((points - REFERENCE).clip(0), axis=1).min())
    return float(moocore.hypervolume(best_points(points[inside]), ref=REFERENCE))


def share(case, outputs, scale):
    found = volume(front(case, outputs), scale)
    return found / scale["volume"] if found > 0 else found


@cache
def cached():
    """For each problem its scale, and each peer's seeds and median score at each budget."""
    return json.loads(CACHE.read_text())


def score(name, outputs):
    return share(suite.case(name), outputs, cached()[name])


def peer_scores(names, peer, budget):
    found = [cached()[name]["peers"].get(peer, {}).get(str(budget)) for name in names]
    return np.array(found, float)  # NaN where it has no run


def best_peer(names, budget):
    found = [peer_scores(names, peer, budget) for peer in quality_baselines.PEERS]
    return np.nanmax(found, axis=0)


def _scale(case, runs):
    """The best value found, the median seed's nadir, and the volume of all seeds together."""
    fronts = [front(case, np.vstack(seed)) for seed in zip(*runs, strict=False)]
    ideal = np.vstack(fronts).min(axis=0)
    nadir = np.median([points.max(axis=0) for points in fronts if len(points)], axis=0)
    scale = {"ideal": ideal.tolist(), "nadir": np.where(nadir > ideal, nadir, ideal + 1).tolist()}
    return scale | {"volume": volume(moocore.filter_dominated(np.vstack(fronts)), scale)}


def score_peers(name):
    """Without runs of all the evolutionary peers, the cached scale and other scores stay."""
    case, saved = suite.case(name), quality_baselines.saved
    runs = {peer: found for peer in quality_baselines.PEERS if (found := saved(name, peer))}
    if set(quality_baselines.EVOLUTIONARY) <= set(runs):
        scale, peers = _scale(case, [runs[peer] for peer in quality_baselines.EVOLUTIONARY]), {}
    else:
        scale, peers = cached()[name], dict(cached()[name]["peers"])
    for peer, found in runs.items():
        peers[peer] = {"seeds": len(found)}
        for budget in BUDGETS:
            if budget <= min(map(len, found)):
                median = np.median([share(case, each[:budget], scale) for each in found])
                peers[peer][str(budget)] = round(float(median), 5)
    return scale | {"peers": peers}


def renew(names):
    scores = (cached() if CACHE.exists() else {}) | {name: score_peers(name) for name in names}
    lines = [f" {json.dumps(name)}: {json.dumps(each)}" for name, each in scores.items()]
    CACHE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
