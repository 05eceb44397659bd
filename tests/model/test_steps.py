"""The walk, and the steps that it gives."""

from dataclasses import replace

import pytest

from gpu_nrpa import Problem, Vehicle, Visit, check, solve
from gpu_nrpa.model.state import State
from gpu_nrpa.model.steps import activities
from gpu_nrpa.model.walk import walk

from ..problems import random_problem
from ..step_checks import assert_steps_join_up

VAN = Vehicle("T", 0, shift=(480, 1020), break_=(600, 630), capacity={"kg": 5}, cost_per_hour=60)
VISITS = [
    Visit("A", 1, 80, (500, 600), demand={"kg": 2}),
    Visit("B", 2, 20, windows=[(480, 520), (660, 700)], demand={"kg": 3}),
]
PROBLEM = Problem(VISITS, [VAN], locations=[(0, 0), (10, 0), (30, 0)], speed=60)


def test_each_step_has_its_times_trip_window_and_load():
    (route,) = check(PROBLEM, {"T": ["A", "B"]}).routes
    assert [(s.kind, s.visit, s.leaves, s.arrival, s.start, s.end, s.driving) for s in route.steps] == [
        ("start", None, 510, 510, 510, 510, 0),
        ("visit", "A", 510, 520, 520, 600, 10),
        ("break", None, 600, 600, 600, 630, 0),
        ("visit", "B", 600, 650, 660, 680, 20),
        ("end", None, 680, 710, 710, 710, 30),
    ]
    assert [step.window for step in route.steps if step.visit] == [(500, 600), (660, 700)]
    assert [step.load.get("kg") for step in route.steps] == [5, 3, 3, None, None]
    assert [PROBLEM.location_of("T", step) for step in route.steps] == [0, 1, None, 2, 0]
    assert list(activities(route.steps)) == [
        ("drive", 510, 520),
        ("drive", 630, 650),
        ("wait", 650, 660),
        ("drive", 680, 710),
    ]


def test_a_walk_goes_on_from_a_state_and_counts_what_is_behind():
    (whole,) = check(PROBLEM, {"T": ["A", "B"]}).routes
    behind = whole.steps[:2]
    assert walk(PROBLEM, VAN, VISITS[1:], State(1, 600, VAN.all_breaks, behind)) == (whole, [])
    route, faults = walk(PROBLEM, VAN, VISITS[1:], State(1, 650, VAN.all_breaks, behind))
    assert (route.departure, route.stops[1].start, route.cost, faults) == (510, 670, 60 + 210, [])
    small = replace(VAN, capacity={"kg": 4}, max_duration=205, max_distance=59, max_visits=1)
    _, faults = walk(PROBLEM, small, VISITS[1:], State(1, 650, VAN.all_breaks, behind))
    assert [fault.rule for fault in faults] == ["capacity", "max_duration", "max_distance", "max_visits"]


@pytest.mark.parametrize("seed", range(12))
def test_the_steps_of_any_plan_join_up(seed):
    problem = random_problem(seed, 14, vehicles=4, extended=seed % 2 == 1)
    routes = solve(problem, iterations=1).routes
    assert routes
    for route in routes:
        assert_steps_join_up(route)


def test_a_route_whose_stops_are_replaced_gets_steps_to_match():
    (route,) = check(PROBLEM, {"T": ["A", "B"]}).routes
    shorter = replace(route, stops=route.stops[:1])
    assert [step.visit or step.kind for step in shorter.steps] == ["start", "A", "break", "end"]
    assert replace(route, cost=0).steps == route.steps
