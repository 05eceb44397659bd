"""Reloads, and the release of goods."""

import itertools

import pytest

from gpu_nrpa import (
    InputError,
    PlayoutEngine,
    Problem,
    Shipment,
    Vehicle,
    Visit,
    check,
    read,
    read_plan,
    solve,
    write,
)

from ..brute_force import RELOAD, route_figures, with_every_choice_of_reloads
from ..files import edit
from .problems import problem_with

ROADS = [[0, 30, 30], [30, 0, 10], [30, 10, 0]]
VAN = Vehicle("T", 0, shift=("08:00", "18:00"), capacity={"crates": 4}, reload={"duration": 20})
JOBS = [Visit(name, 1, 10, demand={"crates": 3}) for name in "ABC"]
DAY = Problem(JOBS, [VAN], ROADS, ROADS)
ORDER = {"T": ["A", RELOAD, "B", RELOAD, "C"]}


def rules_broken(problem, *stops):
    return [violation.rule for violation in check(problem, {"T": stops}).violations]


@pytest.mark.parametrize("algorithm", ["auto", "gnrpa", "nrpa", "nrpaD", "nrpaDQ", "greedy-lns"])
def test_a_small_van_goes_back_for_more(algorithm):
    plan = solve(DAY, algorithm=algorithm, level=1, iterations=20, backend="cpu")
    (route,) = plan.routes
    assert (len(route.stops), route.distance, route.duration) == (3, 180, 250)
    assert [(each.start, each.end) for each in route.reloads] == [(550, 570), (640, 660)]
    assert [each.after for each in route.reloads] == [stop.visit for stop in route.stops[:2]]
    assert plan.order[0][1][1::2] == [RELOAD, RELOAD]


def test_a_van_reloads_no_more_than_its_max():
    problem = DAY.replace(vehicles=[VAN.replace(reload={"max": 1})])
    assert len(solve(problem, iterations=3).unserved) == 1
    assert rules_broken(problem, *ORDER["T"]) == ["reload"]
    assert rules_broken(problem, "A", RELOAD, "B", "C") == ["capacity"]
    assert rules_broken(problem, "A", RELOAD) == ["reload"]
    assert rules_broken(DAY.replace(vehicles=[VAN.replace(reload=None)]), "A", RELOAD, "B") == ["reload"]


def test_a_reload_drops_the_pickups_but_not_a_shipment():
    visits = [
        Visit("P", 1),
        Visit("A", 1, pickup={"crates": 2}),
        Visit("B", 2, demand={"crates": 2}),
        Visit("D", 2),
    ]
    problem = Problem(visits, [VAN], ROADS, ROADS, shipments=[Shipment("P", "D", {"crates": 2})])
    (route,) = check(problem, {"T": ["P", "A", RELOAD, "B", "D"]}).routes
    assert [step.load.get("crates", 0) for step in route.steps] == [0, 2, 4, 4, 2, 0, 0]


def test_a_load_leaves_no_earlier_than_its_release():
    problem = DAY.replace(visits=[JOBS[0].replace(release="09:00"), JOBS[1].replace(release="12:00")])
    (route,) = check(problem, {"T": ["A", RELOAD, "B"]}).routes
    assert (route.departure, route.reloads[0].end, route.stops[1].start) == (540, 720, 750)
    too_late = DAY.replace(visits=[JOBS[0].replace(release="17:00")])
    (missed,) = solve(too_late, iterations=1).unserved
    assert (missed.reason, missed.detail[:31]) == ("release", "its goods are released at 17:00")


@pytest.mark.parametrize("seed", range(6))
def test_the_checker_times_every_route_as_the_brute_force_does(seed):
    rules = ["setup", "pickup", "breaks", "max_load", "reload", "release"]
    problem = problem_with(rules[seed % 2 * 4 :], seed, 4, vehicles=1)
    (vehicle,) = problem.vehicles
    for visits in itertools.chain(*(itertools.permutations(problem.visits, size) for size in (2, 3))):
        for stops in with_every_choice_of_reloads(vehicle, visits):
            verdict = check(problem, {vehicle.id: [stop.id for stop in stops]})
            figures = route_figures(problem, vehicle, stops)
            assert verdict.legal == (figures is not None)
            if figures and vehicle.duration_counts:
                assert verdict.routes[0].duration == pytest.approx(figures.duration)


def test_one_van_makes_a_trip_for_each_of_many_visits():
    visits = [Visit(f"V{number}", 1, demand={"crates": 3}) for number in range(60)]
    plan = solve(Problem(visits, [VAN.replace(shift=(0, None))], ROADS, ROADS), iterations=3)
    assert (len(plan.unserved), len(plan.routes[0].reloads)) == (0, 59)


@pytest.mark.parametrize("extension", ["json", "sol", "csv", "xlsx", "html"])
def test_every_plan_format_keeps_the_reloads(tmp_path, extension):
    plan = solve(DAY, initial=ORDER, iterations=1)
    write(DAY, plan, tmp_path / f"plan.{extension}")
    assert list(read_plan(tmp_path / f"plan.{extension}", DAY)) == plan.order
    assert extension != "sol" or "Route #1: 1 0 2 0 3" in (tmp_path / "plan.sol").read_text()


