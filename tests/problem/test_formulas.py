import math
import pickle
import random

import numpy as np
import pytest

from microga_ray.problem.formulas.derived import parse_derived, with_derived
from microga_ray.problem.formulas.formula import Formula
from microga_ray.problem.formulas.kinds import CONDITION, REAL, WHOLE, Kind

KINDS = {
    "x": REAL,
    "n": WHOLE,
    "gone": REAL,
    "yield": REAL,
    "µ": REAL,
    "wall thickness": REAL,
    "shape": Kind("text", ("bar", "tube")),
    "bits": Kind("list", length=3),
}
VALUES = {"x": 2.5, "n": 3.0, "gone": math.nan, "yield": 4.0, "µ": 0.5, "wall thickness": 7.0}
VALUES = {name: np.array([value]) for name, value in VALUES.items()}
VALUES |= {"shape": np.array(["tube"], object), "bits": np.array([[1.0, 0, 1]])}


@pytest.mark.parametrize(
    ("text", "value", "kind"),
    [
        ("-x**2 + 7 // 2 - 7 % 4", -6.25, REAL),
        ("2 * n**2", 18, WHOLE),
        ("n / 3", 1, REAL),
        ("ceil(x) + round(x) + max(n, 1, 2)", 8, WHOLE),
        ("round(sqrt(2), 3) + log(8, 2) + cos(pi) + hypot(3, 4)", 8.414, REAL),
        ("yield * µ\n + `wall thickness`", 9, REAL),
        ("1 < x ≤ n and not shape == 'bar'", 1, CONDITION),
        ("shape in ('bar', 'tube') and n not in [1, 2]", 1, CONDITION),
        ("gone if shape == 'bar' else x", 2.5, REAL),
        ("'PIPE' if shape != 'bar' else 'CIRC'", "PIPE", Kind("text", ("PIPE", "CIRC"))),
        ("sum(bits) + bits[1]", 2, WHOLE),
        ("gone > 1 or x > 1", 1, CONDITION),
        ("gone > 1 and x < 1", 0, CONDITION),
        ("gone == None and x != None", 1, CONDITION),
        ("not gone > 1", math.nan, CONDITION),
        ("1 if sqrt(-x) > 1 else 2", math.nan, WHOLE),
        ("min(x, gone)", math.nan, REAL),
        ("n**n**n**n", math.inf, REAL),
    ],
)
def test_a_formula_gives_its_value(text, value, kind):
    formula = pickle.loads(pickle.dumps(Formula(text)))
    assert formula.kind(KINDS) == kind
    assert np.ravel(formula(VALUES))[0] == pytest.approx(value, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x.real", "holds only"),
        ("(1).__class__", "holds only"),
        ("[x for x in bits]", "not a formula"),
        ("open('secret')", "unknown function 'open'"),
        ("__import__('os')", "unknown function"),
        ("sqrt(x=2)", "holds only"),
        ("9**9**9**9", "power in it is too large"),
        ("1" + "0" * 400, "number in it is too large"),
        ("'a' * 10**9", "not a number"),
        ("-" * 5000 + "x", "deep"),
        ("x" * 10_001, "limit is 10,000"),
        ("x^2", r"write a power as \*\*"),
        ("shape = 'bar'", "compare with =="),
        ("2 x", "not a formula"),
        ("yeild + 1", "unknown name 'yeild'; did you mean 'yield'"),
        ("shape == 'tub'", "unknown option 'tub'; did you mean 'tube'"),
        ("shape == tube", "unknown name 'tube'"),
        ("n == '3'", "text with a number"),
        ("bits[3]", "no item 3"),
        ("atan2(x)", "takes 2"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_no_formula_is_refused_with_the_reason(text, message):
    with pytest.raises(ValueError, match=message):
        Formula(text).kind(KINDS)


def test_derived_formulas_may_come_in_any_order_but_not_in_a_circle():
    derived = parse_derived({"c": "b + 1", "b": "2 * a", "a": "n"})
    assert list(derived) == ["a", "b", "c"]
    assert with_derived(KINDS, derived)["c"] == WHOLE
    with pytest.raises(ValueError, match="circle, as 'a' needs 'b' needs 'a'"):
        parse_derived({"a": "b + 1", "b": "a", "c": "1"})


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice(["x", "n", "1.5", "0", "2.0"])
    a, b, c = (random_formula(rng, rng.randrange(depth)) for _ in range(3))
    forms = [f"({a} {sign} {b})" for sign in ("+", "-", "*", "/", "%", "//", "<", ">=", "==")]
    forms += [f"({a} if {b} else {c})", f"(not {a})", f"min({a}, {b})", f"abs(-{a})"]
    return rng.choice([*forms, f"({a} < {b} <= {c} or {a} > {c})"])


def test_random_formulas_agree_with_python():
    rng, compared = random.Random(1), 0
    for _ in range(500):
        text = random_formula(rng, 4)
        try:
            expected = eval(text, {"x": 2.5, "n": 3})
        except ZeroDivisionError:
            continue
        assert np.ravel(Formula(text)(VALUES))[0] == expected, text
        compared += 1
    assert compared > 250


SIGNS = "+ - * ** / // % ( ) ( ) [ ] , . : < == != ' \" ` \\ \0 é ² ٣ @ ~ _0_"
TERMS = "0 1 9 1e308 1j 0x1 'bar' None True pi if else and or not in is max sum round pow"
WORDS = [*KINDS, *SIGNS.split(), *TERMS.split()]


def fuzz_formulas(seed, count):
    """How many of some random strings are formulas. Any other raises nothing but a ValueError."""
    rng, accepted = random.Random(seed), 0
    for _ in range(count):
        words = random_formula(rng, 2).replace("(", "( ").replace(")", " )").split()
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(words))
            words[at : at + rng.randint(0, 1)] = [rng.choice(WORDS)]
        try:
            formula = Formula(rng.choice([" ", " ", ""]).join(words))
            kind = formula.kind(KINDS)
        except ValueError:
            continue
        assert np.size(formula(VALUES)) == 1
        assert kind != CONDITION or np.size(formula.shortfall(VALUES)) == 1
        accepted += 1
    return accepted


def test_no_text_crashes_the_formulas():
    assert fuzz_formulas(1, 3000) > 100
