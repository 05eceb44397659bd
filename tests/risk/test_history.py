"""Spreads, from days that were driven with known ones."""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest

from gpu_nrpa import InputError, Vehicle, Visit, estimate_spreads, solve, write, write_problem

from ..week.problems import on_a_line

STOPS = 300


@pytest.fixture(scope="module")
def planned():
    """One long route. Every fifth visit has a window for which the vehicle waits."""
    visits = [
        Visit(f"V{number}", 1 + 2 * (number % 2), 40, (100 * number if number % 5 == 0 else None, None))
        for number in range(STOPS)
    ]
    problem = on_a_line(visits, [Vehicle("Ann", 0, shift=(0, 1e5))], skip_checks=["times"])
    return problem, {"Ann": [visit.id for visit in visits]}


def driven(problem, service_factor, trip_factor):
    now, here, visits = 0.0, 0, []
    for visit in problem.visits:
        start = max(now + problem.durations[here, visit.location] * trip_factor(), visit.window[0])
        now, here = start + visit.duration * service_factor(), visit.location
        visits.append(replace(visit, status="done", actual_start=start, actual_end=now))
    return problem.replace(visits=visits)


def lognormal(seed, spread, mean=1.0):
    random, sigma = np.random.default_rng(seed), math.sqrt(math.log1p(spread**2))
    return lambda: mean * random.lognormal(-(sigma**2) / 2, sigma)


def test_the_spreads_and_the_bias_are_found_though_vehicles_wait(planned):
    problem, plan = planned
    history = [
        (driven(problem, lognormal(day, 0.35), lognormal(day + 9, 0.1, 1.2)), plan) for day in range(3)
    ]
    service, travel = estimate_spreads(history).values()
    assert (service.samples, travel.samples) == (3 * STOPS, pytest.approx(3 * STOPS * 0.8, abs=5))
    assert (service.spread, travel.spread) == pytest.approx((0.35, 0.1), rel=0.08)
    assert (service.mean_ratio, travel.mean_ratio) == pytest.approx((1, 1.2), rel=0.04)
    assert service.fits and travel.fits and service.p90 == pytest.approx(service.fitted_p90, rel=0.05)


def test_the_command_says_when_the_lognormal_does_not_fit(planned, command, tmp_path):
    problem, order = planned
    random = np.random.default_rng(0)
    day = driven(problem, lambda: random.choice([0.5, 1.5]), lognormal(1, 0.2, 1.3))
    write_problem(day, tmp_path / "day.json")
    (tmp_path / "plan.json").write_text(json.dumps({"routes": [{"vehicle": "Ann", "stops": order["Ann"]}]}))
    service, travel, flags = command("spreads", "day.json", "plan.json").stdout.split("\n\n")
    assert "does NOT fit" in service and "lognormal fits" in travel
    assert re.search(r"multiply --travel-factor by 1\.[23]", travel) and flags.startswith(
        "--service-spread 0.5"
    )
    assert command("spreads", "day.json").exit_code == 2


def test_done_rows_of_a_table_count(command, tmp_path):
    visits = [Visit(f"V{number}", 1 + number % 3, 20) for number in range(14)]
    problem = on_a_line(visits, [Vehicle("Ann", 0, shift=(480, 1320))])
    plan = solve(problem, iterations=1, backend="cpu")
    write(problem, plan, tmp_path / "plan.csv")
    done = [
        replace(problem.visit_or_blank(s.visit), status="done", actual_start=s.start, actual_end=s.start + 15)
        for s in plan.routes[0].stops
    ]
    write_problem(problem.replace(visits=done), tmp_path / "day.xlsx")
    found = json.loads(command("spreads", "day.xlsx", "plan.csv", "--json").stdout)
    assert (found["service"]["samples"], found["service"]["mean_ratio"], found["travel"]) == (14, 0.75, None)


def test_too_few_times_are_refused(planned):
    with pytest.raises(InputError, match=r"needs 10 planned visits .* there are 0"):
        estimate_spreads([planned])
