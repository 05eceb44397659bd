"""Each combination of rules has its own compiled code, and each must play as the reference does."""

from dataclasses import replace

import pytest

from gpu_nrpa import Problem, Vehicle, Visit
from gpu_nrpa.engine.arrays import RuleFlags
from gpu_nrpa.engine.backends.parity import first_difference, first_repair_difference
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.warmup import tiny_arrays

from ..problems import random_problem

FIXED_BREAK = (720, 780)
FLOATING_BREAK = {"duration": 30, "window": (720, 780)}
NO_ROUTE_RULES = {
    "max_duration": None,
    "max_distance": None,
    "max_driving": None,
    "overtime": None,
    "cost_per_hour": 0,
    "cost_per_driving_hour": 0,
    "cost_per_service_hour": 0,
}


@pytest.mark.parametrize(
    ("window_count", "rules", "expected"),
    [
        (1, {"break_": FIXED_BREAK}, []),
        (2, {}, ["window_lists"]),
        (2, {"break_": FIXED_BREAK}, ["window_lists", "floating_break"]),
        (1, {"break_": FLOATING_BREAK}, ["window_lists", "floating_break"]),
        (1, {"cost_per_hour": 30}, ["window_lists", "route_rules"]),
        (1, {"max_distance": 90, "break_": FIXED_BREAK}, ["window_lists", "floating_break", "route_rules"]),
        (1, {"reload": {}}, ["window_lists", "route_rules", "mixed_fleet", "walk_rules"]),
        (1, {"breaks": [FIXED_BREAK], "speed_factor": 2}, []),
    ],
)
def test_a_problem_gets_only_the_flags_that_it_needs(window_count, rules, expected):
    visit = Visit("V", 0, windows=[(500, 600), (800, 900)][:window_count])
    van = Vehicle("T", 0, shift=(480, 1020), **rules)
    uses = encode(Problem([visit], [van], [[0]], [[0]]), "cost").data.uses
    assert uses.names() == expected
    assert tiny_arrays(uses).uses == uses


@pytest.mark.parametrize("floating_break", [False, True])
@pytest.mark.parametrize("route_rules", [False, True])
def test_each_combination_plays_as_the_reference(cpu, reference, floating_break, route_rules):
    dropped = ({} if route_rules else NO_ROUTE_RULES) | ({} if floating_break else {"break_": None})
    for seed, visits in enumerate((9, 20, 33, 50)):
        day = random_problem(seed, visits, extended=True)
        fleet = [replace(vehicle, **dropped) for vehicle in day.vehicles]
        problem = Problem(day.visits, fleet, day.distances, day.durations, windows_bound=day.windows_bound)
        data = encode(problem, "cost").data
        assert data.uses == RuleFlags.of(
            window_lists=True, floating_break=floating_break, route_rules=route_rules
        )
        assert first_difference(cpu, reference, data, batch=9, rounds=3) is None
        assert first_repair_difference(cpu, reference, data, batch=2, rounds=25) is None
