import csv
import datetime

import openpyxl
import pytest

import microga_ray as mg
from microga_ray.api import sheet_exchange
from microga_ray.api.ask_tell_setup import AskTellSetup
from microga_ray.api.options import RunOptions
from tests.helpers import cli

PROBLEM = mg.Problem(
    variables={"width": mg.Real(10, 60, unit="mm"), "metal": mg.Choice(["steel", "=1+1"])},
    objectives=["mass", "sag"],
    units={"mass": "kg"},
)


class Study:
    """A run folder with four designs asked for, and the rows of their sheet."""

    def __init__(self, root, suffix):
        self.run, self.path = root / "run", root / f"batch{suffix}"
        self.setup = AskTellSetup.read(PROBLEM, RunOptions(seed=1, screening=False), None, None)
        self.ask(4)
        if suffix == ".xlsx":
            self.header, *self.rows = map(list, openpyxl.load_workbook(self.path).active.values)
        else:
            self.header, *self.rows = csv.reader(self.path.read_text().splitlines())

    def ask(self, count):
        return sheet_exchange.ask(self.setup.in_folder(self.run), count, self.path)

    def row(self, at, *results, width=None):
        number, asked, metal = self.rows[at][:3]
        return [number, round(float(asked), 1) if width is None else width, metal, *results]

    def write(self, *rows, header=None):
        rows = [header or self.header, *rows]
        if self.path.suffix == ".csv":
            with open(self.path, "w", newline="") as file:
                csv.writer(file).writerows(rows)
            return
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
            for cell in book.active[book.active.max_row]:
                cell.data_type = "s" if cell.value == "=1+1" else cell.data_type
        book.save(self.path)

    def tell(self, *rows, header=None):
        self.write(*rows, header=header)
        return sheet_exchange.tell(self.setup.in_folder(self.run), self.path)

    def saved(self, *columns):
        return [
            tuple(row.values()) for row in mg.load(self.run).history.select(columns).to_pylist()
        ]

    @property
    def pending(self):
        return len(mg.Optimizer(PROBLEM, output=self.run).pending)


@pytest.fixture(params=[".csv", ".xlsx"])
def study(request, tmp_path):
    return Study(tmp_path, request.param)


def test_rows_may_be_reordered_rounded_empty_failed_skipped_or_added(study):
    assert study.header == ["id", "width [mm]", "metal", "mass [kg]", "sag"]
    rows = [study.row(2, 3, 4), study.row(0, "failed"), study.row(1), study.row(3, "skip")]
    rows.append([None, 20, "steel", 2, 9])
    expected = [(1003, rows[0][1], 3, "ok"), (1001, rows[1][1], None, "error"), (None, 20, 2, "ok")]
    for known in (0, 3):
        assert study.tell(*rows).known == known
        assert study.saved("ask_id", "width", "mass", "status") == expected
        assert study.pending == 1


def test_a_design_is_not_asked_for_again_because_it_was_rounded(study):
    study.tell(study.row(3, 1, 1), study.row(2, 2, 2))
    later = mg.Optimizer(PROBLEM, output=study.run).ask(40)
    assert {each["width"] for each in later}.isdisjoint(float(row[1]) for row in study.rows)


def test_a_corrected_value_replaces_the_old_one_and_says_so(study):
    study.tell(study.row(0, 1, 1), study.row(1, 5, 5), [None, 20, "steel", 9, 2])
    changes = study.tell(study.row(0, 10, 10), study.row(1, 5, 5), [None, 20, "steel", 9, 3])
    assert "row 2 (id 1001) is corrected: mass was 1.0, is now 10.0" in changes.remarks[0]
    assert study.saved("mass", "sag", "ask_id") == [(10, 10, 1001), (5, 5, 1002), (9, 3, None)]
    result = mg.load(study.run)
    assert result.F.tolist() == [[5, 5], [9, 3]]
    assert all([1, 1] not in front.tolist() for front in result.data.earlier_fronts.values())
    study.tell(study.row(1, "failed"))
    assert (mg.load(study.run).F.tolist(), study.pending) == ([[9, 3]], 2)


