import numpy as np
import pytest

import microga_ray as mg
from microga_ray import indicators

SAMPLES = ["BNH", "OSY", "TNK", "Welded_Beam", "Kursawe", "DTLZ1", "DTLZ2", "DTLZ7"]
SAMPLES += ["ZDT1", "ZDT2", "ZDT3", "ZDT4", "ZDT6"]
FRONTS = {f"zdt{n}": f"ZDT{n}.pf" for n in (1, 2, 3, 4, 6)} | {
    f"dtlz{n}": f"DTLZ{n}.3D.csv" for n in (1, 2, 7)
}
FRONTS |= {"kursawe": "Kursawe.pf", "osy": "Osyczka2.pf", "tnk": "Tanaka.pf"}


# Worked out from the published formulas, at designs where they come out in closed form.
DERIVED = [
    ("paper1", [0.5, 0.6], [0.5, 2.4]),
    ("paper1", [0.5, 0.2], [0.5, 2 - 1.6 / np.e]),
    *(("paper2", [x], [f, (x - 5) ** 2]) for x, f in [(-2, 2), (2.5, 0.5), (3.5, 0.5), (6, 2)]),
    ("paper3", [0.5, 1], [0.5, 1]),
    ("paper4", [[1, 1, 0, 0] * 7], [13, 14]),
    ("paper5", [0, -1, 0], [-20 * np.exp(-0.2), 1 - 5 * np.sin(1) ** 3]),
    ("kursawe", [0, 2, 0], [-20 * np.exp(-0.4), 2**0.8 + 5 * np.sin(8)]),
    ("zdt1", [0.25] + [1 / 3] * 29, [0.25, 3]),
    ("zdt2", [0.5] + [1 / 3] * 29, [0.5, 3.9375]),
    ("zdt3", [0.25] + [1 / 3] * 29, [0.25, 2.75]),
    ("zdt4", [0.5, 1] + [0] * 8, [0.5, 1]),
    ("zdt6", [0.25] + [1 / 81] * 9, [1 - 1 / np.e, 4 - (1 - 1 / np.e) ** 2 / 4]),
    ("dtlz1", [0.2, 0.25, 0.6] + [0.5] * 4, [0.05, 0.15, 0.8]),
    ("dtlz2", [1 / 3, 0.5, 1] + [0.5] * 9, [1.25 * 0.375**0.5, 1.25 * 0.375**0.5, 0.625]),
    ("dtlz7", [0.5, 1 / 6] + [1 / 9] * 20, [0.5, 1 / 6, 9 - 1 / 3]),
    ("bnh", [2, 1], [20, 25, -0.6, 1 - 52 / 7.7]),
    ("osy", [1, 3, 2, 1, 4, 2], [-45, 35, -1, -1 / 3, 0, -5, -0.5, 0.25]),
    ("tnk", [1, 1], [1, 1, -0.9, 0]),
    ("welded_beam", [1, 2, 2, 1], [3.74894, 0.2744, None, 3.2, 0, None]),
]


@pytest.mark.parametrize(("name", "design", "expected"), DERIVED, ids=[each[0] for each in DERIVED])
def test_values_match_those_worked_out_from_the_formulas(name, design, expected):
    found = mg.catalog.get(name).evaluate(design).values()
    for value, wanted in zip(found, expected, strict=True):
        assert wanted is None or value == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("name", "gap"),
    [
        ("zdt1", lambda a, b: 1 - a**0.5 - b),
        ("zdt2", lambda a, b: 1 - a**2 - b),
        ("zdt3", lambda a, b: 1 - a**0.5 - a * np.sin(10 * np.pi * a) - b),
        ("zdt4", lambda a, b: 1 - a**0.5 - b),
        ("zdt6", lambda a, b: 1 - a**2 - b),
        ("dtlz1", lambda a, b, c: a + b + c - 0.5),
        ("dtlz2", lambda a, b, c: a**2 + b**2 + c**2 - 1),
        ("dtlz7", lambda a, b, c: 6 - sum(f + f * np.sin(3 * np.pi * f) for f in (a, b)) - c),
    ],
)
def test_a_true_front_satisfies_its_equation(name, gap):
    front = mg.catalog.true_front(name)
    assert np.ptp(front, axis=0).min() > 0.49
    assert np.abs(gap(*front.T)).max() < 1e-9


@pytest.mark.parametrize("name", SAMPLES)
def test_values_match_the_reference_samples(name, reference):
    x, f = (np.loadtxt(reference / "samples" / f"{name}.{part}") for part in "xf")
    problem = mg.catalog.get(name.lower(), variables=x.shape[1])
    outputs = problem.function(x)
    assert outputs[:, : f.shape[1]] == pytest.approx(f, rel=1e-6)
    if problem.constraints:
        violation = np.loadtxt(reference / "samples" / f"{name}.cv")
        assert ((outputs[:, 2:] <= 0).all(axis=1) == (violation <= 0)).all()


@pytest.mark.parametrize("name", FRONTS)
def test_fronts_match_the_reference_fronts(name, reference):
    theirs = np.loadtxt(
        (reference / "fronts" / FRONTS[name]).read_text().replace(",", " ").splitlines()
    )
    ours, theirs = (
        indicators.scaled(each, theirs) for each in (mg.catalog.true_front(name), theirs)
    )
    assert max(indicators.igd_plus(ours, theirs), indicators.igd_plus(theirs, ours)) < 0.01


@pytest.mark.parametrize(
    "name", ["paper1", "paper2", "paper3", "paper4", "paper5", "bnh", "welded_beam"]
)
def test_a_long_search_approaches_the_true_front_and_does_not_pass_it(name):
    result = mg.optimize(name, evaluations=50_000, screening=False, seed=1)
    true, found = (
        each * result.data.schema.signs for each in (mg.catalog.true_front(name), result.F)
    )
    found, true = (indicators.scaled(each, true) for each in (found, true))
    assert indicators.epsilon(true, found) < 0.003
    assert indicators.igd_plus(found, true) < 0.01
