import numpy as np

import microga_ray as mg
from benchmarks.virtual import Costs, simulate
from microga_ray.islands.budget import Budget, Lease
from microga_ray.islands.checkpoint import first_checkpoint
from microga_ray.islands.coordinator import Coordinator
from microga_ray.islands.island import Island
from microga_ray.islands.messages import IslandId
from microga_ray.search.plan import Plan
from microga_ray.search.start import start_search

PLAN = Plan(mg.catalog.get("zdt1", variables=5).schema, mg.Adaptive(), 1, evaluations=3000)
ZDT1 = mg.catalog.get("zdt1").function


def test_portions_shrink_and_an_unused_lease_returns():
    ledger = Budget(100)
    for island in "ab":
        ledger.settle(island, Lease())
    assert [ledger.extend(island, 1000, 2) for island in "ab"] == [25, 19]
    ledger.settle("a", Lease(used=10, limit=25))
    ledger.close("a")
    assert (ledger.used, ledger.free) == (10, 71)


def test_islands_report_less_often_to_a_busy_archive():
    def run(call):
        return simulate(PLAN, ZDT1, 32, lambda f: np.full(len(f), 0.5), Costs(call=call))

    quick, busy = run(0.001), run(0.03)
    assert busy.calls < quick.calls / 2
    assert min(quick.utilisation, busy.utilisation) > 0.9


def test_a_roll_call_names_the_islands_that_have_not_reported_since_the_last():
    coordinator = Coordinator(PLAN, first_checkpoint(start_search(PLAN)))
    talks, quiet = IslandId(0), IslandId(1)
    coordinator.admit(talks)
    coordinator.admit(quiet)
    coordinator.handle(Island(PLAN, talks, 0).report(0))
    assert coordinator.roll_call() == [quiet]
    assert coordinator.roll_call() == [talks, quiet]
