import random
import tracemalloc

import pytest

from microga_ray.problem.evaluations import InvalidReturnError
from microga_ray.problem.simulators import logs
from microga_ray.problem.simulators.rules import parse_rules

DAT = """
 displacements (vx,vy,vz) for set TIP and time  0.5000000E+00

         9  1.0E-14 -7.000000E+00 -3.0E-09

 displacements (vx,vy,vz) for set TIP and time  0.1000000E+01

         9  2.0E-14 -1.400000E+01 -6.0E-09

 stresses (elem, integ.pnt.,sxx,syy) for set EALL and time  0.1000000E+01

         1   1 -1.0E+02  2.0E+01
         1   2 -1.6D+02-3.0E+01 L
         1   3  1.5-100  4.0E+01

 total mass for set EALL and time  0.1000000E+01

        6.280000E-03
"""
POLAR = """
 1 1 Reynolds number fixed          Mach number fixed
 Mach =   0.000     Re =     1.000 e 6

   alpha    CL        CD       CDp
  ------ -------- --------- ---------
"""
LINED_UP = " phi  gain  sense  phase\n   0   8.0  RIGHT   10.5\n  90  -3.5          20.5\n"
CSV = "time,solver,Cd [-],Lift force\n1,a,0.5,10\n2,b,0.25,20\n\n3,c,0.75,30\n"
LOG = " a = 1  CL =  0.5\n CD = 1.0D-02\n a = 2  CL = -.25\n CD = 0.2-101\n"
JSON = '{\n "results": {"stress": 12.5, "modes": [3, 9, 4], "a.b": "1.5D+01"},\n "stress": 1\n}'


@pytest.fixture
def read(tmp_path):
    def read(content, **rule):
        file = tmp_path / "out"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return parse_rules({"result": rule})["result"].read(file).value

    return read


CASES = [
    (DAT, {"after": "displacements", "column": 3}, -14),
    (DAT, {"after": "total  mass for set", "column": 1}, 6.28e-3),
    (DAT, {"after": "stresses", "column": 3}, 1.5e-100),
    (DAT, {"after": "stresses", "column": 4, "row": 2}, -30),
    (DAT, {"after": "stresses", "value": "abs(c3)", "take": "max"}, 160),
    (DAT, {"after": "stresses", "value": "sxx + syy", "take": "min"}, -190),
    (DAT, {"after": "stresses", "column": "syy", "take": "sum"}, 30),
    (POLAR + "  2.0 0.4 0.011 0.003\n", {"column": "CD"}, 0.011),
    (POLAR + "  2.0 0.4 0.011 0.003\n", {"after": "alpha", "column": "cl"}, 0.4),
    (CSV, {"column": "Cd", "take": "mean", "last": 2}, 0.5),
    (CSV, {"column": "Cd", "take": "first"}, 0.5),
    (CSV, {"column": 4, "take": "sum"}, 60),
    (CSV, {"value": "`Lift force` / Cd * pi / pi", "take": "max"}, 80),
    ("t;Cd\n1;0,5\n2;1,250\n", {"column": "Cd"}, 1.25),
    ("t\tnote\tCd\n1\t\t0.5\n", {"column": "Cd"}, 0.5),
    ("# t  Cd\n1 NaN\nrestarting from a file\n# t  Cd\n2 0.5\n", {"column": "Cd"}, 0.5),
    ("t,c1\n5,7\n", {"value": "c1"}, 7),
    ("0.1 (1 2 3) (4 5 6)\n", {"column": 5}, 4),
    ("| t | Cd |\n|---|---|\n| 1 | 0.5 |\n", {"column": "Cd"}, 0.5),
    ("x\n1 2\n\n3 4\n", {"after": "x", "column": 2}, 2),
    (LINED_UP, {"column": "phase", "take": "sum"}, 31),
    (" 0 8.0     10.5\n 9 3.5 1.0 20.5\n", {"column": 2, "take": "sum"}, 11.5),
    ("1.500-100.250\n", {"column": 2}, -100.25),
    (LOG, {"pattern": r"CL =\s*(\S+)"}, -0.25),
    (LOG, {"pattern": r"CL =\s*(\S+)", "take": "max"}, 0.5),
    (LOG, {"pattern": r"CD =\s*([\d.]+)"}, 2e-102),
    (LOG, {"pattern": r"CD =\s*([-+\d.E]+)", "take": "first"}, 0.01),
    (LOG, {"pattern": r"CL = +([\d.]+)"}, -0.25),
    (LOG, {"pattern": r"CL.*?([\d.]+)"}, -0.25),
    (LOG, {"pattern": r"a = (?P<a>\d) +CL = +(\S+)", "value": "a * c2"}, -0.5),
    (LOG, {"pattern": r"CD = (\S+)", "after": "a = 2", "take": "max"}, 2e-102),
    ("F = 1.5E+00-2.5E+00\n", {"pattern": r"F = (\S+)"}, 1.5),
    (JSON, {"path": "results.stress"}, 12.5),
    (JSON, {"path": "results.modes[0]"}, 3),
    (JSON, {"path": "results.modes", "take": "max"}, 9),
    (JSON, {"path": "results.a.b"}, 15),
    ('[INFO] start\n{"r": 1}\nchatter\n{"r": 3}\n', {"path": "r", "take": "mean"}, 2),
]


