"""Each value goes through every form in which it can be returned, and must be read alike."""

import math
import sqlite3
from collections import namedtuple
from dataclasses import make_dataclass
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import numba
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import microga_ray as mg
from microga_ray.execution.evaluator import Evaluator

NAMES = ["mass", "cost"]
FAILS = "fails"


def problem_of(function=None, objectives=NAMES, **options):
    return mg.Problem(function, bounds=[(0, 1)], objectives=objectives, **options)


def evaluated(function, count=1, **options):
    """Each design's outputs as a run would record them."""
    (outcome,) = Evaluator(problem_of(function, **options)).run(np.zeros((count, 1)))
    failed = {row for row, note in outcome.notes.items() if note.status != "ok"}
    assert {outcome.notes[row].status for row in failed} <= {"invalid"}
    return [FAILS if row in failed else each for row, each in enumerate(outcome.outputs.tolist())]


def told(designs, results):
    optimizer = mg.Optimizer(problem_of(), algorithm="paper")
    try:
        optimizer.tell(designs, results)
    except ValueError:
        return [FAILS]
    rows = optimizer.result().history.to_pylist()
    return [FAILS if row["error"] else [row["mass"], row["cost"]] for row in rows]


NUMBERS = [2, np.float16(2), np.uint8(2), Decimal(2), Fraction(2), np.array(2.0), np.array([2.0])]
NUMBERS += [pa.scalar(2), xr.DataArray(2.0), np.ma.array(2.0, mask=False)]
MISSING = [None, math.nan, pd.NA, pd.NaT, np.ma.masked, np.ma.array(2.0, mask=True)]
MISSING += [np.ma.array([2.0], mask=True), pa.scalar(None, pa.float64()), Decimal("NaN")]
NOT_REAL = [2j, np.complex128(2 + 1j), np.complex64(2 + 1j), np.clongdouble(1j), np.array(2 + 1j)]
NOT_REAL += ["2", np.str_("2"), b"2", np.timedelta64(2, "ns"), np.datetime64(2, "ns"), 10**400]


def objects(*values):
    return np.fromiter(values, object)


@pytest.mark.parametrize(
    ("value", "expected"),
    [(each, [1, 2]) for each in NUMBERS] + [(each, FAILS) for each in MISSING + NOT_REAL],
    ids=lambda each: repr(each)[:24],
)
def test_a_value_is_read_alike_in_every_form(value, expected):
    for row in ((1, value), [1, value], objects(1, value), {"cost": value, "mass": 1}):
        assert evaluated(lambda x, row=row: row) == told([0], row) == [expected]
        batch = [[3, 4], row, [5, 6]]
        assert evaluated(lambda x, b=batch: b, 3, vectorized=True) == [[3, 4], expected, [5, 6]]
    three = evaluated(lambda x: (1, value, 0), constraints=1)
    assert three == [FAILS if expected == FAILS else [1, 2, 0]]
    columns = {"mass": np.array([3, 1, 5]), "cost": objects(4, value, 6)}
    for batch in (columns, tuple(columns.values())):
        assert evaluated(lambda x, b=batch: b, 3, vectorized=True) == [[3, 4], expected, [5, 6]]


@pytest.mark.parametrize("kind", [complex, str, "m8[ns]"])
def test_an_array_of_anything_but_real_numbers_is_refused(kind):
    assert evaluated(lambda x: np.ones(2, kind)) == [FAILS]
    assert evaluated(lambda x: np.ones((3, 2), kind), 3, vectorized=True) == [FAILS] * 3


def database_row(cells):
    connection = sqlite3.connect(":memory:")
    connection.row_factory = sqlite3.Row
    return connection.execute(f"select {','.join(f'{v} {k}' for k, v in cells.items())}").fetchone()


def structured(columns):
    return np.rec.fromarrays(list(columns.values()), names=list(columns))


RECORDS = {
    "namedtuple": lambda cells: namedtuple("Row", cells)(**cells),
    "dataclass": lambda cells: make_dataclass("Row", cells)(**cells),
    "namespace": lambda cells: SimpleNamespace(**cells),
    "series": pd.Series,
    "record": lambda cells: structured({k: [v] for k, v in cells.items()})[0],
    "0-d structured": lambda cells: np.array(tuple(cells.values()), [(k, float) for k in cells]),
    "data array": lambda cells: xr.DataArray(list(cells.values()), {"output": list(cells)}),
    "database row": database_row,
}
TABLES = {
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "arrow": pa.table,
    "arrow batch": pa.record_batch,
    "arrow structs": lambda columns: pa.array(pa.table(columns).to_pylist()),
    "polars structs": lambda columns: pl.DataFrame(columns).to_struct(),
    "structured": structured,
    "data array": lambda columns: xr.DataArray(pd.DataFrame(columns)),
    "data array, transposed": lambda columns: xr.DataArray(pd.DataFrame(columns).T),
    "dataset": lambda columns: xr.Dataset({k: ("design", v) for k, v in columns.items()}),
    "dict": dict,
}
LABELS = [
    ({"cost": 2, "mass": 1}, [1, 2]),
    ({"cells": 7, "cost": 2, "mass": 1}, [1, 2]),
    ({"cost": 2, "weight": 1}, FAILS),
    ({"mass": 1, "volume": 2}, FAILS),
    ({"Cost": 2, "Mass": 1}, FAILS),
    ({"price": 2, "weight": 1}, FAILS),
]


