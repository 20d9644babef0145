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
    true, found = (each * result._schema.signs for each in (mg.catalog.true_front(name), result.F))
    found, true = (indicators.scaled(each, true) for each in (found, true))
    assert indicators.epsilon(true, found) < 0.003
    assert indicators.igd_plus(found, true) < 0.01