@pytest.mark.parametrize(("content", "rule", "value"), CASES, ids=range(len(CASES)))
def test_a_rule_reads_its_value_however_the_file_is_saved(read, content, rule, value):
    windows = content.replace("\n", "\r\n")
    for saved in (content, windows.encode("utf-8-sig"), windows.encode("utf-16")):
        assert read(saved, **rule) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("content", "rule", "message"),
    [
        (DAT, {"after": "displacment", "column": 1}, "no line holds.*nearest is 'displacements"),
        (DAT, {"after": "stresses", "column": 6}, "no column 6 in line 12"),
        (DAT, {"after": "stresses", "column": 1, "row": 4}, "no row 4"),
        (DAT, {"after": "displacements", "column": "vy"}, "give the column's number"),
        (DAT, {"column": 3}, "add `after`|with `after`"),
        (POLAR, {"column": "CL"}, "no rows of numbers"),
        (POLAR, {"after": "alpha", "column": 2}, "no rows of numbers"),
        (CSV, {"column": "Cdd"}, "no column 'Cdd'; the nearest is 'Cd"),
        (CSV + "4,d,", {"column": "Cd"}, "a row has 3 cells"),
        (CSV + "4,d,,40", {"column": "Cd"}, "'' is not a plain number"),
        ("a b\n1 2\nc d\n3 4\n", {"column": "b"}, "another table"),
        (LINED_UP, {"column": "sense"}, "'' is not a plain number"),
        (LINED_UP[:-8], {"column": "gain"}, "a row has 2 cells"),
        (" 0 8.0     10.5\n 9 3.5 1.0 20.5\n", {"column": 3}, "a row has 4 cells"),
        ("a a\n1 2\n", {"column": "a"}, "columns 1 and 2"),
        ("t x\n1 2.0\n2*******\n", {"column": "x"}, "did not fit its field .line 3"),
        ("t x\n1 2.0\n2 diverged\n", {"column": "x"}, "not a plain number"),
        ("t x\n1 NaN\n2 1\n", {"column": "x", "take": "max"}, "not a finite number"),
        ("1.0************ 4.0 5.0\n", {"column": 3}, "run together"),
        ("t;x\n1;1,234\n", {"column": "x"}, "ambiguous"),
        ("t;x\n0,5;1.234\n", {"column": "x"}, "ambiguous"),
        ("x\n0\n", {"value": "1 / x"}, "'1 / x' is inf"),
        (LOG + " CL =*******\n", {"pattern": r"CL = +([-\d.]+)"}, "did not fit"),
        (LOG + " CL = NaN\n", {"pattern": r"CL =\s*([-\d.]+)"}, "not a finite"),
        ("CL = 1,5\n", {"pattern": r"CL = ([\d.]+)"}, "ambiguous"),
        (LOG, {"pattern": r"CM = (\S+)"}, "nothing matches"),
        (JSON, {"path": "results.stres"}, "nearest is 'stress'"),
        (JSON, {"path": "results"}, "not a plain number"),
        (JSON[:-5], {"path": "stress"}, "JSON is broken"),
        ('{"r": true}', {"path": "r"}, "not a plain number"),
    ],
    ids=lambda each: str(each)[:15],
)
def test_what_is_missing_or_unclear_is_not_guessed(read, content, rule, message):
    with pytest.raises(InvalidReturnError, match=message):
        read(content, **rule)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"colum": 1}, "did you mean 'column'"),
        ({"column": 0}, "at least 1"),
        ({"column": 1, "take": "average"}, "unknown take"),
        ({"column": 1, "last": 5}, "say what to take"),
        ({"column": 1, "path": "a"}, "do not go together"),
        ({"after": "mass"}, "add column"),
        ({"pattern": "(a"}, "not a regular expression"),
        ({"pattern": "(a)", "column": 2}, "no column 2"),
        ({"file": "../out", "column": 1}, "inside the evaluation's folder"),
    ],
)
def test_a_wrong_rule_is_refused(rule, message):
    with pytest.raises(ValueError, match=f"read 'drag': .*{message}"):
        parse_rules({"drag": rule})


