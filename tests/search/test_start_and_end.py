import numpy as np
import pytest

import microga_ray as mg
from microga_ray.problem.evaluations import Evaluations
from microga_ray.search.designs.points import GIVEN
from microga_ray.search.plan import Plan
from microga_ray.search.start import start_search
from microga_ray.search.termination import Termination
from tests.helpers import array_problem

QUICK = {"seed": 1, "screening": False, "history": True}


@pytest.mark.parametrize("algorithm", ["adaptive", "paper"])
def test_enough_known_results_take_the_place_of_the_first_sample(algorithm):
    def run(evaluations, **options):
        options = QUICK | options
        return mg.optimize(array_problem(), evaluations=evaluations, algorithm=algorithm, **options)

    cold, warm = run(10), run(10, initial=run(300, seed=2))
    assert set(warm.history["x1"].to_pylist()).isdisjoint(cold.history["x1"].to_pylist())


@pytest.mark.parametrize("retries", [0, 1, 3])
def test_a_design_that_always_fails_is_tried_once_more_for_each_retry(retries):
    problem = mg.Problem(lambda a: 1 / a, variables={"a": mg.Integer(0, 5)}, objectives=1)
    result = mg.optimize(problem, retries=retries, **QUICK)
    assert (result.status, result.failures, result.evaluations) == (
        "exhausted",
        1 + retries,
        6 + retries,
    )


@pytest.mark.parametrize(("gain", "status"), [(0.0005, "stalled"), (0.002, None)])
def test_a_run_stalls_below_a_thousandth_of_its_hypervolume(gain, status):
    plan = Plan(array_problem(variables=1).schema, mg.Adaptive(), 1, stall=10)
    search, termination = start_search(plan), Termination(plan, 0)
    # The two ends cover 0.21 of the scaled box. A design between them adds a square.
    middle = 1 - (0.21 * gain) ** 0.5
    for used, outputs in ((10, [[0.0, 1], [1, 0]]), (20, [[middle, middle]])):
        results = Evaluations(np.array(outputs)[:, :1], np.array(outputs), {})
        search.observe_known(plan.points(results, GIVEN))
        found = termination.status(used, 0, search.memory.archive)
    assert found == status
