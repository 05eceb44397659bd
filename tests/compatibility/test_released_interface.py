"""A program written against release 0.1.0 (commit 5b66cee). Add to it, but never change or drop a line."""

import json
import math
import shutil
import threading
from dataclasses import replace
from pathlib import Path

import pytest

import cpu_reference
import gpu_nrpa
from gpu_nrpa import (
    BackendError,
    InputError,
    Plan,
    Problem,
    Vehicle,
    Visit,
    check,
    read,
    read_plan,
    solve,
    write,
)

from .test_stored_files import RELEASE

NAMES = "BackendError InputError Plan Problem Vehicle Visit check read read_plan solve write"
VISIT = {
    "id": "V",
    "location": 1,
    "duration": 30,
    "window": (540, 720),
    "priority": "low",
    "skills": {"gas"},
    "demand": {"kg": 2},
    "vehicle": "T",
    "extra": {"floor": "3"},
}
VEHICLE = {
    "id": "T",
    "start": 0,
    "end": 2,
    "shift": (480, 1020),
    "break_": (720, 780),
    "skills": {"gas"},
    "capacity": {"kg": 5},
    "fixed_cost": 100,
    "cost_per_km": 2,
    "extra": {"plate": "X"},
}
KM = [[0, 3, 9], [4, 0, 5], [9, 6, 0]]
MINUTES = [[0, 60, 90], [40, 0, 50], [90, 60, 0]]


def small_problem():
    visits = [Visit(**VISIT), Visit("W", 1, skills=["rare"])]
    return Problem(visits, [Vehicle(**VEHICLE)], KM, MINUTES)


def test_the_names():
    assert set(NAMES.split()) <= set(gpu_nrpa.__all__)
    assert {"adapt", "nrpa", "playout"} <= set(cpu_reference.__all__)
    assert isinstance(gpu_nrpa.__version__, str)
    assert issubclass(InputError, ValueError)
    assert issubclass(BackendError, RuntimeError)


@pytest.mark.parametrize(("record", "values"), [(Visit, VISIT), (Vehicle, VEHICLE)])
def test_visits_and_vehicles_by_position_by_name_and_by_replace(record, values):
    made = record(*values.values())
    assert made == record(**values)
    assert {name: getattr(made, name) for name in values} == values
    assert replace(made, id="other") == record(**values | {"id": "other"})


def test_the_defaults():
    assert Visit("V", 1) == Visit("V", 1, 0, (-math.inf, math.inf), "high", (), {}, None, {})
    assert Vehicle("T", 1) == Vehicle("T", 1, 1, (0, math.inf), None, (), {}, 0, 1, {})
    assert replace(Visit(**VISIT), window=("10:00", None)).window == (600, math.inf)


def test_a_problem():
    problem = Problem(
        visits=[Visit(**VISIT)],
        vehicles=[Vehicle(**VEHICLE)],
        distances=KM,
        durations=None,
        locations=[(47, 1), (47, 1.1), (47.1, 1)],
        geographic=True,
        speed=30,
        name="north",
        objective="distance",
        notes=["a note"],
    )
    assert (problem.name, problem.objective, problem.geographic) == ("north", "distance", True)
    assert (problem.visits, problem.vehicles) == ((Visit(**VISIT),), (Vehicle(**VEHICLE),))
    assert (problem.visit_index, problem.vehicle_index, problem.stocks) == ({"V": 0}, {"T": 0}, ["kg"])
    assert (problem.distances[0, 1], problem.durations[0, 1], problem.locations[1, 1]) == (3, 6, 1.1)
    assert problem.notes[0] == "a note"
    assert problem.fingerprint() != small_problem().fingerprint()


def test_solve_with_every_argument_and_the_plan_it_returns(tmp_path):
    seen = []
    plan = solve(
        problem=small_problem(),
        algorithm="nrpaD",
        backend="cpu",
        objective="cost",
        time_limit=60,
        level=1,
        iterations=3,
        batch=2,
        searches=2,
        alpha=0.5,
        runs=2,
        seed=7,
        threads=1,
        device=0,
        initial={"T": []},
        checkpoint=tmp_path / "state",
        progress=seen.append,
        stop=threading.Event(),
    )
    summary, (route,), (missed,), (change,) = plan.summary, plan.routes, plan.unserved, plan.changes
    (stop,) = route.stops
    assert (summary.missed_high, summary.missed_low, summary.vehicles) == (1, 0, 1)
    assert (summary.distance, summary.cost) == (8, 116)
    assert summary.rank("cost") == (1, 0, 116)
    assert summary.rank(objective="vehicles") == (1, 0, 1, 8)
    assert (route.vehicle, route.departure, route.arrival) == ("T", 480, 620)
    assert (route.distance, route.cost, route.extra) == (8, 116, {"plate": "X"})
    assert (stop.visit, stop.arrival, stop.start, stop.end) == ("V", 540, 540, 570)
    assert (stop.distance, stop.extra) == (3, {"floor": "3"})
    assert (missed.visit, missed.reason, missed.extra) == ("W", "skill", {})
    assert "rare" in missed.detail
    assert (change.visit, change.change, change.before, change.after) == ("V", "added", None, "T")
    assert (plan.order, plan.notes, plan.to_dict()["summary"]["cost"]) == ([("T", ["V"])], (), 116)
    assert plan == Plan(summary, plan.routes, plan.unserved, plan.search, plan.notes, plan.changes)
    assert Plan(summary=summary, routes=plan.routes).changes is None
    recorded = {"algorithm": "nrpaD", "backend": "cpu", "seed": 7, "level": 1, "iterations": 3, "batch": 2}
    recorded |= {"searches": 2, "alpha": 0.5, "runs": 2, "threads": 1, "playouts": 24, "interrupted": False}
    assert recorded.items() <= plan.search.items()
    progress = seen[0]
    best = (progress.missed_high, progress.missed_low, progress.vehicles, progress.value)
    assert best in ((1, 1, 0, 0), (1, 0, 1, 116))
    assert min(progress.seconds, progress.done, progress.playouts) >= 0


