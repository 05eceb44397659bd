"""The rules beyond the paper's, through the Python API and the commands."""

import json
import math
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from gpu_nrpa import InputError, Problem, Vehicle, Visit, check, read, read_plan, solve, write
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.generator import generate
from gpu_nrpa.io import write_problem
from gpu_nrpa.model.plan import OBJECTIVES, Summary
from gpu_nrpa.settings import ALGORITHM_NAMES

from .brute_force import figures_of, optimum
from .problems import MORE_CASES, MORE_EXPECTED, random_problem, shuffled_and_shifted
from .test_solver import QUICK

ROADS = [[0, 20], [20, 0]]
VAN = Vehicle("T", 0, shift=("08:00", "17:00"))


def one_visit(visit, vehicle=VAN, **options):
    return solve(Problem([visit], [vehicle], ROADS, ROADS, **options), iterations=1)


@pytest.mark.parametrize("algorithm", QUICK)
@pytest.mark.parametrize("name", MORE_EXPECTED)
def test_each_case_reaches_its_optimum(name, algorithm):
    problem = read(MORE_CASES / f"{name}.json")
    summary = solve(problem, algorithm=algorithm, backend="cpu", **QUICK[algorithm]).summary
    expected = MORE_EXPECTED[name]
    assert list(summary.missed_by_priority) == expected["missed_by_priority"]
    assert getattr(summary, problem.objective) == pytest.approx(expected[problem.objective], abs=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_tiny_problems_reach_the_brute_force_optimum(seed):
    problem = random_problem(seed, 3 + seed % 3, vehicles=1 + seed // 4 % 3, stocks=1, extended=True)
    objective = OBJECTIVES[seed % 4] if seed < 40 else "cost"
    best = optimum(problem, objective)
    for variant in (problem, shuffled_and_shifted(problem, seed, 65_000_000)):
        for algorithm in ("auto", "gnrpa"):
            plan = solve(variant, algorithm=algorithm, objective=objective, backend="cpu", **QUICK[algorithm])
            assert figures_of(plan.summary, objective) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_priority_points_reach_the_brute_force_optimum(seed):
    """The best plan is the cheapest for some set of visits that can all be served."""
    problem = random_problem(seed, 5, vehicles=1, stocks=1, extended=True)
    points = np.random.default_rng(seed).choice([0, 10, 20, 30], 5).tolist()
    visits = [replace(visit, priority=1, priority_points=n) for visit, n in zip(problem.visits, points)]
    ranks = []
    for size in range(1, 6):
        for chosen in combinations(visits, size):
            *missed, cost = optimum(problem.replace(visits=chosen), "cost")
            if not any(missed):
                ranks.append((sum(points) - sum(visit.priority_points for visit in chosen), 5 - size, cost))
    summary = solve(problem.replace(visits=visits), backend="cpu", **QUICK["auto"]).summary
    best = min(ranks, default=(sum(points), 5, 0))
    assert (summary.missed_points, summary.missed_high, summary.cost) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("algorithm", ALGORITHM_NAMES)
def test_every_algorithm_keeps_every_rule_on_any_back_end(algorithm):
    problem = generate(40, 5, rules="all")
    # One iteration of `auto` is over a thousand repair playouts, which take the reference a minute.
    settings = {"algorithm": algorithm, "level": 1, "iterations": 1 if algorithm == "auto" else 3}
    plan = solve(problem, backend="cpu", **settings)
    assert check(problem, plan).legal
    assert len(plan.routes) > 1
    assert plan.order == solve(problem, backend="reference", **settings).order


def test_an_illegal_start_is_cut_back_to_the_limits():
    problem = generate(40, 5, rules="all")
    everything = {"T1": [visit.id for visit in problem.visits]}
    plan = solve(problem, initial=everything, time_limit=0)
    assert check(problem, plan).legal
    assert len(plan.unserved) < 20


def test_a_problem_gets_the_extended_rules_only_if_it_needs_them():
    def is_extended(objective="cost", **rules):
        problem = Problem(
            [Visit("V", 1, priority=4)], [replace(VAN, **rules)], ROADS, ROADS, windows_bound="start"
        )
        return bool(encode(problem, objective).data.extended)

    assert not is_extended(
        max_visits=3, open_end=True, count=2, break_={"duration": 60, "window": (720, 780)}
    )
    assert not is_extended("distance", cost_per_hour=30)
    assert is_extended(cost_per_hour=30)


def test_no_number_of_visits_outweighs_one_of_a_better_level():
    visits = [Visit(f"{level}-{n}", 0, priority=level) for level in range(1, 6) for n in range(400)]
    encoding = encode(Problem(visits, [VAN], [[0]], [[0]]), "cost")
    weights = {visit.level: int(weight) for visit, weight in zip(encoding.visits, encoding.data.priority)}
    for level in range(1, 5):
        assert weights[level] > 400 * sum(weights[worse] for worse in range(level + 1, 6))
        one = [int(other == level) for other in range(1, 6)]
        many = [10_000 * (other > level) for other in range(1, 6)]
        ranks = [Summary(missed[0], sum(missed[1:]), 0, 0, 0, missed).rank("cost") for missed in (many, one)]
        assert ranks[0] < ranks[1]


def test_a_vehicle_leaves_just_in_time():
    (route,) = one_visit(Visit("V", 1, 30, ("14:00", "16:00"))).routes
    assert (route.departure, route.stops[0].arrival, route.arrival, route.duration) == (820, 840, 890, 70)
    assert route.break_ is None


def test_a_break_on_the_first_trip_brings_the_departure_forward():
    (route,) = one_visit(
        Visit("V", 1, 30, ("13:10", "16:00")), replace(VAN, break_=("12:00", "13:00"))
    ).routes
    assert (route.departure, route.break_, route.stops[0].start) == (710, (720, 780), 790)


def test_a_sharp_time_needs_windows_that_bound_the_start(command):
    visit = Visit("V", 1, 45, ("10:00", "10:00"))
    assert "--windows-bound start" in one_visit(visit).unserved[0].detail
    write_problem(Problem([visit], [VAN], ROADS, ROADS), "day")
    plan = json.loads(command("solve", "day", "--windows-bound", "start", "--json", "-o", "plan.csv").stdout)
    assert plan["routes"][0]["stops"][0]["start"] == 600
    assert command("check", "day", "plan.csv", "--windows-bound", "start").exit_code == 0
    assert command("check", "day", "plan.csv").exit_code == 1


@pytest.mark.parametrize(
    ("rules", "reason", "words"),
    [
        ({"max_duration": 69}, "limit", "70 minutes, and the max_duration of T is 69"),
        ({"max_distance": 39}, "limit", "40 km, and the max_distance of T is 39"),
        ({"max_visits": 0}, "limit", "max_visits"),
        ({"break_": {"duration": 170, "window": (480, 660)}}, "break", "break of 170 minutes in 08:00-11:00"),
        ({"shift": (700, 1000)}, "window", "the last window closes at 11:00"),
    ],
)
def test_the_reason_names_the_rule(rules, reason, words):
    (missed,) = one_visit(Visit("V", 1, 30, windows=[(500, 560), (600, 660)]), replace(VAN, **rules)).unserved
    assert (missed.reason, words in missed.detail) == (reason, True), missed.detail


def test_a_count_names_its_vehicles():
    problem = Problem([Visit("V", 1, vehicle="T-2")], [replace(VAN, count=3)], ROADS, ROADS)
    assert [vehicle.id for vehicle in problem.vehicles] == ["T-1", "T-2", "T-3"]
    assert solve(problem, iterations=1).order == [("T-2", ["V"])]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Visit("V", 1, windows=[(60, 90), (200, 100)]), "visit V: windows: reversed"),
        (lambda: Visit("V", 1, windows=[]), "visit V: windows: expected a list of one or more"),
        (lambda: Visit("V", 1, windows=[(0, 1)] * 257), "257 windows is over the limit of 256"),
        (lambda: Visit("V", 1, window=(0, 9), windows=[(0, 9)]), "visit V: give either window or windows"),
        (lambda: Visit("V", 1, priority=0), "visit V: priority: 0 is neither"),
        (lambda: Visit("V", 1, priority=6), "visit V: priority: 6 is neither"),
        (lambda: Visit("V", 1, priority=True), "visit V: priority"),
        (
            lambda: replace(VAN, break_={"duration": 61, "window": (0, 60)}),
            "vehicle T: break: its 61 minutes",
        ),
        (lambda: replace(VAN, break_={"duration": 30}), "the key 'window' is missing"),
        (lambda: replace(VAN, overtime={"after": 1, "cost_per_hr": 1}), "did you mean 'cost_per_hour'"),
        (lambda: replace(VAN, max_duration=-1), "vehicle T: max_duration: -1 is negative"),
        (lambda: replace(VAN, max_visits=2.5), "vehicle T: max_visits: expected a whole number"),
        (lambda: replace(VAN, open_end="no"), "vehicle T: open_end: expected true or false"),
        (lambda: replace(VAN, count=0), "vehicle T: count"),
        (lambda: Problem([], [replace(VAN, count=10**9)], ROADS), "over the limit of 25,000"),
        (lambda: Problem([], [VAN], ROADS, windows_bound="end"), "windows_bound: unknown 'end'"),
        (lambda: solve(Problem([], [Vehicle("T", 0)], ROADS), objective="balanced"), "vehicle T: shift"),
    ],
)
def test_a_bad_value_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("name", ["day.json", "day.xlsx", "tables"])
def test_every_rule_survives_each_problem_format(name, tmp_path):
    day = generate(30, 5, rules="all")
    open_ended = replace(day.visits[0], window=(None, None), windows=[(None, 600), (900.123, math.inf)])
    day = Problem([open_ended, *day.visits[1:]], day.vehicles, day.distances, day.durations)
    write_problem(day, tmp_path / name)
    again = read(tmp_path / name)
    assert (again.visits, again.vehicles, again.notes) == (day.visits, day.vehicles, [])


