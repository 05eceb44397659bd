"""Plans written in every format."""

import csv
import json

import openpyxl
import pytest

from gpu_nrpa import InputError, Problem, Visit, check, read, read_plan, solve, write
from gpu_nrpa.io import PLAN_EXTENSIONS, write_problem

from ..problems import IDS


@pytest.mark.filterwarnings("ignore:the GeoJSON has the problem's plain x and y")
@pytest.mark.parametrize("extension", PLAN_EXTENSIONS)
def test_each_plan_we_write_reads_back_and_is_legal(tmp_path, extension, day, day_plan, awkward):
    hopeless = Problem([Visit("A", 0, skills=["x"])], day.vehicles, locations=day.locations)
    for problem, plan in ((day, day_plan), awkward, (hopeless, solve(hopeless))):
        write(problem, plan, tmp_path / f"plan{extension}")
        order = read_plan(tmp_path / f"plan{extension}", problem)
        assert [route for route in order if route[1]] == plan.order
        assert check(problem, order).summary == plan.summary
        assert solve(problem, initial=order, iterations=1).summary.rank("cost") <= plan.summary.rank("cost")
    assert [path.name for path in tmp_path.iterdir()] == [f"plan{extension}"]


def test_the_json_plan_has_the_documented_keys(tmp_path, awkward):
    write(*awkward, tmp_path / "plan.json")
    plan = json.loads((tmp_path / "plan.json").read_text(encoding="utf-8"))
    assert plan == json.loads(json.dumps(awkward[1].to_dict()))
    assert (plan["format"], list(plan["summary"])) == (
        1,
        ["missed_high", "missed_low", "vehicles", "distance", "cost", "missed_by_priority", "balanced"],
    )
    assert plan["routes"][0]["stops"][0].keys() >= {"visit", "arrival", "start", "end"}
    assert plan["routes"][0]["stops"][0]["extra"]["<b>phone</b>"] == "+33 1"
    assert plan["unserved"][-1] == {"visit": "=2+2", "reason": "skill", "detail": "no vehicle has <u>"}
    assert plan["search"].keys() >= {"algorithm", "backend", "seed", "playouts", "seconds"}


def test_text_stays_text_in_csv(tmp_path, awkward):
    write(*awkward, tmp_path / "plan.csv")
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert not [cell for row in rows for cell in row.values() if cell[:1] in tuple("=+-@")]
    assert {"007", "'=1+1", "'=2+2"} <= {row["visit"] for row in rows}
    assert len(rows) == len(awkward[0].visits)
    assert (rows[0]["address"], rows[0]["vehicle's address"], rows[-1]["reason"]) == (
        "'=HYPERLINK(1)",
        "<i>x",
        "skill",
    )


def test_text_stays_text_in_a_workbook(tmp_path, awkward):
    write(*awkward, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    cells = [cell for page in book for row in page.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert {*IDS, "=2+2", "=HYPERLINK(1)", "<gone>"} <= {cell.value for cell in cells}


@pytest.mark.parametrize("name", ["day.xlsx", "day"])
def test_awkward_ids_survive_a_template(tmp_path, awkward, name):
    with pytest.warns(RuntimeWarning, match="the id of  padded"):
        write_problem(awkward[0], tmp_path / name)
    assert [visit.id for visit in read(tmp_path / name).visits] == [
        visit.id.strip() for visit in awkward[0].visits
    ]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, day, day_plan):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write(day, day_plan, tmp_path / "plan.json")
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["old"]
