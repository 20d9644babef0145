"""What the report says, on runs whose answers are known."""

import re

import numpy as np
import pytest

import microga_ray as mg
from tests.helpers import array_problem, curve
from tests.results.pages import words


def told(function, designs, **problem):
    """A result whose history is exactly these designs."""
    optimizer = mg.Optimizer(mg.Problem(function, **problem), seed=1)
    for design in designs:
        optimizer.tell(design, function(**design))
    return optimizer.result()


def grid(count):
    steps = np.linspace(0, 1, count).round(6).tolist()
    return [{"a": a, "b": b} for a in steps for b in steps]


SQUARE = {"variables": {"a": mg.Real(0, 1), "b": mg.Real(0, 1)}, "objectives": 2}


def plate(size, waste):
    return {"mass": 10 * size + waste, "stiffness": 5 * size}


@pytest.mark.parametrize(
    ("baseline", "constraints", "expected"),
    [
        ((2, 20), {}, "mass is 50% lower at equal or better stiffness"),
        ((2, 20), {}, "stiffness is 100% higher at equal or better mass"),
        ((2, 0), {}, "The baseline is itself on the front"),
        ((2, 20), {"mass": "<= 30"}, "infeasible: its mass is 40, and must be ≤ 30"),
        ((5, 0), {"mass": "<= 30"}, "No design on the front beats the baseline"),
    ],
)
def test_the_front_is_set_against_the_baseline(baseline, constraints, expected, tmp_path):
    problem = mg.Problem(
        plate,
        variables={"size": mg.Integer(1, 5), "waste": mg.Choice([0, 20])},
        objectives={"mass": "min", "stiffness": "max"},
        constraints=constraints,
    )
    result = mg.optimize(problem, initial=[baseline], output=tmp_path / "run")
    for each in (result, mg.load(tmp_path / "run")):
        assert expected in words(each, tmp_path, "result")
    assert "every possible design" in words(result, tmp_path, "convergence")


def test_a_warm_start_is_no_baseline(tmp_path):
    first = mg.optimize(array_problem(), evaluations=30, history=True, screening=False)
    second = mg.optimize(array_problem(), evaluations=10, history=True, initial=first)
    assert "aseline" not in words(second, tmp_path, "result")
    assert "10 evaluations and 30 given at the start" in words(second, tmp_path, "tried")


def test_failures_are_located_only_where_they_gather(tmp_path):
    def corner(a, b):
        return None if a > 0.65 and b < 0.25 else (a, b)

    text = words(told(corner, grid(11), **SQUARE), tmp_path, "tried")
    assert "Where b ≤ 0.2 and a ≥ 0.7, 12 of 12 evaluations failed" in text
    assert "Elsewhere, 0 of 109" in text
    random = np.random.default_rng(1)
    scattered = told(lambda a, b: None if random.random() < 0.2 else (a, b), grid(11), **SQUARE)
    assert "do not gather clearly" in words(scattered, tmp_path, "tried")


def test_bounds_constraints_and_trends_are_named(tmp_path):
    def wedge(a, b):
        return {"f1": a, "f2": 2 - a - b, "tight": a, "loose": b}

    limits = {"tight": "<= 0.8", "loose": "<= 5"}
    result = told(wedge, grid(11), **SQUARE, constraints=limits)
    text = words(result, tmp_path, "limits")
    assert "upper bound of b (9 of 9 designs) and the limit on tight (1 of 9 designs)." in text
    assert "loose ≤ 5 0 of 9" in text
    expected = "As f1 rises from 0 to 0.8, a rises from 0 to 0.8. Little changes in b."
    assert expected in words(result, tmp_path, "front")


def test_a_limit_that_rules_out_better_designs_is_named_though_none_is_at_it(tmp_path):
    result = told(lambda a, b: (a, 1 - a - b, b), grid(3), **SQUARE, constraints={"g": "<= 0.7"})
    assert "presses against the lower bound of a (1 of 3 designs), " in words(
        result, tmp_path, "limits"
    )
    assert "and the limit on g." in words(result, tmp_path, "limits")


@pytest.mark.parametrize(
    ("order", "answer"),
    [(slice(None), "Probably not"), (slice(None, None, -1), "Yes"), (slice(9), "cannot show")],
)
def test_whether_to_run_longer_follows_when_the_front_was_found(order, answer, tmp_path):
    designs = grid(8)[order]  # the front is where a is 0
    result = told(lambda a, b: (b + a, 1 - b + a), designs, **SQUARE)
    assert answer in words(result, tmp_path, "convergence")


