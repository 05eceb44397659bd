"""Re-planning a day that has begun, and plans that are edited by hand."""

import json
import math
import random
from dataclasses import replace
from itertools import pairwise

import openpyxl
import pytest

from gpu_nrpa import InputError, Problem, Vehicle, Visit, check, read, read_plan, solve, write
from gpu_nrpa.generator import generate
from gpu_nrpa.io import PLAN_EXTENSIONS
from gpu_nrpa.model.times import clock

from ..files import MESSY_INPUTS
from ..problems import random_problem

MIDDAY = MESSY_INPUTS / "replan-rewrites-past"
EDITED = MESSY_INPUTS / "hand-edit"
EPSILON = 1e-5


def like(problem, visits=None, vehicles=None):
    records = (
        problem.visits if visits is None else visits,
        problem.vehicles if vehicles is None else vehicles,
    )
    return Problem(*records, problem.distances, problem.durations, windows_bound=problem.windows_bound)


def begun(plan, now):
    stops = {
        route.vehicle: [(s.visit, s.start) for s in route.stops if s.start < now - EPSILON]
        for route in plan.routes
    }
    return {vehicle: own for vehicle, own in stops.items() if own}


def disrupted(problem, plan, now, chance):
    visits = {visit.id: visit for visit in problem.visits}
    vehicles = {vehicle.id: vehicle for vehicle in problem.vehicles}
    for route in [route for route in plan.routes if route.vehicle in vehicles]:
        stop = chance.choice(route.stops)
        kind = chance.choice(["overrun", "short shift", "sick", "cancelled", "urgent", "nothing"])
        if kind == "overrun" and (under_way := [s.visit for s in route.stops if s.start < now]):
            visits[under_way[-1]] = replace(
                visits[under_way[-1]], duration=visits[under_way[-1]].duration + 50
            )
        elif kind == "short shift":
            opens = vehicles[route.vehicle].shift[0]
            vehicles[route.vehicle] = replace(vehicles[route.vehicle], shift=(opens, max(opens, now + 45)))
        elif kind == "sick":
            del vehicles[route.vehicle]
        elif kind == "cancelled" and stop.start >= now:
            del visits[stop.visit]
        elif kind == "urgent":
            visits[f"U{stop.visit}"] = Visit(
                f"U{stop.visit}", visits[stop.visit].location, 10, (now - 30, now + 180)
            )
    freed = [
        visit if visit.vehicle in vehicles else replace(visit, vehicle=None) for visit in visits.values()
    ]
    return like(problem, freed, list(vehicles.values()))


def walk_the_future(problem, route, old_stops, now):
    """Checks the plan's own times for a route with a stop from `now` on, by no code of the product's."""
    vehicle = problem.vehicles[problem.vehicle_index[route.vehicle]]
    visits = [problem.visits[problem.visit_index[stop.visit]] for stop in route.stops]
    off, on = route.break_ or (0, 0)
    places = [vehicle.start, *(visit.location for visit in visits), vehicle.end]
    left = [route.departure, *(stop.end for stop in route.stops)]
    reached = [*(stop.arrival for stop in route.stops), route.arrival]
    driving = 0
    for leg, (here, there) in enumerate(pairwise(places)):
        is_end = leg == len(visits)
        trip = 0 if is_end and vehicle.open_end else problem.durations[here, there]
        if not is_end and route.stops[leg].distance != problem.distances[here, there]:  # it had gone home
            trip = problem.durations[here, vehicle.end] + problem.durations[vehicle.end, there] * (
                vehicle.end != there
            )
        driving += trip
        if not is_end and route.stops[leg].start < now - EPSILON:
            continue
        paused = max(0, min(on, reached[leg]) - max(off, left[leg]))
        assert reached[leg] - left[leg] - paused >= trip - EPSILON
        if is_end:
            continue
        stop, visit = route.stops[leg], visits[leg]
        if left[leg] < now and old_stops[leg : leg + 1] != [stop.visit]:  # it was not on its way there
            assert (
                stop.arrival
                >= now
                + min(
                    problem.durations[here, there],
                    problem.durations[vehicle.end, there] * (vehicle.end != there),
                )
                - EPSILON
            )
        bounded = stop.end if problem.windows_bound == "service" else stop.start
        assert any(
            opens - EPSILON <= stop.start and bounded <= closes + EPSILON
            for opens, closes in visit.all_windows
        )
        assert stop.arrival <= stop.start + EPSILON and stop.end == pytest.approx(stop.start + visit.duration)
        assert stop.end <= off + EPSILON or stop.start >= on - EPSILON
        assert visit.skills <= vehicle.skills and visit.vehicle in (None, vehicle.id)
    assert route.arrival <= vehicle.shift[1] + EPSILON
    for stock in problem.stocks:
        assert sum(visit.demand.get(stock, 0) for visit in visits) <= vehicle.capacity.get(stock, 0) + EPSILON
    figures = {
        "max_duration": route.duration,
        "max_distance": route.distance,
        "max_driving": driving,
        "max_visits": len(visits),
    }
    assert all(
        getattr(vehicle, rule) is None or used <= getattr(vehicle, rule) + EPSILON
        for rule, used in figures.items()
    )
    rule = vehicle.break_rule
    if (
        rule
        and route.departure < rule.earliest + rule.duration - EPSILON
        and now <= rule.latest < route.arrival - EPSILON
    ):
        is_overrun = any(stop.start < now and stop.end > rule.latest for stop in route.stops)
        assert is_overrun or (
            on - off == pytest.approx(rule.duration)
            and rule.earliest - EPSILON <= off <= rule.latest + EPSILON
        )


