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
from microga_ray.search.start import start_search
from microga_ray.storage.record import ASK_AND_TELL, Event, RunRecord
from microga_ray.storage.requests import genes_of
from microga_ray.storage.run_storage import Storage


class StartedRun(NamedTuple):
    search: Search
    recorder: Recorder
    pending: Floats  # the designs that were asked for and not yet told


def start_run(record: RunRecord, storage: Storage, region: Region) -> StartedRun:
    """The search and the recorder, both up to date with what `storage` holds."""
    plan, replay = make_plan(record, storage.initial, region), None
    compile_once(plan)
    earlier = storage.earlier.record if storage.earlier else None
    if earlier:
        unbroken = earlier.backend == record.backend == "serial" and earlier.attempt == 0
        replay = plan if unbroken and earlier.failures < earlier.evaluations else None
        plan = replace(plan, attempt=earlier.attempt + 1, earlier_cycles=earlier.cycles)
    say_new_warnings(record, earlier)
    search = start_search(plan, storage.initial, storage.earlier_history, replay=replay)
    asked = genes_of(plan.schema, storage.requests)
    is_pending = np.array([each.is_pending for each in storage.requests], bool)
    search.exclude(asked[~is_pending])
    pending = search.reserve(asked[is_pending])
    record.attempt = search.plan.attempt
    recorder = Recorder(record, search, storage)
    if storage.problem_change:
        recorder.add_event(Event("change", f"the problem changed: {storage.problem_change}"))
    if earlier and record.backend != ASK_AND_TELL:
        recorder.add_event(Event("resume", f"resumed after {record.evaluations:,} evaluations"))
        if len(pending):
            say(f"{len(pending):,} designs were asked for and not yet told; they stay pending")
    return StartedRun(search, recorder, pending)


def say_new_warnings(record: RunRecord, earlier: RunRecord | None) -> None:
    for warning in record.warnings[len(earlier.warnings) if earlier else 0 :]:
        say(f"WARNING: {warning}")
