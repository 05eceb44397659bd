"""Plans that are on time with some chance."""

import itertools
import json
import threading
from contextlib import closing
from dataclasses import replace

import openpyxl
import pytest

from bench.links import linked_day
from bench.numpy_days import simulate_in_numpy
from gpu_nrpa import InputError, Vehicle, Visit, check, generate, read_plan, simulate, solve, write
from gpu_nrpa.engine.threads import ThreadPool
from gpu_nrpa.replan.day import DayState
from gpu_nrpa.replan.departures import with_departures
from gpu_nrpa.risk.judge import Judge
from gpu_nrpa.risk.on_time import OnTimeSearch
from gpu_nrpa.risk.params import OnTimeParams
from gpu_nrpa.risk.simulator import Simulator
from gpu_nrpa.risk.spreads import Spreads
from gpu_nrpa.settings import Settings
from gpu_nrpa.solver import Solver

from ..browser import DESK, PHONE, scrolls_sideways
from ..week.problems import on_a_line, stops_of

ANN, BOB = (Vehicle(name, 0, shift=(480, 1020), fixed_cost=100) for name in ("Ann", "Bob"))
QUICK = {"iterations": 3, "backend": "cpu"}


@pytest.fixture(scope="module", params=["paper", "all"])
def safe_day(request):
    problem = generate(50, 10, seed=1, rules=request.param)
    return problem, solve(problem, on_time=0.9, **QUICK)


def worst(problem, plan):
    return simulate(problem, plan, seed=77, days=40_000).summary.worst_on_time


def departures(routes):
    return {route.vehicle: pytest.approx(route.departure) for route in routes}


def test_every_stop_is_safe_on_fresh_days_and_none_is_left_out(safe_day):
    problem, plan = safe_day
    plain = solve(problem, **QUICK)
    assert not plan.unserved and worst(problem, plain) < 0.7
    assert min(chance for chance, *_ in simulate_in_numpy(problem, plan, 40_000).values()) > 0.89
    assert plain.summary.cost < plan.summary.cost < 1.25 * plain.summary.cost
    record = plan.search["on_time"]
    assert record["plain"] + record["extra"] == pytest.approx(plan.summary.cost)
    assert plan.to_dict()["risk"]["summary"]["worst_on_time"] > 0.89


@pytest.mark.parametrize("kind", ["json", "csv", "xlsx", "html", "geojson"])
def test_early_departures_are_kept(safe_day, tmp_path, kind):
    problem, plan = safe_day
    assert any(route.steps[0].early for route in plan.routes) or not problem.vehicles[0].pays_for_time
    write(problem, plan, tmp_path / f"plan.{kind}")
    saved = read_plan(tmp_path / f"plan.{kind}", problem)
    verdict = check(problem, saved)
    assert verdict.legal and verdict.notes == () and verdict.summary.cost == pytest.approx(plan.summary.cost)
    assert {route.vehicle: route.departure for route in verdict.routes} == departures(plan.routes)
    assert worst(problem, saved) > 0.89


@pytest.mark.parametrize("hourly", [0, 30])
def test_a_vehicle_leaves_as_early_as_it_needs_and_no_earlier(hourly):
    """Nine trips in ten take under 71.8 minutes."""
    problem = on_a_line(
        [Visit("A", 6, 30, (660, 660))], [replace(ANN, cost_per_hour=hourly)], windows_bound="start"
    )
    plan = solve(problem, on_time=0.9, **QUICK)
    (route,) = plan.routes
    assert 585 <= route.departure <= 588.2 and route.stops[0].start == 660
    assert route.cost == pytest.approx(220 + hourly * (750 - route.departure) / 60)
    for now in (None, 500, 595):
        assert solve(problem, initial=plan, now=now, **QUICK).routes[0].departure == route.departure


def test_a_visit_that_is_never_safe_has_the_reason_risk():
    visits = [Visit("tight", 1, 60, (540, 605)), Visit("far", 25, 30), Visit("easy", 1, 60, (540, 640))]
    problem = on_a_line([*visits, Visit("too far", 40, 30)], [ANN, BOB])
    plan = solve(problem, on_time=0.9, **QUICK)
    assert {each.visit: each.reason for each in plan.unserved} == {
        "tight": "risk",
        "far": "risk",
        "too far": "window",
    }
    assert "only 6" in plan.unserved[0].detail and list(stops_of(plan)) == ["easy"]


def test_a_short_staffed_day_drops_minor_visits_first():
    visits = [Visit(f"V{number}", 1, 64, priority=1 if number < 7 else 3) for number in range(8)]
    problem = on_a_line(visits, [ANN])
    assert not solve(problem, **QUICK).unserved
    assert [(each.visit, each.reason) for each in solve(problem, on_time=0.9, **QUICK).unserved] == [
        ("V7", "crowded_out")
    ]