def test_check_takes_a_plan_an_order_or_a_dict():
    problem = small_problem()
    plan = solve(problem, iterations=1)
    for form in (plan, plan.order, dict(plan.order)):
        verdict = check(problem=problem, plan=form)
        assert (verdict.legal, verdict.summary, verdict.routes) == (True, plan.summary, plan.routes)
    verdict = check(problem, {"T": ["W"]})
    (violation,) = verdict.violations
    assert (violation.rule, violation.vehicle, violation.visit) == ("skill", "T", "W")
    assert verdict.to_dict()["violations"][0]["message"] == violation.message


def test_the_file_functions(tmp_path):
    problem = read(path=RELEASE / "day.json", matrix=RELEASE / "osrm.json", rounding=None, speed=40)
    assert read(str(RELEASE / "solomon.txt"), rounding="trunc").distances[0, 2] == 2
    plan = solve(problem, iterations=1)
    write(problem, plan, tmp_path / "plan.json")
    write(problem=problem, plan=plan, path=str(tmp_path / "plan.csv"))
    assert read_plan(tmp_path / "plan.json", problem) == plan.order
    assert read_plan(path=str(tmp_path / "plan.csv"), problem=problem) == plan.order


READING = "--matrix osrm.json --rounding none --speed 40"
SEARCHING = (
    "--algorithm gnrpa --backend cpu --objective distance --time-limit 60 --level 1 --iterations 2 "
    "--batch 2 --searches 2 --alpha 0.5 --runs 2 --seed 3 --threads 1 --device 0"
)


@pytest.fixture
def run(command, tmp_path):
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)

    def run(line):
        result = command(*line.split())
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


def test_the_flags_of_solve_and_check(run):
    files = "--initial plan.sol --checkpoint state -o new.json --output new.csv"
    plan = json.loads(run(f"solve day.json {SEARCHING} {READING} {files} --json"))
    assert (plan["search"]["algorithm"], plan["search"]["objective"]) == ("gnrpa", "distance")
    verdict = json.loads(run(f"check day.json new.csv {READING} --json"))
    assert verdict == {"legal": True, "summary": plan["summary"], "violations": []}


@pytest.mark.parametrize(
    ("flag", "values"),
    [
        ("algorithm", "auto gnrpa nrpa nrpaD nrpaDQ greedy-lns"),
        ("objective", "cost vehicles distance"),
        ("backend", "cpu reference"),
    ],
)
def test_the_choices_of_solve(run, flag, values):
    for value in values.split():
        plan = json.loads(run(f"solve solomon.txt --iterations 1 --{flag} {value} --json"))
        assert plan["search"][flag] == value


def test_the_flags_of_batch(run):
    (item,) = json.loads(run(f"batch day.json --out plans --workers 1 {SEARCHING} {READING} --json"))["items"]
    assert (item["file"], item["status"], item["error"]) == ("day.json", "solved", None)
    assert json.loads(Path(item["plan"]).read_text())["summary"] == item["summary"]
    header = Path("plans/summary.csv").read_text("utf-8-sig").splitlines()[0]
    columns = "file,plan,status,missed_high,missed_low,vehicles,distance,cost,runs,seed,seconds,error"
    assert header.startswith(columns)


def test_the_flags_of_the_other_commands(run):
    options = "--backend cpu --batch 4 --seconds 0.01 --threads 1 --device 0"
    report = json.loads(run(f"bench day.json {options} {READING} --json"))
    assert (report["instance"], report["visits"], report["backends"]["cpu"]["batch"]) == ("day", 14, 4)
    run("generate --visits 5 --vehicles 2 --seed 1 -o short.json")
    run("generate --output default.xlsx")
    assert (len(read("short.json").visits), len(read("default.xlsx").visits)) == (5, 60)
    assert gpu_nrpa.__version__ in run("--version")
    # These need a cluster or a GPU to run.
    assert "--scheduler" in run("batch -h")
    assert "--device" in run("doctor --help")
    assert "[auto|cuda|cpu|reference]" in run("solve --help")
    assert "[none|round|trunc|dimacs]" in run("check --help")
