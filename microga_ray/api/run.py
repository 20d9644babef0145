"""Setting a run up, for `optimize` and `Optimizer` alike."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from microga_ray.api.options import make_plan
from microga_ray.api.recorder import Recorder
from microga_ray.arrays import Floats
from microga_ray.backends.warmup import compile_once
from microga_ray.console import say
from microga_ray.problem.region import Region
from microga_ray.search.base import Search
from microga_ray.search.ordered import OrderedSearch
from microga_ray.search.plan import Plan
from microga_ray.search.start import start_ordered, start_search
from microga_ray.storage.record import ASK_AND_TELL, Event, RunRecord
from microga_ray.storage.requests import genes_of
from microga_ray.storage.run_storage import Storage


class StartedRun(NamedTuple):
    search: Search
    recorder: Recorder
    pending: Floats  # the designs that were asked for and not yet told
    ordered: OrderedSearch | None  # around the search, for a reproducible run on islands


def start_run(record: RunRecord, storage: Storage, region: Region) -> StartedRun:
    """The search and the recorder, both up to date with what `storage` holds."""
    plan = make_plan(record, storage.initial, region)
    compile_once(plan)
    earlier = storage.earlier.record if storage.earlier else None
    say_new_warnings(record, earlier)
    is_ordered = record.reproducible and record.backend not in ("serial", ASK_AND_TELL)
    replays, ordered = _is_same_sequence(record, earlier), None
    if is_ordered and replays:
        ordered = start_ordered(plan, record.reproducible, storage.initial, storage.earlier_history)
    search = ordered.search if ordered else _restart(plan, storage, replays and not is_ordered)
    asked = genes_of(plan.schema, storage.requests)
    is_pending = np.array([each.is_pending for each in storage.requests], bool)
    search.exclude(asked[~is_pending])
    pending = search.reserve(asked[is_pending])
    record.attempt = search.plan.attempt
    recorder = Recorder(record, search, storage)
    if is_ordered and not ordered:
        ordered = OrderedSearch(search, record.reproducible, record.evaluations, record.failures)
    if storage.problem_change:
        change = f"the problem changed after {record.evaluations:,} evaluations"
        recorder.add_event(Event("change", f"{change} ({storage.problem_change})"))
    if earlier and record.backend != ASK_AND_TELL:
        _announce_resume(recorder, len(pending))
    return StartedRun(search, recorder, pending, ordered)


def _is_same_sequence(record: RunRecord, earlier: RunRecord | None) -> bool:
    """Whether the earlier run may be the very beginning of this one. Only a replay can tell."""
    if earlier is None:
        return True
    was, now = (each.reproducible or int(each.backend == "serial") for each in (earlier, record))
    is_sound = earlier.attempt == 0 and not 0 < earlier.failures == earlier.evaluations
    return is_sound and was == now > 0


def _restart(plan: Plan, storage: Storage, replays: bool) -> Search:
    if not storage.earlier:
        return start_search(plan, storage.initial)
    storage.append_ahead()
    earlier = storage.earlier.record
    renewed = replace(plan, attempt=earlier.attempt + 1, earlier_cycles=earlier.cycles)
    replay = plan if replays else None
    return start_search(renewed, storage.initial, storage.earlier_history, replay=replay)


def _announce_resume(recorder: Recorder, pending: int) -> None:
    record = recorder.record
    recorder.add_event(Event("resume", f"resumed after {record.evaluations:,} evaluations"))
    if pending:
        say(f"{pending:,} designs were asked for and not yet told; they stay pending")
    if record.reproducible and record.attempt:
        say(
            "the saved history is not what these options give, so the run goes on from its "
            "results, and will differ from an unbroken one"
        )


def say_new_warnings(record: RunRecord, earlier: RunRecord | None) -> None:
    for warning in record.warnings:
        if not earlier or warning not in earlier.warnings:
            say(f"WARNING: {warning}")