def test_with_no_spread_it_costs_nothing(day):
    plan = solve(day, on_time=0.99, service_spread=0, travel_spread=0, **QUICK)
    assert plan.summary.rank("cost") <= solve(day, **QUICK).summary.rank("cost")


@pytest.mark.parametrize("rules", ["links", "goods"])
def test_links_and_goods_are_safe_too(rules):
    problem = (
        generate(24, 8, 3, "goods") if rules == "goods" else linked_day(generate(24, 8, 3), 3, 0.3).linked
    )
    plan = solve(problem, on_time=0.8, **QUICK)
    assert check(problem, plan).legal and worst(problem, plan) > 0.79
    assert len(plan.unserved) <= len(solve(problem, **QUICK).unserved) + 2


def test_the_rest_of_a_day_is_made_safe():
    problem = generate(40, 9, seed=2)
    morning = solve(problem, **QUICK)
    plan = solve(problem, initial=morning, now=600, on_time=0.9, **QUICK)
    old, new = stops_of(morning), stops_of(plan)
    assert all(new[visit] == old[visit] for visit in old if old[visit][1].start < 600)
    ahead = [each for each in simulate(problem, plan).visits if new[each.visit][1].start > 660]
    assert min(each.on_time for each in ahead) > 0.88 > worst(problem, morning)
    assert check(problem, plan).legal and plan.changes and len(plan.unserved) < 3


@pytest.mark.parametrize(
    "options", [{"algorithm": "gnrpa"}, {"fairness": 0.5}, {"iterations": None, "time_limit": 0.5}]
)
def test_it_goes_with_other_options(options):
    problem = generate(16, 5, seed=1)
    plan = solve(problem, on_time=0.9, **QUICK | options)
    assert worst(problem, plan) > 0.89 and not plan.unserved


def test_an_interrupted_search_still_gives_a_safe_plan(day):
    stop = threading.Event()
    plan = solve(
        day, on_time=0.9, time_limit=60, stop=stop, progress=lambda best: best.vehicles and stop.set()
    )
    assert plan.search["interrupted"] and plan.routes and worst(day, plan) > 0.89


@pytest.mark.parametrize(
    "options", [{"on_time": 0}, {"on_time": 1}, {"on_time": 90}, {"service_spread": 0.3}]
)
def test_a_bad_chance_is_refused(day, options):
    with pytest.raises(InputError, match="on-time"):
        solve(day, **options)


