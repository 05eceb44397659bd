"""Files of the release at commit 8fa65de open whole. Never write them again with later code.

That release wrote the plans, the checkpoint, the VROOM response, `day.*`, `tables` and `replanned`, where
only the column `status` was added. The other problems are made up, and `expected.json` is how it read them.
"""

import csv
import json
import shutil
from pathlib import Path

import openpyxl
import pytest

from gpu_nrpa import check, read, read_plan, solve

RELEASE = Path(__file__).with_name("release-8fa65de")
TIMED_FORMATS = ["json", "csv", "xlsx", "html", "geojson"]
EXACT = 1e-6
SECOND = 1 / 60  # Tables round their times to it.


def load(path):
    return json.loads(path.read_text(encoding="utf-8"))


EXPECTED = load(RELEASE / "expected.json")
PLAN = load(RELEASE / "plan.json")
BROKEN = load(RELEASE / "broken.json")
# At 11:00, A2 overruns, B4 is cancelled, and Cy, who has come home, is sent out again to NEW.
REPLANNED = load(RELEASE / "replanned" / "plan.json")


@pytest.fixture
def run(command, tmp_path):
    """Runs a command line in a copy of the release's folder, and returns its standard output."""
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)

    def run(line, status=0):
        result = command(*line.split())
        assert result.exit_code == status, result.output
        return result.stdout

    return run


def order_of(plan):
    return [(route["vehicle"], [stop["visit"] for stop in route["stops"]]) for route in plan["routes"]]


def stops_of(plan):
    return {
        stop["visit"]: stop | {"vehicle": route["vehicle"], "number": number}
        for route in plan["routes"]
        for number, stop in enumerate(route["stops"])
    }


def rules_of(plan):
    return {(each["rule"], each["vehicle"], each["visit"]) for each in plan["violations"]}


