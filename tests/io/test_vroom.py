"""`gpu-nrpa vroom`."""

import json

import pytest
from click.testing import CliRunner

from bench.vroom_requests import make_request, with_vroom
from gpu_nrpa import read, solve
from gpu_nrpa.cli import cli

from ..problems import ROOT
from ..vroom_walk import tasks_of, walk

CASES = ROOT / "tests" / "cases" / "vroom"
SMALL = {
    "vehicles": [{"id": 1, "start_index": 0, "end_index": 0, "capacity": [2]}],
    "jobs": [{"id": 1, "location_index": 1, "amount": [1]}],
    "matrix": [[0, 60], [90, 0]],
}


def answer(request, *flags):
    result = CliRunner().invoke(
        cli, ["vroom", "-l", "0.3", *flags], json.dumps(request), catch_exceptions=False
    )
    response = json.loads(result.stdout)
    assert result.exit_code == response["code"]
    return response


@pytest.mark.parametrize("seed", range(20))
def test_a_response_is_legal_and_its_totals_are_right(seed):
    request = make_request(seed, 40)
    assert len(walk(request, answer(request, "-l", "0.1"))) > 20


def keys(value, path=""):
    if isinstance(value, dict):
        path += f"[{value['type']}]" if "type" in value else ""
        return {path}.union(*(keys(item, f"{path}.{key}") for key, item in value.items()))
    return {path}.union(*(keys(item, path) for item in value)) if isinstance(value, list) else {path}


@pytest.mark.parametrize("seed", range(1, 5))
def test_vrooms_own_response_has_our_keys_and_passes_the_same_walk(seed):
    pytest.importorskip("vroom")
    request = make_request(seed, 40)
    steps = [shipment[key] for shipment in request["shipments"] for key in ("pickup", "delivery")]
    breaks = [each for vehicle in request["vehicles"] for each in vehicle["breaks"]]
    for record in request["jobs"] + steps + request["vehicles"] + breaks:
        record["description"] = "text"
        record.pop("location", None)
    request["jobs"][0]["skills"] = request["shipments"][0]["skills"] = [9]
    theirs, _ = with_vroom(request, 1)
    walk(request, theirs)
    assert keys(answer(request)) == keys(theirs)


def test_priorities_add_up_and_a_window_bounds_the_start(tmp_path):
    jobs = [
        {"id": 1, "priority": 50, "delivery": [2]},
        *({"id": n, "priority": 30, "delivery": [1]} for n in (2, 3)),
    ]
    request = SMALL | {
        "jobs": [job | {"location_index": 1, "service": 600, "time_windows": [[0, 660]]} for job in jobs]
    }
    assert [job["id"] for job in answer(request)["unassigned"]] == [1]
    (tmp_path / "request.json").write_text(json.dumps(request))
    plan = solve(read(tmp_path / "request.json"), iterations=2)
    assert (plan.summary.missed_points, plan.summary.cost) == (50, pytest.approx(150))


def test_a_job_that_fits_only_because_its_setup_is_skipped():
    jobs = [
        {"id": n, "location_index": 1, "setup": 600, "time_windows": [[0, 700]], "amount": [0]}
        for n in (1, 2, 3)
    ]
    assert answer(SMALL | {"jobs": jobs})["summary"]["unassigned"] == 0


def case(name):
    return json.loads((CASES / f"{name}.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("name", "vehicles", "cost"),
    [
        ("setup-same-place", 1, 1500),
        ("two-vans", 1, 5600),
        ("break-windows", 1, 1200),
        ("split-shift", 2, 2400),
        ("only-pickups", 2, 3000),
        ("unused-router", 1, 1200),
        ("many-windows", 1, 1200),
    ],
)
def test_a_request_gets_the_answer_that_vroom_gives(name, vehicles, cost):
    summary = answer(case(name), "-r", "libosrm")["summary"]
    assert (summary["unassigned"], summary["routes"], summary["cost"]) == (0, vehicles, cost)


def test_a_split_shift_has_two_routes_with_one_id():
    assert [route["vehicle"] for route in answer(case("split-shift"))["routes"]] == [7, 7]


def test_a_break_may_use_its_second_window_and_the_vehicle_leaves_late():
    start, job, pause, _ = answer(case("break-windows"))["routes"][0]["steps"]
    assert (pause["type"], pause["arrival"] + pause["waiting_time"]) == ("break", 50400)
    assert (start["arrival"], job["waiting_time"]) == (38400, 0)


def test_solve_keeps_a_shift_from_zero_unless_the_times_are_unix_times(tmp_path):
    (route,) = solve(read(CASES / "shift-from-zero.json"), iterations=1).routes
    assert (route.departure, round(route.arrival)) == (0, 53)
    late = changed("jobs", time_windows=[[1_790_000_000, 1_790_003_600]])
    (tmp_path / "late.json").write_text(json.dumps(late))
    assert 1_789_990_000 < 60 * read(tmp_path / "late.json").vehicles[0].shift[0] < 1_790_000_000


def changed(group, **keys):
    return SMALL | {group: [SMALL[group][0] | keys]}


def test_every_break_is_taken_however_many_there_are():
    breaks = [
        {"id": n, "time_windows": [[1000 * n, 1000 * n + 50 * n]], "service": 100 * (n % 3)}
        for n in range(1, 7)
    ]
    (route,) = answer(changed("vehicles", breaks=breaks[::-1]))["routes"]
    steps = [step for step in route["steps"] if step["type"] == "break"]
    assert [step["id"] for step in steps] == [1, 2, 3, 4, 5, 6]
    assert all(
        0 <= step["arrival"] + step["waiting_time"] - 1000 * step["id"] <= 50 * step["id"] for step in steps
    )
    assert (route["cost"], route["service"]) == (150, 600)


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (SMALL | {"shipments": [{"pickup": {"id": 1}}]}, "shipments[0]: the key 'delivery' is missing"),
        (SMALL | {"jobs": SMALL["jobs"] * 2}, "jobs[1]: duplicate id 1"),
        (changed("vehicles", breaks=[{"id": 1}, {"id": 1}]), "vehicles[0]: breaks: duplicate id 1"),
        (
            changed("vehicles", breaks=[{"id": 1, "max_load": [1, 1]}]),
            "breaks[0]: max_load: it has 2 amounts",
        ),
        (changed("vehicles", profile="truck"), "matrices: truck: `durations` is missing"),
        (changed("vehicles", steps=[{"type": "pickup", "id": 1}]), "steps: pickup 1 is unknown"),
        (case("distances-only"), "matrices: car: `durations` is missing"),
        (changed("jobs", service=1.5), "jobs[0]: service: expected a whole number"),
        (changed("jobs", location_index=2), "too few for the location_index 2"),
        (changed("jobs", amount=[1, 1]), "jobs[0]: amount: it has 2 amounts, and the first vehicle 1"),
        (
            changed("vehicles", time_window=[0, 9], breaks=[{"id": 1, "service": 10}]),
            "Inconsistent breaks for vehicle 1.",
        ),
        (SMALL | {"jobs": []}, "No task defined."),
    ],
)
def test_a_wrong_request_is_refused_by_name(request_, words):
    response = answer(request_)
    assert response["code"] == 2 and words in response["error"]


