import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import microga_ray as mg
from microga_ray.api.warm_start import read_warm_start
from tests.helpers import array_problem, beam_problem

PROBLEM = mg.Problem(
    variables={"width": (0, 2000), "metal": mg.Choice(["Stål", "alu"])}, objectives=["mass"]
)
CLEAN = "width,metal,mass\n1.5,Stål,2.25\n1234.5,alu,\n"
ROWS = [
    {"width": 1.5, "metal": "Stål", "mass": 2.25},
    {"width": 1234.5, "metal": "alu", "mass": None},
]


def read_initial(problem, given):
    return read_warm_start(problem, given, None)[0]


def check(given):
    designs = read_initial(PROBLEM, given)
    assert designs.genes.tolist() == [[1.5, 0], [1234.5, 1]]
    assert str(designs.outputs.tolist()) == "[[2.25], [nan]]"


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(each) for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace(",", "\t").encode(),
        "sep=;\nwidth;metal;mass\n1,5;Stål;2,25\n1.234,5;alu;\n".encode(),
        'Mine,,\n\n Width , METAL,Mass,notes\n1.5, stål ,2.25,x\n,,\n"1,234.5",alu\n'.encode(),
    ],
)
def test_files_as_people_save_them(data, tmp_path):
    (tmp_path / "designs.csv").write_bytes(data)
    check(tmp_path / "designs.csv")


@pytest.mark.parametrize(
    "given",
    [
        ROWS,
        pa.Table.from_pylist(ROWS),
        pa.Table.from_pylist(ROWS).to_pandas(),
        pa.Table.from_pylist(ROWS).to_pydict(),
        [[1.5, "Stål", 2.25], [1234.5, "alu"]],
        list(pd.DataFrame(ROWS).iloc[:, ::-1].itertuples(index=False)),
        [pd.Series(row)[::-1] for row in ROWS],
    ],
)
def test_rows_and_tables(given):
    check(given)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("width,mass\n1,2", "no column for 'metal'"),
        ("width,metal\n9999,alu", "row 2, column A: variable 'width'.*outside the bounds"),
        ("width,metal\n1,gold", "row 2, column B: variable 'metal'.*not one of"),
        ("width;metal\n1.234;alu\n1,234;alu", "ambiguous"),
        ("width,metal\n1,5,alu", "3 cells under a header of 2"),
        ("Width,WIDTH,metal\n1,2,alu", "2 columns could be 'width'"),
        pytest.param("width,metal\n" + "1,alu\n" * 200_001, "at most 200,000", id="too long"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(text, message, tmp_path):
    (tmp_path / "designs.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_initial(PROBLEM, tmp_path / "designs.csv")


@pytest.mark.parametrize("source", ["run", "run/front.parquet", "front.csv", "history.csv"])
def test_an_earlier_run_starts_the_next(source, tmp_path):
    first = mg.optimize(beam_problem(), evaluations=100, output=tmp_path / "run")
    first.export(tmp_path / "front.csv")
    first.export(tmp_path / "history.csv", history=True)
    second = mg.optimize(beam_problem(), evaluations=1, initial=tmp_path / source)
    assert second.hypervolume([700, 0]) >= first.hypervolume([700, 0])


def test_outputs_of_a_run_with_further_variables_are_not_trusted():
    wider = mg.optimize(array_problem(variables=4), evaluations=50)
    assert np.isnan(read_initial(array_problem(), wider).outputs).all()


def test_an_earlier_front_keeps_its_extras_also_after_a_resume(tmp_path):
    problem = array_problem(lambda x: {"f1": x[0], "f2": 1 - x[0] + x[1], "twice": 2 * x[0]})
    mg.optimize(problem, evaluations=60, output=tmp_path / "first")
    for budget, initial in ((1, tmp_path / "first"), (2, None)):
        options = {"initial": initial, "output": tmp_path / "second", "resume": True}
        front = mg.optimize(problem, evaluations=budget, **options).front
        assert len(front) > 2
        assert front["twice"].to_pylist() == [2 * each for each in front["f1"].to_pylist()]


def test_narrowed_bounds_leave_out_what_is_decades_below_them():
    def run(low, **options):
        variables = {"c": mg.Real(low, 1e4, log=True)}
        problem = mg.Problem(lambda c: (np.log10(c), -c), variables=variables, objectives=2)
        return mg.optimize(problem, evaluations=50, seed=1, **options)

    second = run(1e-5, initial=run(1e-9))
    assert second.F[:, 0] == pytest.approx(np.log10(second.X[:, 0]))


@pytest.mark.parametrize(
    ("options", "given", "chosen"),
    [
        ([(8,), (64, 64)], {"c": (64, 64), "w": 0.5}, [1]),
        ([1, "auto"], {"c": ["auto", 1], "w": [0.5, 0.5]}, [1, 0]),
        ([1, "auto"], pd.Series({"w": 0.5, "c": "auto"}), [1]),
        ([None, 0.5], "c;w\n0,5;0,5\n;0,5", [1, 0]),
    ],
)
def test_awkward_choices(options, given, chosen, tmp_path):
    problem = mg.Problem(variables={"c": mg.Choice(options), "w": (0, 1)}, objectives=1)
    if isinstance(given, str):
        (tmp_path / "designs.csv").write_text(given)
        given = tmp_path / "designs.csv"
    assert read_initial(problem, given).genes.tolist() == [[each, 0.5] for each in chosen]


def test_a_csv_of_the_most_variables(tmp_path):
    problem, row = array_problem(variables=10_000), [1 / 3] * 10_000
    (tmp_path / "wide.csv").write_text(f"{','.join(problem.variables)}\n{str(row)[1:-1]}")
    assert read_initial(problem, tmp_path / "wide.csv").genes.tolist() == [row]