@pytest.mark.parametrize("now", ["08:35", "08:45", "09:20", "09:45"])
def test_a_re_plan_keeps_the_reloads_behind_it_and_counts_them(now):
    problem = DAY.replace(vehicles=[VAN.replace(reload={"duration": 20, "max": 2})])
    morning = solve(problem, initial=ORDER, iterations=1)
    longer = problem.replace(visits=[*JOBS, JOBS[0].replace(id="new", priority="low")])
    plan = solve(longer, initial=morning, now=now, iterations=3)
    assert [each.visit for each in plan.unserved] == ["new"]
    assert plan.routes[0].reloads[0] == morning.routes[0].reloads[0]
    assert check(longer, plan).legal
    assert not plan.changes


def test_goods_that_are_released_after_the_van_has_left_need_a_reload():
    problem = DAY.replace(visits=JOBS[:1])
    morning = solve(problem, iterations=1)
    for release, reloads in (("08:00", 0), ("08:10", 1)):
        longer = problem.replace(visits=[JOBS[0], Visit("new", 2, demand={"crates": 1}, release=release)])
        (route,) = solve(longer, initial=morning, now="08:35", iterations=3).routes
        assert (len(route.stops), len(route.reloads)) == (2, reloads)
    verdict = check(longer, {"T": ["A", "new"]})
    assert verdict.routes[0].departure == 490


def test_a_policy_has_a_row_and_a_column_for_the_reload():
    engine = PlayoutEngine(DAY, backend="cpu")
    policy = engine.policy()
    assert policy.weights.shape == (5, 5)
    batch = engine.play(policy, 200)
    assert sum(column == 3 for _, column in batch.sequence(batch.best)) >= 2
    assert not batch.plan(batch.best).unserved


@pytest.mark.parametrize(
    ("reload", "message"),
    [
        ({"location": 9}, r"vehicles\[0\] \(T\): reload: there is no location 9"),
        ({"durations": 5}, "vehicle T: reload: unknown key 'durations'; did you mean 'duration'"),
        ({"max": 1.5}, "vehicle T: reload: max: expected a whole number"),
        (20, "vehicle T: reload: expected any of the keys location, duration, max"),
    ],
)
def test_a_wrong_reload_is_refused(reload, message):
    with pytest.raises(InputError, match=message):
        DAY.replace(vehicles=[VAN.replace(reload=reload)])


def test_tables_say_where_a_vehicle_reloads(tmp_path):
    (tmp_path / "vehicles.csv").write_text(
        "id,start_x,start_y,shift,reload,reload_x,reload_y,reload_duration,reload_max\n"
        "A,0,0,08:00-17:00,yes,,,,\nB,0,0,08:00-17:00,no,,,5,\nC,0,0,08:00-17:00,,7,7,15,2\nD,0,0,08:00-17:00,,,,,\n"
    )
    (tmp_path / "visits.csv").write_text("id,x,y,duration,release\nV,3,4,30,10:30\nW,3,5,30,\n")
    problem = read(tmp_path)
    assert [vehicle.reload for vehicle in problem.vehicles] == [
        {"location": 0, "duration": 0, "max": None},
        None,
        {"location": 1, "duration": 15, "max": 2},
        None,
    ]
    assert [visit.release for visit in problem.visits] == [630, None]


def test_a_re_plan_warns_if_goods_that_are_no_longer_delivered_would_overload_the_van():
    jobs = [JOBS[0].replace(demand={"crates": 1}, window=("08:00", "08:45")), JOBS[1].replace(location=2)]
    morning = solve(DAY.replace(visits=jobs), iterations=1)
    for crates, warns in ((4, True), (1, False)):
        new = Visit("new", 2, pickup={"crates": crates})
        later = DAY.replace(visits=[jobs[0], jobs[1].replace(status="cancelled"), new])
        notes = solve(later, initial=morning, now="08:35", iterations=3).notes
        assert any("left with 3 crates" in note and "has 7 after new" in note for note in notes) == warns
        assert any("left with" in note for note in notes) == warns


def test_a_visit_that_a_release_makes_late_names_that_release():
    jobs = [Visit("A", 1, window=("08:00", "09:00")), Visit("B", 2, release="11:00")]
    (violation,) = check(DAY.replace(visits=jobs), {"T": ["A", "B"]}).violations
    assert "the goods of B, which are released at 11:00" in violation.message


def test_an_edited_time_of_a_reload_is_named_as_ignored(tmp_path):
    path = tmp_path / "plan.csv"
    write(DAY, solve(DAY, initial=ORDER, iterations=1), path)
    assert check(DAY, read_plan(path, DAY)).notes == ()
    edit(path, "09:10-09:30", "09:10-09:15")
    assert "ignored: reload_after of" in check(DAY, read_plan(path, DAY)).notes[0]


def test_a_limit_on_a_stock_that_the_van_does_not_carry_draws_a_warning():
    van = VAN.replace(breaks=[{"duration": 15, "window": ("09:00", "12:00"), "max_load": {"crate": 0}}])
    assert any("max_load of 'crate'" in note for note in Problem(JOBS, [van], ROADS, ROADS).notes)