def test_a_sheet_without_ids_is_matched_by_its_designs(study):
    rows = [study.row(1, 1, 2)[1:], study.row(0, 2, 1)[1:]]
    for _ in range(2):
        study.tell(*rows, header=study.header[1:])
        assert study.saved("ask_id", "mass") == [(1002, 1), (1001, 2)]


def test_repeats_in_one_sheet_are_all_kept(study):
    rows = [study.row(0, 1, 1), [None, *study.row(0, 1.1, 1)[1:]], [None, *study.row(0, 1, 1)[1:]]]
    for _ in range(2):
        study.tell(*rows)
        assert study.saved("mass") == [(1,), (1.1,), (1,)]


def test_a_row_with_some_results_stays_pending_and_its_sheet_is_not_replaced(study):
    assert "lacks sag" in study.tell(study.row(0, 1)).remarks[0]
    assert study.pending == 4
    for rows in ([study.row(0, 1)], [study.row(0, 1, 2)]):
        study.write(*rows)
        with pytest.raises(ValueError, match="entries that are not in the run"):
            study.ask(1)
    study.tell(*rows)
    assert study.ask(1)[1:] == (1, 4)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (lambda study: study.row(1, "12 kg", 1), "row 3, column D: 'mass' is '12 kg'"),
        (lambda study: study.row(1, 1, "#DIV/0!"), "row 3, column E: 'sag'"),
        (lambda study: study.row(1, 1, "1 2"), "row 3, column E: 'sag'"),
        (lambda study: study.row(1, 1, True), "row 3, column E: 'sag'"),
        (lambda study: study.row(1, 1, datetime.date(2024, 5, 1)), "row 3, column E: 'sag'"),
        (lambda study: study.row(1, "=2*3", 1), "row 3, column D: 'mass'"),
        (lambda study: study.row(1, 1, "skip"), "column D: 'mass' has a value in a row that is"),
        (
            lambda study: study.row(1, 1, 1, width=999),
            "column B: 'width' is 999.0, but design 1002",
        ),
        (lambda study: study.row(0, 7, 7), "row 3: the id 1001 is also in"),
        (lambda _: [7, 20, "steel", 1, 1], "row 3, column A: no design with the id 7"),
        (lambda _: [None, 5, "steel", 1, 1], "column B: variable 'width'.*outside the bounds"),
        (lambda _: [None, 20, "gold", 1, 1], "column C: variable 'metal'"),
    ],
)
def test_a_bad_cell_is_named_and_nothing_is_taken(study, row, message):
    with pytest.raises(ValueError, match=f"batch.*{message}"):
        study.tell(study.row(0, 1, 1), row(study))
    assert mg.load(study.run).evaluations == 0


def test_units_in_headers_or_in_a_row_are_checked(study):
    plain = ["ID", "Width", "metal", "Mass", "sag"]
    study.tell(study.row(0, 1, 1), header=["ID", "Width (mm)", "metal", "Mass / kg", "Sag [in]"])
    with pytest.raises(ValueError, match="'sag' is in in for this study, and here in mm"):
        study.tell(study.row(1, 2, 2), header=[*plain[:4], "sag [mm]"])
    study.tell([None, "mm", "-", "[kg]", "in"], study.row(1, 2, 2), header=plain)
    with pytest.raises(ValueError, match="row 1, column D: 'mass' is in kg.*here in g"):
        study.tell(study.row(2, 3, 3), header=[*plain[:3], "Mass [g]", "sag"])
    with pytest.raises(ValueError, match="row 2, column B: 'width' is in mm"):
        study.tell([None, "m", "", "kg", "in"], study.row(2, 3, 3), header=plain)
    for other in ("weight", "mass (old)", "mass / length", "mass / L", "mass, std"):
        with pytest.raises(ValueError, match="no column for 'mass'"):
            study.tell(study.row(2, 3, 3), header=[*plain[:3], other, "sag"])
    assert study.saved("mass") == [(1,), (2,)]


