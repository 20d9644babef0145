"""Setting a run up, for `optimize` and `Optimizer` alike."""

from dataclasses import replace

from microga_ray.api.options import make_plan
from microga_ray.api.recorder import Recorder
from microga_ray.backends.warmup import compile_once
from microga_ray.problem.region import Region
from microga_ray.search.base import Search
from microga_ray.search.start import start_search
from microga_ray.storage.record import Event, RunRecord
from microga_ray.storage.run_storage import Storage


def start_run(record: RunRecord, storage: Storage, region: Region) -> tuple[Search, Recorder]:
    """The search and the recorder, both up to date with what `storage` holds."""
    plan, replay = make_plan(record, storage.initial, region), None
    compile_once(plan)
    if storage.earlier:
        earlier = storage.earlier.record
        unbroken = earlier.backend == record.backend == "serial" and earlier.attempt == 0
        replay = plan if unbroken and earlier.failures < earlier.evaluations else None
        plan = replace(plan, attempt=earlier.attempt + 1, earlier_cycles=earlier.cycles)
    search = start_search(plan, storage.initial, storage.earlier_history, replay=replay)
    record.attempt = search.plan.attempt
    recorder = Recorder(record, search, storage)
    if storage.earlier:
        recorder.add_event(Event("resume", f"resumed after {record.evaluations:,} evaluations"))
    return search, recorder