@pytest.mark.parametrize("seed", range(4))
def test_plan_mode_finds_no_violation_in_a_solved_plan(seed):
    request = make_request(seed, 40)
    solved = answer(request, "-l", "0.1")
    for route in solved["routes"]:
        steps = [{key: step[key] for key in step.keys() & {"type", "id"}} for step in route["steps"]]
        request["vehicles"][route["vehicle"] - 1]["steps"] = steps
    checked = answer(request, "-c")
    assert checked["summary"]["violations"] == []
    assert walk(request, checked) == walk(request, solved)


def with_steps(*steps, **vehicle):
    jobs = [
        {"id": 1, "location_index": 1, "service": 100, "delivery": [2], "time_windows": [[0, 50]]},
        {"id": 2, "location_index": 0, "delivery": [1], "skills": [4], "time_windows": [[1000, 2000]]},
    ]
    shipment = {"pickup": {"id": 1, "location_index": 1}, "delivery": {"id": 1, "location_index": 0}}
    steps = [{"type": step[0], "id": step[1], **dict(step[2:])} for step in steps]
    return changed("vehicles", steps=steps, **vehicle) | {"jobs": jobs, "shipments": [shipment]}


def causes(part):
    return {each["cause"]: each.get("duration") for each in part["violations"]}


def test_plan_mode_reports_each_rule_at_its_step():
    breaks = [{"id": 5, "service": 10, "time_windows": [[0, 100]], "max_load": [0]}, {"id": 6}]
    limits = {"time_window": [0, 1100], "max_tasks": 3, "max_travel_time": 200, "breaks": breaks}
    request = with_steps(("job", 1), ("break", 5), ("delivery", 1), ("job", 2), ("pickup", 1), **limits)
    response = answer(request, "-c")
    (route,) = response["routes"]
    assert list(map(causes, route["steps"])) == [
        {"load": None},
        {"delay": 10},
        {"delay": 60, "max_load": None},
        {"precedence": None},
        {"skills": None},
        {"max_tasks": None, "max_travel_time": None, "precedence": None},
        {"delay": 50, "max_travel_time": None},
    ]
    assert causes(route) == causes(response["summary"])
    assert (causes(route)["delay"], "missing_break" in causes(route)) == (120, True)


def test_plan_mode_keeps_forced_times_or_says_that_it_cannot():
    response = answer(with_steps(("job", 2, ("service_at", 400))), "-c")
    start, job, _ = response["routes"][0]["steps"]
    assert (start["arrival"], job["arrival"], causes(job)["lead_time"]) == (400, 400, 600)
    assert {(task["type"], task["id"]) for task in response["unassigned"]} == tasks_of(
        with_steps()
    ).keys() - {("job", 2)}
    assert (
        answer(with_steps(("job", 1, ("service_before", 30))), "-c")["error"]
        == "Infeasible route for vehicle 1."
    )


def test_the_flags(command, tmp_path):
    assert answer(SMALL, "-r", "valhalla", "-a", "car:127.0.0.1", "-p", "car:9", "-x", "1")["code"] == 0
    (tmp_path / "in.json").write_text(json.dumps(changed("vehicles", steps=[{"type": "job", "id": 1}])))
    assert command("vroom", "-i", "in.json", "-o", "out.json", "-t", 1, "-x", 0).exit_code == 0
    assert json.loads((tmp_path / "out.json").read_text(encoding="utf-8"))["summary"]["cost"] == 150
    assert json.loads(command("vroom", json.dumps(SMALL)).stdout)["summary"]["cost"] == 150
    result = command("vroom", "-i", "absent.json")
    assert (result.exit_code, result.stderr[:7]) == (2, "[Error]")