def test_a_status_column_overrules_the_numbers_and_other_columns_are_kept(study):
    rows = study.row(0, 1, 1, "diverged"), study.row(1, 2, 2, "ok", 21.5)
    study.tell(*rows, header=[*study.header, "Status", "room [K]"])
    assert study.saved("mass", "error", "room") == [(None, "diverged", None), (2, None, 21.5)]


def test_a_design_of_ones_own_is_not_taken_for_a_rounded_pending_one(tmp_path):
    problem = mg.Problem(variables={"x": (0, 1), "y": mg.Real(0, 1000, step=50)}, objectives=1)
    setup = AskTellSetup.read(
        problem, RunOptions(screening=False), [[0.875, 50], [0.5, 0, 3]], None
    )

    def tell(text):
        (tmp_path / "own.csv").write_text(text)
        return sheet_exchange.tell(setup.in_folder(tmp_path / "run"), tmp_path / "own.csv")

    sheet_exchange.ask(setup.in_folder(tmp_path / "run"), 1, None)
    assert tell("x,y,f1\n0,50,9").new[0].request is None
    for row, cell in (("0,50", "'x' is 0.0"), ("0.875,65", "'y' is 65.0")):
        with pytest.raises(ValueError, match=f"{cell}, but design 1001"):
            tell(f"id,x,y,f1\n1001,{row},1")
    assert tell("x,y,f1\n0.5,0,3").known == 1
    with pytest.raises(ValueError, match="came with the initial results"):
        tell("x,y,f1\n0.5,0,4")


def test_the_first_row_of_options_is_not_taken_for_units(tmp_path):
    problem = mg.Problem(variables={"metal": mg.Choice(["steel", "alu"])}, objectives=1)
    (tmp_path / "own.csv").write_text("metal,f1\nsteel,diverged\nalu,1")
    folder = AskTellSetup.read(problem, RunOptions(), None, None).in_folder(tmp_path / "run")
    assert len(sheet_exchange.tell(folder, tmp_path / "own.csv").new) == 2


def test_a_file_with_notes_or_further_sheets_is_not_replaced(tmp_path):
    study = Study(tmp_path, ".xlsx")
    for change in (lambda book: book.create_sheet("raw").append([1]), add_note):
        study.write(study.row(0))
        change(book := openpyxl.load_workbook(study.path))
        book.save(study.path)
        with pytest.raises(ValueError, match="entries that are not in the run"):
            study.ask(1)


def add_note(book):
    book.active["F1"], book.active["F2"] = "note", "on the rig"


def test_a_workbook_holds_every_digit_and_no_formula(tmp_path):
    study = Study(tmp_path, ".xlsx")
    asked = mg.Optimizer(PROBLEM, output=study.run).pending
    assert [row[1:3] for row in study.rows] == [list(each.values()) for each in asked]
    sheet = openpyxl.load_workbook(study.path).active
    assert {(cell.value, cell.data_type) for cell in sheet["C"][1:]} == {
        ("steel", "s"),
        ("=1+1", "s"),
    }


def test_the_commands_need_no_simulator(tmp_path):
    (tmp_path / "lab.toml").write_text(
        "[variables]\na = { low = 0, high = 1 }\n[objectives]\nf = 'min'\ng = 'min'\n"
    )
    sheet, _ = cli("ask", "lab.toml", "-n", 2, cwd=tmp_path)
    header, first, _ = sheet.split()
    (tmp_path / "done.csv").write_text(f"{header}\n{first[:-1]}1.5,2.5\n,0.5,1,3\n")
    out, _ = cli("tell", "lab.toml", "done.csv", cwd=tmp_path)
    assert "2 new results" in out
    assert "1 pending" in out
    out, _ = cli("pick", "runs/lab", "--objective", "f=max", "--constraint", "g<=9", cwd=tmp_path)
    assert "ask_id = 1001" in out
    assert "[command]" in cli("run", "lab.toml", cwd=tmp_path, code=2)[1]