def assert_holds(new, old, tolerance=EXACT):
    """`new` has every value of `old`. It may have more keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value, tolerance)
    elif isinstance(old, list):
        assert len(new) == len(old)
        for new_item, old_item in zip(new, old):
            assert_holds(new_item, old_item, tolerance)
    else:
        assert new == pytest.approx(old, abs=tolerance)


def keys(value, path=""):
    if isinstance(value, dict):
        return {path}.union(*(keys(item, f"{path}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        return {path}.union(*(keys(item, path) for item in value))
    return {path}


def names_in(path):
    """The keys of a plan file, or its sheets, its columns and the figures of its summary."""
    if path.suffix == ".csv":
        return set(next(csv.reader(path.read_text(encoding="utf-8-sig").splitlines())))
    if path.suffix == ".xlsx":
        sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}
        columns = {(title, column) for title, rows in sheets.items() for column in rows[0]}
        return columns | {row[0] for row in sheets["summary"] if row[0] != "note"}
    if path.suffix == ".geojson":
        document = load(path)
        return keys(document).union(
            *(keys(each, each["properties"]["kind"]) for each in document["features"])
        )
    return keys(load(path))


@pytest.mark.parametrize("files", EXPECTED)
def test_a_problem_in_each_form_means_what_it_meant(files):
    name, _, matrix = files.partition("+")
    problem = read(RELEASE / name, matrix=RELEASE / matrix if matrix else None, **EXPECTED[files]["options"])
    if name == "vroom-request.json":  # That release left out the 300 that VROOM charges for the break.
        first, second = problem.vehicles
        problem = problem.replace(vehicles=[first.replace(fixed_cost=first.fixed_cost - 300), second])
    found = {
        "name": problem.name,
        "objective": problem.objective,
        "fingerprint": problem.fingerprint(),
        "locations": None if problem.locations is None else problem.locations.tolist(),
        "extras": [record.extra for record in (*problem.visits, *problem.vehicles)],
    }
    assert_holds(found, EXPECTED[files]["problem"])


@pytest.mark.parametrize("problem", ["day.json", "day.xlsx", "tables"])
@pytest.mark.parametrize("extension", [*TIMED_FORMATS, "sol"])
def test_a_plan_in_each_format_has_its_routes_times_and_figures(run, problem, extension):
    # A `.sol` file lists an idle vehicle too, to keep the numbers of the others.
    assert [route for route in read_plan(f"plan.{extension}", read(problem)) if route[1]] == order_of(PLAN)
    run(f"check {problem} plan.{extension} -o new.json")
    new = load(Path("new.json"))
    assert_holds(new["summary"], PLAN["summary"])
    assert_holds(new["routes"], PLAN["routes"])
    assert {each["visit"]: each["reason"] for each in new["unserved"]} == {"G": "skill", "H": "capacity"}


def test_a_balanced_plan_with_points_has_its_times_and_figures(run):
    run("check points.json points-plan.json -o new.json")
    old = load(RELEASE / "points-plan.json")
    assert_holds(load(Path("new.json")), {"summary": old["summary"], "routes": old["routes"]})


@pytest.mark.parametrize(
    ("name", "order"),
    [("hfvrp", [("2", ["2"]), ("3", ["3", "1"])]), ("mdvrptw", [("2", ["2"]), ("3", ["3"])])],
)
def test_a_solution_of_a_dialect_keeps_its_vehicles_and_its_cost(name, order):
    problem = read(RELEASE / f"{name}.vrp")
    verdict = check(problem, read_plan(RELEASE / f"{name}.sol", problem))
    assert verdict.legal
    assert [(route.vehicle, [stop.visit for stop in route.stops]) for route in verdict.routes] == order
    cost = float((RELEASE / f"{name}.sol").read_text().split()[-1])
    assert verdict.summary.cost == pytest.approx(cost)


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx", "geojson"])
def test_a_plan_with_violations_breaks_the_same_rules(run, extension):
    verdict = json.loads(run(f"check day.json broken.{extension} --json", status=1))
    assert read_plan(f"broken.{extension}", read("day.json")) == order_of(BROKEN)
    assert rules_of(verdict) == rules_of(BROKEN)
    assert_holds(verdict["summary"], BROKEN["summary"])


def test_a_checkpoint_resumes_with_its_plan_and_its_effort(tmp_path):
    checkpoint = shutil.copy(RELEASE / "checkpoint.json", tmp_path)
    plan = solve(read(RELEASE / "day.json"), algorithm="nrpa", level=0, checkpoint=checkpoint)
    assert plan.order == order_of(PLAN)
    assert plan.search["resumed"]
    assert plan.search["playouts"] == PLAN["search"]["playouts"] + 1
    assert plan.search["history"][0] == PLAN["search"]["history"][0]


@pytest.mark.parametrize("problem", ["later.json", "later"])
@pytest.mark.parametrize("extension", TIMED_FORMATS)
@pytest.mark.parametrize("now", ["11:00", "12:45", "18:00"])
def test_a_replanned_day_is_accepted_with_the_same_past(run, problem, extension, now):
    run(f"check replanned/{problem} replanned/plan.{extension} --now {now} -o new.json")
    new = load(Path("new.json"))
    assert order_of(new) == order_of(REPLANNED)
    assert_same_past(new, REPLANNED, now)
    # Cy's kilometres include the trip home between its two stops.
    assert new["summary"]["distance"] == pytest.approx(REPLANNED["summary"]["distance"])
    assert new["summary"]["cost"] == pytest.approx(REPLANNED["summary"]["cost"], abs=0.02)
    if now == "18:00":
        assert_holds(new["routes"], REPLANNED["routes"], tolerance=SECOND)


def assert_same_past(new, old, now):
    """What had begun keeps its vehicle, its place and its times, and nothing else starts before `now`."""
    hours, minutes = map(int, now.split(":"))

    def past(plan):
        return {visit: stop for visit, stop in stops_of(plan).items() if stop["start"] < 60 * hours + minutes}

    assert past(new).keys() == past(old).keys()
    assert_holds(past(new), past(old), tolerance=SECOND)


@pytest.mark.parametrize("problem", ["later.json", "later"])
@pytest.mark.parametrize("extension", TIMED_FORMATS)
@pytest.mark.parametrize("now", ["11:45", "13:30"])
def test_a_replanned_day_is_planned_again_with_the_same_past(run, problem, extension, now):
    day = f"replanned/{problem} --now {now}"
    run(f"solve {day} --initial replanned/plan.{extension} --iterations 2 -o new.json")
    new = load(Path("new.json"))
    assert_same_past(new, REPLANNED, now)
    assert stops_of(new).keys() == stops_of(REPLANNED).keys()
    run(f"check {day} new.json")


def test_the_checkpoint_of_a_replan_resumes_and_is_refused_for_another_day(run):
    start = "--initial replanned/morning-plan.json --now 11:00 --checkpoint replanned/checkpoint.json"
    run(f"solve day.json {start} --iterations 1", status=2)
    new = json.loads(run(f"solve replanned/later.json {start} --move-cost 0 --time-limit 0 --json"))
    assert (new["search"]["resumed"], order_of(new)) == (True, order_of(REPLANNED))
    assert new["search"]["playouts"] >= load(RELEASE / "replanned" / "checkpoint.json")["state"]["playouts"]


@pytest.mark.parametrize("problem", ["later.json", "later"])
def test_the_morning_plan_is_replanned_with_the_same_past_and_changes(run, problem):
    start = "--initial replanned/morning-plan.json --now 11:00 --move-cost 0"
    new = json.loads(run(f"solve replanned/{problem} {start} --iterations 2 --json"))
    assert_same_past(new, REPLANNED, "11:00")
    changes = {change["visit"]: change for change in new["changes"]}
    assert_holds(changes, {change["visit"]: change for change in REPLANNED["changes"]})


@pytest.mark.parametrize(
    ("stem", "line", "status"),
    [
        ("plan", "solve day.json --iterations 2 --backend cpu", 0),
        ("broken", "check day.json broken.json", 1),
        (
            "replanned/plan",
            "solve replanned/later.json --initial replanned/morning-plan.json --now 11:00 --move-cost 0 "
            "--iterations 2 --backend cpu",
            0,
        ),
    ],
    ids=["solved", "broken", "replanned"],
)
def test_a_new_plan_file_has_every_key_sheet_and_column_of_the_old_one(run, stem, line, status):
    extensions = ["json", "csv", "xlsx", "geojson"]
    run(line + "".join(f" -o new.{extension}" for extension in extensions), status)
    for extension in extensions:
        assert names_in(RELEASE / f"{stem}.{extension}") - names_in(Path(f"new.{extension}")) == set()


def test_a_new_vroom_response_has_every_key_and_serves_the_same_jobs(run):
    # The command takes no iterations. With no time, it only fits in what it can, which repeats.
    new = json.loads(run("vroom -i vroom-request.json -l 0"))
    old = load(RELEASE / "vroom-response.json")
    assert keys(old) - keys(new) == set()
    assert_holds(new["unassigned"], old["unassigned"])
    totals = ["routes", "unassigned", "setup", "service", "priority", "delivery"]
    assert_holds(new["summary"], {key: old["summary"][key] for key in totals})


def test_the_checkpoint_of_a_request_resumes_though_the_request_is_now_read_more_exactly(run):
    run("solve vroom-request.json --checkpoint vroom-checkpoint.json --iterations 2")
    run("solve day.json --checkpoint vroom-checkpoint.json --iterations 2", status=2)
