"""Whatever text a problem holds, its plan can be read again, and a warning says what was changed."""

import json
import warnings
from pathlib import Path

import openpyxl
import pytest

from gpu_nrpa import Problem, Vehicle, Visit, read_plan, write
from gpu_nrpa.io import PLAN_EXTENSIONS, write_problem
from gpu_nrpa.replan.check import CheckedPlan

from ..files import rows_of

TABLES = (".csv", ".xlsx")
REMARKS = {
    "NUL": "a\0b",
    "every control character": "".join(map(chr, [*range(32), *range(127, 160)])),
    "no characters": "\ufffe\uffff",
    "long": "z" * 140_000,
    "long, of quotes": '"' * 140_000,
    "lines like routes": "first\nRoute 66: by the diner\n12 High St\nCost 5",
    "other separators": "a;id;b\tid\tc|id|d\n" * 50,
}
ODD_IDS = [
    "a\uffff",
    "\ufffe",
    " '=x",
    " -1",
    "e\u0301 ",
    "x" * 1000,
    "a\u2028b",
    "_x0000_",
    "Route 1: 2",
    "N/A",
]


def planned(ids=("A", "B"), vehicle="T", remark="", name="day"):
    """Each text is put wherever it may stand. No search is needed."""
    extra = {"note": remark}
    visits = [Visit(each, 1, extra=extra) for each in ids]
    vehicles = [Vehicle(vehicle, 0, shift=(480, 1020), extra=extra)]
    problem = Problem(visits, vehicles, locations=[(0, 0), (0.03, 0.04)], geographic=True, name=name)
    return problem, CheckedPlan(problem, [(vehicle, list(ids))], None).as_plan()


def warnings_of_writing(problem, plan, path):
    with warnings.catch_warnings(record=True, action="always", category=RuntimeWarning) as caught:
        write(problem, plan, path)
    return [str(each.message) for each in caught if each.category is RuntimeWarning]


def assert_reads_again(problem, plan, path):
    said = warnings_of_writing(problem, plan, path)
    assert read_plan(path, problem) == plan.order
    assert not [line for line in said if "cannot be read again" in line]


@pytest.mark.parametrize("extension", PLAN_EXTENSIONS)
@pytest.mark.parametrize("remark", REMARKS)
def test_any_remark_or_name(tmp_path, extension, remark):
    text = REMARKS[remark]
    assert_reads_again(*planned(remark=text, name=text + "\ud800"), tmp_path / f"plan{extension}")


@pytest.mark.parametrize("extension", PLAN_EXTENSIONS)
def test_odd_ids(tmp_path, extension):
    assert_reads_again(*planned(ODD_IDS, vehicle=" '+\uffff"), tmp_path / f"plan{extension}")


@pytest.mark.parametrize("extension", [".json", ".csv", ".xlsx", ".html", ".geojson"])
@pytest.mark.parametrize("remark", ["NUL", "long"])
def test_any_id_that_only_an_edited_plan_has(tmp_path, extension, remark):
    """A problem refuses such an id, but `check -o` writes the plan that it was given."""
    problem, _ = planned()
    plan = CheckedPlan(problem, [("T", ["A", REMARKS[remark], "B"])], None).as_plan()
    warnings_of_writing(problem, plan, tmp_path / f"plan{extension}")
    ((_, visits),) = read_plan(tmp_path / f"plan{extension}", problem)
    assert (visits[0], visits[-1]) == ("A", "B")


@pytest.mark.parametrize("extension", PLAN_EXTENSIONS)
def test_ordinary_text_draws_no_warning(tmp_path, extension):
    problem, plan = planned(["#1", "é "], remark="a\tb\r\nc" + "z" * 32_761)
    assert warnings_of_writing(problem, plan, tmp_path / f"plan{extension}") == []


def test_the_command_says_what_is_cut_and_replaced(command):
    problem, plan = planned(["A"], remark="\0" + "z" * 40_000)
    write_problem(problem, "day.json")
    write(problem, plan, "plan.json")
    said = command("check", "day.json", "plan.json", "-o", "plan.csv").stderr
    cells = """row 2 under 'note', row 2 under "vehicle's note"\n"""
    assert f"warning: in the CSV file, characters that a table cannot hold are replaced: {cells}" in said
    assert (
        f"warning: in the CSV file, text is cut to the 32,767 characters that a cell can hold: {cells}"
        in said
    )
    assert rows_of(Path("plan.csv"))[1][-1] == " " + "z" * 32_765 + "…"
    (route,) = json.loads(Path("plan.json").read_text(encoding="utf-8"))["routes"]
    assert route["extra"] == problem.vehicles[0].extra


def test_a_cell_is_measured_as_excel_does_it(tmp_path):
    warnings_of_writing(*planned(remark="a" + "🚚" * 20_000), tmp_path / "plan.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "plan.xlsx")["stops"][2][-1]
    assert cell.value == "a" + "🚚" * 16_382 + "…"


@pytest.mark.parametrize("extension", TABLES)
def test_ids_that_a_table_cannot_keep_draw_a_warning(tmp_path, extension):
    (said,) = warnings_of_writing(*planned(["A", "A "]), tmp_path / f"plan{extension}")
    assert ("differ only in their spaces" in said, "cannot be read again" in said) == (True, True)


@pytest.mark.parametrize("extension", TABLES)
def test_an_id_like_a_spreadsheets_error_is_read_again(tmp_path, extension):
    problem, plan = planned(["#N/A"])
    assert warnings_of_writing(problem, plan, tmp_path / f"plan{extension}") == []
    assert read_plan(tmp_path / f"plan{extension}", problem) == plan.order


@pytest.mark.parametrize("extension", [".json", *TABLES])
def test_a_plan_past_the_limit_of_its_reader_draws_a_warning(tmp_path, monkeypatch, extension):
    monkeypatch.setattr("gpu_nrpa.model.limits.RECORD_BYTES", 50_000)
    (said,) = warnings_of_writing(*planned(remark="z" * 30_000), tmp_path / f"plan{extension}")
    assert ("over the limit" in said, "cannot be read again" in said) == (True, True)
