"""The report in a real browser."""

import numpy as np
import pytest

import microga_ray as mg
from tests.helpers import array_problem, beam_problem, curve
from tests.results.pages import brush, listed, plotted

MARKUP = "</script><img src=x onerror=alert(1)><a href='x'>%{x}$a$"
BASELINE = {"width": 8, "plies": 4, "material": "steel"}


@pytest.fixture(scope="module")
def beam():
    return mg.optimize(beam_problem(), evaluations=120, initial=[BASELINE], history=True, seed=1)


def test_the_suggestion_and_the_baseline_are_marked_and_the_table_sorts(view, beam):
    page, knee = view(beam), beam.pick()
    assert plotted(page, "suggested") == pytest.approx([knee["mass"]])
    assert plotted(page, "baseline") == pytest.approx([7.8 * 8 * 4])
    assert "Against the baseline, mass is" in page.inner_text("#baseline")
    marked = page.locator("#designs .suggested td").first.get_attribute("data-value")
    assert beam.history["mass"][int(float(marked))].as_py() == knee["mass"]
    behind = [plotted(page, name) for name in ("front", "dominated", "infeasible")]
    assert all(behind)
    assert sum(map(len, behind)) + len(plotted(page, "nondominated")) == 120
    for reverse in (False, True):
        page.locator("#designs th", has_text="width").click()
        assert listed(page, "width") == sorted(beam.front["width"].to_pylist(), reverse=reverse)


def test_brushing_filters_the_figures_and_the_table(view, beam):
    page, front = view(beam), beam.front.to_pylist()
    brush(page, "material", 0.6, 1.02)
    brush(page, "plies", 0.5, 1.02)  # between 4 and 5
    kept = [row["mass"] for row in front if row["material"] == "alu" and row["plies"] >= 5]
    assert 0 < len(kept) < len(front)
    assert listed(page, "mass") == kept
    assert plotted(page, "front") == pytest.approx(kept)
    assert page.locator("#parallel .in").count() == len(kept)
    assert "material alu and plies from 4." in page.inner_text("#count")
    page.click("#clear")
    assert len(listed(page, "mass")) == len(plotted(page, "front")) == len(front)


def test_a_design_can_be_set_beside_the_suggested_one(view, beam):
    page = view(beam)
    page.locator("#designs tbody tr").first.click()
    assert plotted(page, "selected") == pytest.approx([beam.F[0, 0]])
    mass, *_, cells = page.locator("#suggested td.selected").all_inner_texts()
    assert float(mass) == pytest.approx(beam.F[0, 0], rel=1e-3)
    assert int(cells) == beam.front["cells"][0].as_py()


def test_the_toolbar_shares_nothing_and_covers_nothing(view, beam):
    page = view(beam)
    titles = page.locator(".modebar-btn").evaluate_all("all => all.map(b => b.dataset.title)")
    assert "Zoom" in titles
    assert not [title for title in titles if "share" in title.lower()]
    tools, legend = (
        page.locator(f"#scatter .{name}").bounding_box() for name in ("modebar", "legend")
    )
    assert tools["y"] + tools["height"] < legend["y"]
    page.set_viewport_size({"width": 400, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 400")


def test_three_objectives_can_be_seen_in_depth(view):
    result = mg.optimize(
        mg.catalog.get("dtlz2", objectives=3, variables=4), evaluations=200, screening=False
    )
    page = view(result)
    page.select_option("[data-axis=z]", "f3")
    page.locator("#scatter .gl-container canvas").wait_for(state="attached")
    assert plotted(page, "front", "z") == pytest.approx(result.F[:, 2])


def test_one_objective_and_variables_that_are_lists(view):
    variables = {"bits": mg.Bits(6), "order": mg.Permutation(4), "size": mg.Real(1, 99, log=True)}

    def objective(bits, order, size):
        return {"f1": sum(bits) + size, "f2": order[0] - np.log(size) - bits[0]}

    for objectives in (1, 2):
        problem = mg.Problem(objective, variables=variables, objectives=objectives)
        result = mg.optimize(problem, evaluations=80, history=True, screening=False, seed=1)
        page = view(result)
        assert plotted(page, "front", "y") == pytest.approx(result.F[:, -1], rel=1e-5)
        assert " ".join(map(str, result.pick()["order"])) in page.inner_text("#suggested")


def test_a_conditional_variable_is_brushed_by_its_unit_or_as_inactive(view):
    problem = mg.Problem(
        lambda shape, size, wall: (size * (wall or 4), 1 / size / (wall or 4) ** 0.5),
        variables={
            "shape": mg.Choice(["bar", "tube"]),
            "size": mg.Real(1, 2),
            "wall": mg.Real(1, 2, unit="mm", when="shape == 'tube'"),
        },
        objectives={"mass": "min", "sag": "min"},
        units={"mass": "kg"},
    )
    result = mg.optimize(problem, evaluations=80, history=True, screening=False, seed=1)
    page, bars = view(result), [row for row in result.front.to_pylist() if row["wall"] is None]
    assert " kg and sag" in page.inner_text("#result .answer")
    brush(page, "wall [mm]", -0.16, -0.09)
    assert "wall inactive" in page.inner_text("#count")
    assert listed(page, "mass [kg]") == [row["mass"] for row in bars] != []


def test_names_options_and_errors_stay_text(view):
    def objective(**design):
        if design["x"] > 0.8:
            raise ValueError(MARKUP)
        return {MARKUP: design["x"], "f2": -design["x"], f"c{MARKUP}": 0, f"e{MARKUP}": MARKUP}

    problem = mg.Problem(
        objective,
        variables={"x": mg.Real(0, 1), f"v{MARKUP}": mg.Choice([MARKUP, "<b>b</b>"])},
        objectives={MARKUP: "min", "f2": "min"},
        constraints={f"c{MARKUP}": "<= 1"},
        units={"f2": MARKUP},
        name=MARKUP,
    )
    page = view(mg.optimize(problem, evaluations=60, history=True, seed=1, screening=False))
    page.select_option("[data-axis=colour]", index=4)
    page.locator("#scatter .point").last.hover(force=True)
    page.locator("#scatter .hovertext").wait_for()
    assert page.locator("main img, main a, main script:not(#figures)").count() == 0
    places = ["h1", "#failures", "#designs", "#suggested", "#constraints", "#importance"]
    for place in [*places, ".xtitle", ".ytitle", "#scatter .hovertext", "#parallel", "figcaption"]:
        assert any("</script><img" in text for text in page.locator(place).all_text_contents())
    assert "<b>b</b>" in page.text_content("#tried")


def test_an_empty_front_is_drawn_against_its_limit(view):
    problem = array_problem(lambda x: (*curve(x), 1 + x[0]), constraints=1)
    result = mg.optimize(problem, evaluations=50, history=True)
    page = view(result)
    assert "No design is feasible" in page.inner_text("#result")
    assert "No design met g1 ≤ 0" in page.inner_text("#limits")
    nearest = result.least_violating["g1"].to_pylist()
    assert plotted(page, "least violating", "y") == pytest.approx(nearest)