def test_a_run_without_a_history_says_what_it_lacks(tmp_path):
    result = mg.optimize(array_problem(), evaluations=100, screening=False)
    assert "kept no history" in words(result, tmp_path, "tried")
    assert "we suggest a design, with" in words(result, tmp_path, "result")


def test_a_long_history_is_thinned_but_counted_in_full(tmp_path):
    result = mg.optimize("zdt1", evaluations=100_000, screening=False, history=True)
    answer = re.search(r"100,000 evaluations: (.*?)\. ", words(result, tmp_path, "tried"))[1]
    assert sum(int(n.replace(",", "")) for n in re.findall(r"\d[\d,]*", answer)) == 100_000
    assert (tmp_path / "report.html").stat().st_size < 15e6


def test_a_run_in_which_everything_failed_has_a_report(tmp_path):
    with pytest.raises(mg.ObjectiveError) as caught:
        mg.optimize(array_problem(lambda x: curve(x) / 0), history=True)
    assert "No evaluation has a result" in words(caught.value.result, tmp_path, "result")
    assert "TypeError" in words(caught.value.result, tmp_path, "tried")


def test_a_run_that_is_still_going_has_a_report(tmp_path):
    pages = []

    def look(_):
        if (now := mg.load(tmp_path / "run")).evaluations and len(now.F):
            pages.append(now.report().read_text(encoding="utf-8"))
        return pages

    mg.optimize("zdt1", evaluations=10**6, screening=True, output=tmp_path / "run", callback=look)
    assert "<b>running</b>" in pages[0]


def test_warnings_come_before_any_number(tmp_path):
    result = mg.optimize(array_problem(), evaluations=20)
    result.data.record.warnings.append("the <b>simulator</b> changed")
    escaped = "the &lt;b&gt;simulator&lt;/b&gt; changed"
    page = result.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index(escaped) < page.index("What do I get?")
    assert escaped in result._repr_html_()


def test_an_empty_front_names_the_bounds_and_limits_of_the_nearest_designs(tmp_path):
    result = told(lambda a, b: (a, b, 2 - a), grid(11), **SQUARE, constraints={"g": "<= 0.5"})
    assert "a upper, 1 10 of 10" in words(result, tmp_path, "limits")
    assert "1 breaks the limit" in words(result, tmp_path, "result")


def test_designs_that_a_changed_problem_no_longer_allows_are_set_apart(tmp_path):
    def lab(low, **more):
        problem = mg.Problem(variables={"a": (0, 1), "b": (low, 1)}, objectives=2, **more)
        return mg.Optimizer(problem, output=tmp_path / "run", seed=1)

    lab(0).tell(grid(5), [(each["a"], 1 - each["a"] + each["b"]) for each in grid(5)])
    lab(0.5, require=["a < 0.9"]).ask(2)
    result = mg.load(tmp_path / "run")
    expected = "25 evaluations: 4 on the front, 8 dominated and 13 disallowed by a later change"
    assert expected in words(result, tmp_path, "tried")
    assert "the problem changed after 25 evaluations (variable 'b'" in words(
        result, tmp_path, "search"
    )
    assert "<b>2</b>pending" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_noisy_front_is_stated_as_estimates_against_the_baselines_mean(tmp_path):
    random = np.random.default_rng(0)
    problem = mg.Problem(**SQUARE)
    baseline = [{"a": 0.5, "b": 1, "f1": 0.5, "f2": f2} for f2 in (1.46, 1.5, 1.57)]
    optimizer = mg.Optimizer(problem, noisy=True, initial=baseline, seed=1)
    for design in 2 * grid(4):
        exact = design["a"], 1 - design["a"] + design["b"]
        optimizer.tell(design, random.normal(exact, 0.02))
    result = optimizer.result()
    knee, text = result.pick(), words(result, tmp_path, "result")
    assert f"{knee['f2']:.4g} ± {knee['f2_se']:.2g}" in text
    assert "lower 1.51 " in text and "The baseline rests on 3 results" in text
    assert f"spent on the front's {len(result.front)} designs" in words(result, tmp_path, "tried")


def test_a_skipped_simulation_is_infeasible_and_no_failure(tmp_path):
    def skipping(a, b):
        return (np.inf, np.inf, a) if a > 0.5 else (a, 1 - a + b, a)

    result = told(skipping, grid(5), **SQUARE, constraints={"g": "<= 0.5"})
    assert "12 dominated and 10 infeasible." in words(result, tmp_path, "tried")
    assert re.search(r"g ≤ 0.5 1 of 3 within \S+ 0.5 10 0", words(result, tmp_path, "limits"))
