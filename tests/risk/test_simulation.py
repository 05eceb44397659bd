"""Simulated days, against closed forms and an independent simulation."""

import json
import math
import tracemalloc
from dataclasses import replace

import pytest
from scipy import integrate, stats

from bench.links import linked_day
from bench.numpy_days import simulate_in_numpy
from gpu_nrpa import InputError, Vehicle, Visit, generate, simulate, solve, write, write_problem

from ..week.problems import on_a_line, stops_of

ANN, BOB = (Vehicle(name, 0, shift=(480, 1020)) for name in ("Ann", "Bob"))
QUICK = {"iterations": 2, "backend": "cpu"}
DAYS = 200_000
NO_SPREAD = {"service_spread": 0, "travel_spread": 0, "days": 3}


def minutes(mean, spread):
    variance = math.log1p(spread**2)
    return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))


def near(chance):
    return pytest.approx(chance, abs=4 * math.sqrt(chance * (1 - chance) / DAYS) + 2**-12)


def test_one_stop_has_the_chance_of_its_trip():
    problem = on_a_line([Visit("A", 6, 30, (0, 548))], [ANN], windows_bound="start")
    (stop,) = simulate(problem, {"Ann": ["A"]}, days=DAYS).visits
    trip = minutes(60, 0.15)
    assert stop.on_time == near(trip.cdf(68))
    assert [stop.start_p10, stop.start_p50, stop.start_p90] == pytest.approx(
        480 + trip.ppf([0.1, 0.5, 0.9]), abs=0.15
    )


@pytest.mark.parametrize(("own", "spread"), [(None, 0.25), (0.6, 0.6)])
def test_one_stop_has_the_chance_of_its_service(own, spread):
    problem = on_a_line(
        [Visit("A", 0, 60, (540, 610), duration_spread=own)], [replace(ANN, shift=(480, 620))]
    )
    risk = simulate(problem, {"Ann": ["A"]}, days=DAYS)
    service = minutes(60, spread)
    assert (risk.visits[0].on_time, risk.routes[0].on_time) == (near(service.cdf(70)), near(service.cdf(80)))
    assert risk.routes[0].end_p90 == pytest.approx(540 + service.ppf(0.9), abs=0.5)
    assert risk.summary.expected_late == pytest.approx(1 - risk.summary.worst_on_time)


@pytest.mark.parametrize(("lunch", "closes"), [(None, 590), ((545, 575), 620)])
def test_a_second_stop_has_the_chance_of_a_sum_and_a_break_is_taken_in_full(lunch, closes):
    visits = [Visit("A", 0, 60, (480, 480)), Visit("B", 4, 10, (0, closes))]
    problem = on_a_line(visits, [replace(ANN, break_=lunch)], windows_bound="start")
    service, trip = minutes(60, 0.25), minutes(40, 0.15)
    chance, _ = integrate.quad(lambda first: service.pdf(first) * trip.cdf(110 - first), 0, 110)
    assert simulate(problem, {"Ann": ["A", "B"]}, days=DAYS).visits[1].on_time == near(chance)


def test_a_delay_passes_through_a_link():
    first = Visit("A", 0, 60, (480, 480))
    visits = [
        first,
        Visit("B", 0, 9, (0, 580), after="A", gap=(30, None)),
        Visit("C", 0, 9, (0, 575), with_="B"),
    ]
    problem = on_a_line(visits, [ANN, BOB, replace(BOB, id="Cy")], windows_bound="start")
    risk = simulate(problem, {"Cy": ["C"], "Bob": ["B"], "Ann": ["A"]}, days=DAYS)
    service = minutes(60, 0.25)
    assert [each.on_time for each in risk.visits] == [near(service.cdf(65)), near(service.cdf(70)), 1]


@pytest.mark.parametrize("rules", ["paper", "all"])
def test_a_whole_plan_agrees_with_an_independent_simulation(rules):
    problem = generate(60, 7, seed=1, rules=rules)
    plan = solve(problem, **QUICK)
    risk, expected = simulate(problem, plan, days=50_000), simulate_in_numpy(problem, plan, 50_000)
    assert risk.summary.worst_on_time < 0.7
    for each in risk.visits:
        chance, *starts = expected[each.visit]
        assert each.on_time == pytest.approx(chance, abs=0.013)
        assert [each.start_p10, each.start_p50, each.start_p90] == pytest.approx(starts, abs=1.2)
    for each in risk.routes:
        assert each.on_time == pytest.approx(expected[each.vehicle][0], abs=0.013)
        assert each.end_p90 == pytest.approx(expected[each.vehicle][3], abs=1.2)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("rules", ["paper", "all", "goods", "links"])