def test_nothing_is_lost_or_read_twice_between_the_pieces_of_a_file(read, monkeypatch):
    monkeypatch.setattr(logs, "_PIECE", 37)
    monkeypatch.setattr(logs, "_OVERLAP", 20)
    log = "".join(f"step\n x = {i}.25\n" for i in range(300))
    table = log + "the table\n" + "".join(f"{i} {i}.25\n" for i in range(300))
    total = sum(i + 0.25 for i in range(300))
    assert read(log, pattern=r"^step\s+x = (\S+)", take="sum") == total
    assert read(table, after="the table", column=2, take="sum") == total


@pytest.mark.parametrize("rule", [{"column": "x"}, {"pattern": r"^\d+ (\S+)"}])
def test_a_long_file_is_never_held_whole(read, rule, monkeypatch):
    monkeypatch.setattr(logs, "_PIECE", 2**14)
    content = b"step x\n" + (b"1 2.5" + b" " * 500 + b"\n") * 8000
    tracemalloc.start()
    try:
        assert read(content, take="mean", **rule) == 2.5
        assert tracemalloc.get_traced_memory()[1] < len(content) / 4
    finally:
        tracemalloc.stop()


JUNK = [
    *b'\n \t , ; | " # ( ) [ { } - + . E D e 0 9 * *** NaN \0 \xff \xff\xfe \r 1e999'.split(b" ")
]


def fuzz_readers(read, seed, count):
    """How many of some damaged files give a number. The others must give a reason."""
    rng, numbers = random.Random(seed), 0
    for _ in range(count):
        content, rule, _ = rng.choice(CASES)
        data = bytearray(rng.choice([content] * 5 + [rng.choice(CASES)[0]]).encode())
        for _ in range(rng.randint(1, 6)):
            at = rng.randrange(len(data) + 1)
            junk = rng.choice([*JUNK, b" "]) * rng.choice([1, 1, 1, 2, 3000])
            data[at : at + rng.choice([0, 1, 5])] = junk
        try:
            assert abs(read(bytes(data), **rule)) < float("inf")
            numbers += 1
        except InvalidReturnError:
            pass
    return numbers


def test_no_damage_to_a_file_crashes_its_reader(read):
    assert 100 < fuzz_readers(read, 1, 1000) < 900