def test_the_new_columns_as_people_type_them(tmp_path):
    (tmp_path / "visits.csv").write_text(
        "id,x,y,duration,windows,priority,country\n"
        'V,1,0,30,"8:00-10:00, 3 PM - 5 PM",Medium,FR\nW,1,0,5,,4,FR\n'
    )
    (tmp_path / "vehicles.csv").write_text(
        "id,x,y,shift,break,Break duration,Max duration,Overtime after,Overtime cost per hour,"
        "Open end,Count\n"
        "T,0,0,8:00-18:00,11:30-14:00,45 min,9:00,8:00,15,yes,2\n"
    )
    problem = read(tmp_path)
    assert [(visit.windows, visit.level) for visit in problem.visits] == [
        (((480, 600), (900, 1020)), 2),
        (None, 4),
    ]
    rules = {"max_duration": 540, "overtime": {"after": 480, "cost_per_hour": 15}, "open_end": True}
    lunch = {"duration": 45, "window": (690, 840)}
    assert problem.vehicles[1] == Vehicle("T-2", 0, shift=(480, 1080), break_=lunch, **rules)


def test_the_plan_files_show_durations_breaks_and_levels(tmp_path):
    problem = read(MORE_CASES / "lunch-floats.json")
    plan = solve(problem, iterations=5)
    (route,) = plan.routes
    assert route.stops[0].end <= route.break_[0] < route.break_[1] <= route.stops[1].start
    for extension in ("json", "csv", "xlsx", "sol", "html"):
        write(problem, plan, tmp_path / f"plan.{extension}")
        assert read_plan(tmp_path / f"plan.{extension}", problem) == plan.order
    document = json.loads((tmp_path / "plan.json").read_text(encoding="utf-8"))
    assert document["summary"]["missed_by_priority"] == [0] * 5
    assert (document["routes"][0]["break"], document["routes"][0]["duration"]) == (
        list(route.break_),
        route.duration,
    )
    starts = "{:02.0f}:{:02.0f}".format(*divmod(route.break_[0], 60))
    assert f"break {starts}" in (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert starts in (tmp_path / "plan.csv").read_text(encoding="utf-8").splitlines()[1]


MDVRPTW = """TYPE: MDVRPTW
DIMENSION: 4
VEHICLES: 2
VEHICLES_MAX_DURATION: 20
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION\n1 0 0\n2 100 0\n3 1 1\n4 99 0
DEMAND_SECTION\n1 0\n2 0\n3 5\n4 5
TIME_WINDOW_SECTION\n1 0 900\n2 0 900\n3 500 600\n4 0 900
CAPACITY_SECTION\n1 5\n2 6
VEHICLES_DEPOT_SECTION\n1 2\n2 1
VEHICLES_ALLOWED_CLIENTS_SECTION\n1 4\n2 3 4
VEHICLES_FIXED_COST_SECTION\n1 1000\n2 250
VEHICLES_UNIT_DISTANCE_COST_SECTION\n1 50\n2 100
DEPOT_SECTION\n1\n2
EOF
"""


def test_an_instance_in_pyvrps_dialects(command):
    Path("two.vrp").write_text(MDVRPTW)
    command("solve", "two.vrp", "--iterations", 2, "-o", "two.sol")
    assert (
        Path("two.sol").read_text(encoding="utf-8") == f"Route #1: 3\nRoute #2: 2\nCost {13.5 + 8**0.5:.6f}\n"
    )
    Path("two.sol").write_text("Route #1: 2\n")
    rules = {
        violation["rule"]
        for violation in json.loads(command("check", "two.vrp", "two.sol", "--json").stdout)["violations"]
    }
    assert rules == {"skill", "max_duration"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("VEHICLES: 2\n", "", "VEHICLES is missing"),
        ("1 2\n2 1\n", "1 3\n2 1\n", "vehicle 1: node 3 is not a depot"),
        ("VEHICLES_DEPOT_SECTION\n1 2\n2 1\n", "", "more than one depot"),
        ("2 3 4\n", "2 3 5\n", "there is no node 5"),
        ("1 5\n2 6\n", "1 5\n", "CAPACITY_SECTION has 1 of 2 vehicles"),
    ],
)
def test_a_fault_in_a_dialect_is_named(old, new, message, tmp_path):
    (tmp_path / "two.vrp").write_text(MDVRPTW.replace(old, new))
    with pytest.raises(InputError, match=message):
        read(tmp_path / "two.vrp")
