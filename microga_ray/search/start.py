"""The one way to start a search: build it, then let it observe what is known."""

from collections.abc import Callable, Iterable

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.problem.evaluations import Evaluations
from microga_ray.search import tuning
from microga_ray.search.adaptive.search import AdaptiveSearch
from microga_ray.search.base import Search
from microga_ray.search.designs.latin_hypercube import latin_hypercube
from microga_ray.search.designs.points import GIVEN, HISTORY
from microga_ray.search.designs.space import first_sample
from microga_ray.search.memory import everything, refill
from microga_ray.search.ordered import NoSearch, OrderedSearch
from microga_ray.search.paper.search import PaperSearch
from microga_ray.search.plan import Plan
from microga_ray.search.rng import stream
from microga_ray.settings import Paper


def make_search(plan: Plan, *island: int) -> Search:
    """A search that knows nothing, with the random streams of one island."""
    memory, rng = plan.new_memory(*island), stream(plan.seed, 2, plan.attempt, *island or (0, 0))
    if not plan.islands_breed:
        return NoSearch(plan, memory, rng)
    if isinstance(plan.settings, Paper):
        return PaperSearch(plan, memory, rng, plan.settings)
    return AdaptiveSearch(plan, memory, rng)


def first_designs(plan: Plan) -> Floats:
    """Genes that a new adaptive search will have in its first sample, found without a kernel."""
    genes = latin_hypercube(plan.space.genes, plan.seed, tuning.TUNING.sample)
    if plan.region:
        genes, allowed = plan.region.admit(genes)
        genes = genes[allowed]
    return genes[np.sort(np.unique(genes, axis=0, return_index=True)[1])]


def start_search(
    plan: Plan,
    initial: Evaluations | None = None,
    history: Callable[[], Iterable[Evaluations]] = list,
    *,
    replay: Plan | None = None,
) -> Search:
    """A search that has observed the designs of `initial=` and the run's history so far.

    `replay` is the plan by which a serial run made that history. If a search with that plan
    proposes the same designs again, it is in the very state that the run was in, and is returned.
    """
    if replay and _replay(search := start_search(replay, initial), history()):
        return search
    search = make_search(plan)
    stratified = not isinstance(plan.settings, Paper)
    size = tuning.TUNING.sample if stratified else search.memory.size
    search.begin_with(first_sample(plan.space, plan.seed, size, stratified=stratified))
    known = 0
    if initial:
        allowed = plan.allows(initial.genes)
        points, evaluated = plan.points(initial, GIVEN)[allowed], initial.evaluated[allowed]
        search.observe_known(points[evaluated])
        search.enqueue(points[~evaluated])
        known = int(evaluated.sum())
    done = 0
    for part in history():
        search.observe_known(plan.points(part, HISTORY, done)[plan.allows(part.genes)])
        done += len(part.genes)
    if done and not len(everything(search.memory)):  # all failed; the objective may be mended
        return start_search(plan, initial)
    if known + done > 2 * search.memory.size:
        refill(search.memory, stream(plan.seed, 3, plan.attempt))
    return search


def start_ordered(
    plan: Plan,
    islands: int,
    initial: Evaluations | None,
    history: Callable[[], Iterable[Evaluations]],
) -> OrderedSearch | None:
    """The search of a reproducible run, in the very state after its history, if that replays."""
    ordered = OrderedSearch(start_search(plan, initial), islands)
    return ordered if ordered.replay(history()) else None


def _replay(search: Search, history: Iterable[Evaluations]) -> bool:
    """Answer the search's proposals from the history. False if it proposes other designs."""
    done, genes = 0, search.space.layout.x
    for part in history:
        at = 0
        while at < len(part.genes):
            points = search.propose(search.batch_size(done), search.nothing)
            stop = at + len(points)
            rows = Evaluations(part.genes[at:stop], part.outputs[at:stop].copy(), {})
            if not (count := len(rows.genes)) or not np.array_equal(
                points[:count, genes], rows.genes
            ):
                return False
            search.observe(search.plan.complete(points[:count], rows, HISTORY, done).points)
            search.put_back(points[count:])
            at, done = at + count, done + count
    return True