def a_day(seed):
    if seed % 3:
        return random_problem(seed, 14, vehicles=4, extended=seed % 3 == 1)
    return generate(24, 4, seed=seed, rules="all" if seed % 2 else "paper")


@pytest.mark.parametrize("seed", range(42))
def test_the_past_never_changes_and_the_rest_is_legal(seed):
    chance = random.Random(seed)
    problem = a_day(seed)
    plan = solve(problem, iterations=1, backend="cpu")
    now = 440
    for _ in range(3):  # each re-plan starts from the last
        now += chance.choice([5 * chance.randrange(35), chance.uniform(0, 170)])
        problem = disrupted(problem, plan, now, chance)
        new = solve(problem, initial=plan, now=now, iterations=1, backend="cpu")
        assert begun(new, now) == begun(plan, now)
        served = [stop.visit for route in new.routes for stop in route.stops]
        assert sorted(served + [missed.visit for missed in new.unserved]) == sorted(problem.visit_index)
        for route in [route for route in new.routes if route.stops[-1].start >= now]:
            walk_the_future(problem, route, dict(plan.order).get(route.vehicle, []), now)
        verdict = check(problem, new, now=now)
        assert verdict.legal and verdict.summary.rank("cost") == pytest.approx(new.summary.rank("cost"))
        plan = new


@pytest.mark.parametrize("seed", range(15))
def test_with_no_disruption_it_is_never_worse(seed):
    problem = a_day(seed)
    objective = ("cost", "cost", "distance", "vehicles", "balanced")[seed % 5]
    plan = solve(problem, algorithm="nrpa", level=1, iterations=5, objective=objective, backend="cpu")
    for now in (400, 530, 615.5, 735, 900, 1500):
        new = solve(problem, initial=plan, now=now, iterations=1, objective=objective, backend="cpu")
        *counts, figure = plan.summary.rank(objective)
        assert new.summary.rank(objective) <= (*counts, figure + EPSILON)
        assert not [note for note in new.notes if "the past is kept" in note]


def test_a_move_needs_a_real_gain_and_a_promise_is_not_traded_for_a_nearer_visit():
    fleet = [
        Vehicle(name, place, shift=(480, 1020), max_visits=1) for place, name in enumerate(("far", "near"))
    ]
    problem = Problem([Visit("A", 2, 30)], fleet, locations=[(0, 0), (1, 0), (10, 0), (0, 9)])

    def order(problem, **options):
        return solve(problem, initial={"far": ["A"]}, now=0, iterations=2, **options).order

    assert order(problem) == order(problem, move_cost=2.1) == [("far", ["A"])]
    assert order(problem, move_cost=1.9) == [("near", ["A"])]
    assert order(like(problem, [*problem.visits, Visit("B", 3, 30)], fleet[:1])) == [("far", ["A"])]
    with pytest.raises(InputError, match="now: it needs an initial plan"):
        solve(problem, now="11:00")


def test_a_vehicle_that_is_back_sets_out_from_its_end_and_one_that_is_driving_goes_on():
    problem = Problem([Visit("A", 1, 30)], [Vehicle("T", 0, shift=(480, 1020))], locations=[(0, 0), (50, 0)])
    plan = solve(problem, iterations=1)
    urgent = like(problem, [*problem.visits, Visit("U", 1, 30)])
    (route,) = solve(urgent, initial=plan, now="13:00", iterations=1).routes
    assert (route.stops[1].start, route.distance) == (840, 200)
    nearer = like(problem, [replace(problem.visits[0], priority="low"), Visit("U", 0, 30, (480, 540))])
    assert solve(nearer, initial=plan, now="08:05", iterations=1).order == [("T", ["A"])]
    assert solve(nearer, initial=plan, now="08:00", iterations=1).order == [("T", ["U", "A"])]