def test_the_workbook_lists_the_riskiest_first(safe_day, tmp_path):
    write(*safe_day, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    chances = [row[2] for row in book["risk"].values][1:]
    assert chances == sorted(chances) and len(chances) == 50 + len(safe_day[1].routes)
    assert "being on time 90% of the time costs" in json.dumps(list(book["summary"].values))


@pytest.mark.parametrize("width", [PHONE, DESK])
def test_the_report_shows_each_chance_and_the_price(opened, safe_day, width):
    page = opened(*safe_day, width)
    assert page.locator("article .risk").count() == 50 and not scrolls_sideways(page)
    riskiest = min(safe_day[1].risk.visits, key=lambda each: each.on_time)
    assert page.locator("#risk tbody b").first.text_content() == riskiest.visit
    assert "Being on time 90% of the time costs" in page.text_content(".price")
    assert "assumptions, not measurements" in page.text_content("#risk")


def test_an_appointment_that_fills_its_window_gets_advice():
    problem = on_a_line([Visit("A", 1, 60, (540, 600))], [ANN])
    assert "--windows-bound start" in solve(problem, on_time=0.9, **QUICK).unserved[0].detail
    assert "--windows-bound start" in simulate(problem, {"Ann": ["A"]}).notes[-1]


def test_the_first_stop_of_a_long_day_needs_little_time_to_spare():
    visits = [Visit("A", 1, 10, (490, 506)), *(Visit(f"V{number}", 1, 100) for number in range(4))]
    plan = solve(on_a_line(visits, [ANN]), on_time=0.9, **QUICK)
    assert not plan.unserved and plan.risk.summary.worst_on_time > 0.89


@pytest.mark.parametrize("seed", range(3))
def test_a_broken_promise_is_named(seed):
    problem = generate(20, 4, seed)
    morning = solve(problem, **QUICK)
    plan = solve(problem, initial=morning, now=520, keep_times=15, on_time=0.9, **QUICK)
    old, new = stops_of(morning), stops_of(plan)
    moved = [
        visit for visit in new if visit in old and abs(new[visit][1].start - old[visit][1].start) > 15.01
    ]
    notes = [note for note in plan.notes if note.startswith("keep-times")]
    assert bool(moved) == bool(notes) and all(
        visit in notes[-1] or notes[-1].endswith(" more") for visit in moved
    )


def test_a_route_that_would_last_too_long_leaves_as_early_as_it_may():
    """Leaving at 08:00, it would wait for B and take its break late, and so be out for 405 minutes."""
    visits = [Visit("A", 1, 60, (480, 660)), Visit("B", 1, 60, (700, 900)), Visit("C", 1, 60, (760, 1000))]
    vehicle = replace(ANN, max_duration=380, break_={"duration": 55, "window": (660, 815)})
    problem = with_departures(on_a_line(visits, [vehicle]), {"Ann": 480})
    (route,) = check(problem, {"Ann": ["A", "B", "C"]}).routes
    assert (route.departure, route.duration) == (505, 380)


def test_a_first_compile_takes_no_time_from_the_later_attempts(monkeypatch):
    """The first attempt's compile seems to take an hour."""
    compiles, lost = [], [0.0]

    def compile_slowly(search, backend, encoding):
        compiles.append(3600.0 if len(compiles) == 1 else 0.0)
        lost[0] += compiles[-1]
        return compiles[-1]

    problem = generate(30, 8, seed=1)
    solve(problem, on_time=0.9, **QUICK)
    monkeypatch.setattr(Solver, "_compile", compile_slowly)
    ticks = itertools.count()
    settings = Settings(backend="cpu", threads=1, time_limit=10)
    Solver(problem, settings, clock=lambda: lost[0] + next(ticks) / 100, on_time=0.9).run()
    assert len(compiles) > 3


@pytest.mark.parametrize(("above", "vehicles"), [(0.001, 1), (0.02, 2)])
def test_no_vehicle_is_added_for_a_shortfall_within_the_sampling_error(above, vehicles):
    visits = [Visit(f"V{number}", 1, 118) for number in range(4)]
    problem = on_a_line(visits, [ANN, BOB])
    settings = Settings(backend="cpu")
    together = solve(problem, **QUICK)
    with closing(ThreadPool(1)) as pool:
        simulator = Simulator.open(settings, pool, print, 1)
        day = DayState(problem, [], None)

        def judge(chance):
            return Judge(day, chance, Spreads.of(None, None), simulator, 0, OnTimeParams())

        risk = judge(0.8).risk(together.routes)
        search = OnTimeSearch(judge(risk.summary.worst_on_time + above), together, risk)
        search.judge_attempt(together)
        assert search.plan().summary.vehicles == vehicles


def test_a_change_to_one_route_leaves_the_days_of_the_others(day, day_plan):
    """Or adding a route to a large plan would make some other seem unsafe."""
    whole = {each.visit: each for each in simulate(day, day_plan.order).visits}
    rest = simulate(day, day_plan.order[1:]).visits
    assert rest and all(each == whole[each.visit] for each in rest)


def test_no_price_is_given_against_a_plain_plan_that_had_no_time(command):
    command("generate", "--visits", 200, "--vehicles", 32, "-o", "day.json")
    printed = command("solve", "day.json", "--on-time", 0.9, "--time-limit", 0, "--backend", "cpu").output
    assert "the plain plan had too little time" in printed and "than the plain plan" not in printed
    assert "on-time: the time was short" in printed and "almost no time" not in printed


def test_a_route_that_is_not_safe_keeps_its_pinned_visit():
    visits = [Visit("A", 1, 250), Visit("pinned", 1, 250, vehicle="Ann", priority="low")]
    problem = on_a_line(visits, [ANN, BOB])
    with closing(ThreadPool(1)) as pool:
        simulator = Simulator.open(Settings(backend="cpu"), pool, print, 1)
        judge = Judge(DayState(problem, [], None), 0.9, Spreads.of(None, None), simulator, 0, OnTimeParams())
        assert judge.made_safe(judge.trial([("Ann", ["A", "pinned"])], {})).order == [("Ann", ["pinned"])]


def test_only_the_stops_and_returns_that_are_not_safe_are_corrected():
    visits = [Visit("A", 1, 250, (480, 900)), Visit("B", 1, 250, (600, 1010))]
    problem = on_a_line(visits, [ANN, BOB])
    together = solve(problem, **QUICK)
    with closing(ThreadPool(1)) as pool:
        simulator = Simulator.open(Settings(backend="cpu"), pool, print, 1)
        judge = Judge(DayState(problem, [], None), 0.9, Spreads.of(None, None), simulator, 0, OnTimeParams())
        search = OnTimeSearch(judge, together, judge.risk(together.routes))
        search.judge_attempt(together)
    corrected, _ = search.next_attempt(0)
    assert [visit.id for visit in corrected.visits if visit.extra_delay > 0] == ["B"]
    assert [each.id for each in corrected.vehicles if each.shift[1] < 1020] == [together.routes[0].vehicle]