@pytest.mark.parametrize("kind", RECORDS)
def test_a_record_is_read_by_name_or_refused(kind):
    for cells, expected in LABELS:
        row = RECORDS[kind](cells)
        assert evaluated(lambda x, row=row: row) == told([0], row) == [expected]
        assert evaluated(lambda x, row=row: [row] * 3, 3, vectorized=True) == [expected] * 3


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_is_read_by_name_or_refused(kind):
    for cells, expected in LABELS:
        one, three = (TABLES[kind]({k: [v] * n for k, v in cells.items()}) for n in (1, 3))
        assert evaluated(lambda x, table=one: table) == [expected]
        assert evaluated(lambda x, table=three: table, 3, vectorized=True) == [expected] * 3
        assert told([[0], [0.5], [1]], three)[-1] == expected


@pytest.mark.parametrize("kind", RECORDS)
def test_numbered_outputs_go_by_position_unless_a_label_says_otherwise(kind):
    assert evaluated(lambda x: RECORDS[kind]({"a": 1, "b": 2}), objectives=2) == [[1, 2]]
    assert evaluated(lambda x: RECORDS[kind]({"F2": 2, "F1": 1}), objectives=2) == [FAILS]
    block = RECORDS[kind]({"f2": 2, "f1": 1})
    assert evaluated(lambda x: (block, 0), objectives=2, constraints=1) == [FAILS]


def test_a_label_that_stands_twice_is_refused():
    assert evaluated(lambda x: pd.Series([1, 2, 3], ["mass", "cost", "mass"])) == [FAILS]


def test_named_columns_are_read_by_name_and_unnamed_ones_in_order():
    frame = pd.DataFrame({"cost": [2] * 3, "mass": [1] * 3})
    for batch in (
        (frame.cost, frame.mass),
        pd.DataFrame([[1, 2]] * 3),
        (frame.mass, frame.mass * 2),
    ):
        assert evaluated(lambda x, b=batch: b, 3, vectorized=True) == [[1, 2]] * 3
    alone = pd.Series([1, 2, 3], list("abc"))
    assert evaluated(lambda x: alone, 3, vectorized=True, objectives=["a1"]) == [[1], [2], [3]]


MASKED = np.ma.array([[1, 2], [3, 4], [5, 6]], mask=[[0, 0], [0, 1], [0, 0]])
GAPPED = {"mass": [1, 3, 5], "cost": [2, None, 6]}


@pytest.mark.parametrize(
    "batch",
    [
        MASKED,
        list(MASKED),
        dict(zip(NAMES, MASKED.T, strict=True)),
        MASKED.view([(name, int) for name in NAMES])[:, 0],
        pd.DataFrame(GAPPED, dtype="Int64"),
        pd.DataFrame(GAPPED, dtype="float64[pyarrow]"),
        pl.DataFrame(GAPPED),
        pa.table(GAPPED),
    ],
    ids=lambda each: type(each).__name__,
)
def test_a_gap_fails_its_own_row(batch):
    expected = [[1, 2], FAILS, [5, 6]]
    assert evaluated(lambda x: batch, 3, vectorized=True) == expected
    assert told([[0], [0.5], [1]], batch) == expected


@pytest.mark.parametrize("value", [math.nan, pd.NA, np.ma.masked], ids=str)
def test_telling_one_missing_value_records_a_failure(value):
    optimizer = mg.Optimizer(problem_of(), algorithm="paper")
    optimizer.tell([0], value)
    assert optimizer.result().failures == 1


@pytest.mark.parametrize("kind", ["pandas", "polars", "arrow", "structured"])
def test_designs_are_told_and_given_by_name(kind):
    problem = mg.Problem(variables={"w": (0, 9), "h": (0, 9)}, objectives=NAMES)
    table = TABLES[kind]({"h": [1, 2], "cost": [5, 6], "w": [3, 4], "mass": [8, 7]})
    optimizer = mg.Optimizer(problem, algorithm="paper")
    optimizer.tell(table, table)
    for result in (optimizer.result(), mg.Optimizer(problem, initial=table).result()):
        assert (result.X.tolist(), result.F.tolist()) == ([[4, 2], [3, 1]], [[7, 6], [8, 5]])
    with pytest.raises(ValueError, match="'w' is missing"):
        optimizer.tell(pd.Series({"h": 1, "width": 3}), [1, 2])


def test_an_extra_that_is_missing_is_empty():
    problem = problem_of(lambda x: {"mass": 1, "cost": 2, "a": pd.NA, "b": np.ma.masked})
    assert problem.evaluate([0]) == {"mass": 1, "cost": 2, "a": None, "b": None}


Swapped = namedtuple("Swapped", ["cost", "mass"])


def test_a_compiled_objective_is_read_like_any_other():
    assert evaluated(numba.njit(lambda x: Swapped(2.0, 1.0))) == [[1, 2]]
    assert evaluated(numba.njit(lambda x: (1 + 1j, 2 + 0j))) == [FAILS]