def test_with_no_spread_every_day_is_the_plan(rules, seed):
    problem = generate(30, 6, seed, "all" if rules == "links" else rules)
    problem = linked_day(problem, seed, share=0.4).linked if rules == "links" else problem
    morning = solve(problem, **QUICK)
    for plan in (morning, solve(problem, initial=morning, now=655 + 80 * seed, keep_times=30, **QUICK)):
        risk = simulate(problem, plan, **NO_SPREAD)
        starts = [stop.start for route in plan.routes for stop in route.stops]
        assert len(starts) > 20 and risk.summary.worst_on_time == 1
        for key in ("start_p10", "start_p90"):
            assert [getattr(each, key) for each in risk.visits] == pytest.approx(starts, abs=1e-5)
        assert [each.end_p90 for each in risk.routes] == pytest.approx(
            [r.arrival for r in plan.routes], abs=1e-5
        )


def test_the_past_does_not_vary(day, day_plan):
    risk, stops = simulate(day, day_plan, now=700), stops_of(day_plan)
    begun = [each for each in risk.visits if stops[each.visit][1].start < 700]
    assert len(begun) > 5 and all(
        each.start_p10 == each.start_p90 == stops[each.visit][1].start for each in begun
    )
    assert 0 < risk.summary.expected_late < simulate(day, day_plan).summary.expected_late


def test_a_plan_whose_links_wait_for_each_other_is_simulated_with_a_warning():
    visits = [Visit("A", 1, 9), Visit("B", 1, 9, after="A")]
    risk = simulate(on_a_line(visits, [ANN]), {"Ann": ["B", "A"]})
    assert len(risk.visits) == 2 and "the plan breaks a rule: B must start after A" in risk.notes[-1]
    assert simulate(on_a_line(visits, [ANN]), {}).summary.worst_on_time == 1


def test_the_seed_decides_the_days_and_the_threads_do_not(day, day_plan):
    first, second, third = (
        simulate(day, day_plan, days=60_001, seed=s, threads=t) for s, t in ((1, 1), (1, 3), (2, 1))
    )
    assert first == second != third


def test_memory_does_not_grow_with_the_days(day, day_plan):
    peaks = []
    for days in (1000, 1000, 500_000):
        tracemalloc.start()
        simulate(day, day_plan, days=days, threads=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


@pytest.mark.parametrize(
    ("option", "value"),
    [("days", 0), ("days", 10**9), ("service-spread", -0.1), ("travel-spread", 15), ("travel-spread", "nan")],
)
def test_bad_numbers_are_refused(command, option, value):
    result = command("simulate", "no-such-day.json", "plan.json", f"--{option}", value)
    assert result.exit_code == 2 and f"error: {option}: expected" in result.stderr


def test_a_visits_spread_in_per_cent_is_refused():
    with pytest.raises(InputError, match=r"duration_spread: .*25% is 0\.25"):
        Visit("A", 0, duration_spread=25)


def test_the_command_prints_the_riskiest_first_and_says_what_it_assumes(command, tmp_path, day, day_plan):
    write_problem(day, tmp_path / "day.json")
    write(day, day_plan, tmp_path / "plan.csv")
    result = command("simulate", "day.json", "plan.csv", "--json")
    assert "are assumptions, not measurements" in result.stderr
    found = json.loads(result.stdout)
    assert found == simulate(day, day_plan).to_dict()
    assert found["visits"][0].keys() == {"visit", "on_time", "start_p10", "start_p50", "start_p90"}
    assert found["routes"][0].keys() == {"vehicle", "on_time", "end_p90"}
    worst = min(found["visits"] + found["routes"], key=lambda each: each["on_time"])
    assert found["summary"]["worst_on_time"] == worst["on_time"]
    result = command("simulate", "day.json", "plan.csv", "--service-spread", 0.25, "--travel-spread", 0.15)
    assert worst.get("visit", worst.get("vehicle")) in result.stdout.splitlines()[1].split()
    assert "assum" not in result.stderr