@pytest.mark.parametrize("name", ["manual-way.xlsx", "pinned.xlsx"])
def test_midday_from_workbooks(command, tmp_path, name):
    outputs = [
        word
        for extension in (".json", ".xlsx", ".html", ".csv", ".geojson")
        for word in ("-o", f"new{extension}")
    ]
    result = command(
        "solve",
        MIDDAY / name,
        "--initial",
        MIDDAY / "plan.xlsx",
        "--now",
        "11:00",
        "--iterations",
        5,
        *outputs,
    )
    assert "the past is kept, though WO-1006 runs into the break of Ann Alder" in result.stderr
    routes = json.loads((tmp_path / "new.json").read_text(encoding="utf-8"))["routes"]
    new = [
        (route["vehicle"], stop["visit"], clock(stop["start"])) for route in routes for stop in route["stops"]
    ]
    rows = list(openpyxl.load_workbook(MIDDAY / "plan.xlsx")["stops"].values)[1:]
    old = [(row[0], row[2], str(row[4])[:8].zfill(8).removesuffix(":00")) for row in rows]
    assert sorted(stop for stop in new if stop[2] < "11") == sorted(stop for stop in old if stop[2] < "11")
    assert [vehicle for vehicle, visit, _ in new if visit in ("WO-1012", "WO-1020")][:1] != ["Bob Birch"]
    assert ("Cy Cedar", "WO-1012") in [stop[:2] for stop in new] and "URGENT" in [stop[1] for stop in new]
    for output in outputs[1::2]:
        assert command("check", MIDDAY / name, output, "--now", "11:00").exit_code == 0
    assert command("check", MIDDAY / name, MIDDAY / "plan.xlsx", "--now", "11:00").exit_code == 1


@pytest.mark.parametrize("extension", PLAN_EXTENSIONS)
def test_each_format_keeps_the_past_exactly(tmp_path, extension):
    problem = generate(24, 4, seed=1, rules="all")
    plan = solve(problem, iterations=1)
    write(problem, plan, tmp_path / f"plan{extension}")
    for now in (500, 700, 800):
        verdict = check(problem, read_plan(tmp_path / f"plan{extension}", problem), now=now)
        assert verdict.legal and begun(verdict, now) == begun(plan, now)
        assert verdict.summary.cost == pytest.approx(plan.summary.cost)


def test_a_row_that_is_now_done_still_says_where_the_technician_is(command, tmp_path):
    day = ["stops.csv", "--depot", "0,0", "--vehicles", 1, "--iterations", 1]
    (tmp_path / "stops.csv").write_text("id,x,y,duration,status\nA,50,0,60,open")
    command("solve", *day, "-o", "plan.csv")
    (tmp_path / "stops.csv").write_text("id,x,y,duration,status\nA,50,0,60,done\nB,55,0,10,open")
    plan = json.loads(command("solve", *day, "--initial", "plan.csv", "--now", "9:30", "--json").stdout)
    assert [(stop["start"], stop["end"]) for stop in plan["routes"][0]["stops"]] == [(540, 570), (576, 586)]


@pytest.mark.parametrize(
    ("name", "words", "first"),
    [
        ("retimed.xlsx", "times in the file are ignored: WO-1002 (start 15:00, now 08:13)", "WO-1002"),
        ("rows-swapped.xlsx", "not in the order of their stop numbers (WO-1019, WO-1002)", "WO-1002"),
        ("row-deleted.xlsx", "no row for WO-1002", "WO-1019"),
    ],
)
def test_check_names_the_edits_that_it_ignores_and_writes_the_plan_as_edited(
    command, tmp_path, name, words, first
):
    result = command("check", EDITED / "day.xlsx", EDITED / name, "-o", "out.xlsx")
    assert result.exit_code == 0 and words in result.stderr
    problem = read(EDITED / "day.xlsx")
    again = read_plan(tmp_path / "out.xlsx", problem)
    assert again == read_plan(EDITED / name, problem) and again[0][1][0] == first
    assert check(problem, again).notes == ()


@pytest.mark.parametrize("extension", PLAN_EXTENSIONS)
def test_broken_rules_are_marked_in_every_format(command, tmp_path, extension):
    problem = read(EDITED / "day.xlsx")
    order = [(vehicle, visits[::-1]) for vehicle, visits in read_plan(MIDDAY / "plan.xlsx", problem)]
    (tmp_path / "edited.json").write_text(
        json.dumps({"routes": [{"vehicle": v, "stops": s} for v, s in order]})
    )
    out = tmp_path / f"out{extension}"
    assert command("check", EDITED / "day.xlsx", "edited.json", "-o", out).exit_code == 1
    assert read_plan(out, problem) == order
    text = (
        str(list(openpyxl.load_workbook(out)["stops"].values))
        if extension == ".xlsx"
        else out.read_text(encoding="utf-8")
    )
    assert all(violation.message in text for violation in check(problem, order).violations)
    assert math.isfinite(check(problem, order).summary.cost)
