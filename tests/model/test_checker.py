import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from gpu_nrpa import Problem, Vehicle, Visit, check, read, read_plan

from ..problems import public, random_problem, route_length

VAN = Vehicle(
    "T",
    0,
    shift=("08:00", "17:00"),
    break_=("12:00", "13:00"),
    skills=["a"],
    capacity={"kg": 2},
    fixed_cost=7,
)
JOB = Visit("V", 1, 30, ("11:00", "12:00"), skills=["a"], demand={"kg": 2})


def problem(van=VAN, job=JOB, back=20):
    return Problem(
        [job, Visit("W", 1, priority="low")],
        [van, replace(VAN, id="U")],
        [[0, 3], [4, 0]],
        [[0, 10], [back, 0]],
    )


def test_a_legal_plans_figures():
    verdict = check(problem(back=45), {"T": ["V"]})
    assert verdict.to_dict() == {
        "legal": True,
        "summary": {"missed_high": 0, "missed_low": 1, "vehicles": 1, "distance": 7, "cost": 14},
        "violations": [],
    }
    (route,) = verdict.routes
    assert (route.stops[0].arrival, route.stops[0].start, route.stops[0].end, route.arrival) == (
        490,
        660,
        690,
        795,
    )


@pytest.mark.parametrize(
    ("rule", "broken", "order"),
    [
        ("window", problem(job=replace(JOB, window=("08:00", "08:39:59"))), [("T", ["V"])]),
        ("break", problem(job=replace(JOB, window=("11:30:01", "13:29"))), [("T", ["V"])]),
        ("shift", problem(replace(VAN, shift=("08:00", "13:14")), back=45), [("T", ["V"])]),
        ("skill", problem(replace(VAN, skills=["b"])), [("T", ["V"])]),
        ("capacity", problem(replace(VAN, capacity={"kg": 1.99999})), [("T", ["V"])]),
        ("capacity", problem(replace(VAN, capacity={})), [("T", ["V"])]),
        ("pinned", problem(job=replace(JOB, vehicle="U")), [("T", ["V"])]),
        ("no_road", problem(back=None), [("T", ["V"])]),
        ("duplicate_visit", problem(), [("T", ["V"]), ("U", ["V"])]),
        ("duplicate_vehicle", problem(), [("T", ["V"]), ("T", ["W"])]),
        ("unknown_visit", problem(), [("T", ["X"])]),
        ("unknown_vehicle", problem(), [("X", ["V"])]),
        ("fleet", problem(), [("T", []), (None, ["V"]), (None, ["W"])]),
    ],
)
def test_each_rule_is_named_when_it_is_broken(rule, broken, order):
    verdict = check(broken, order)
    assert [violation.rule for violation in verdict.violations] == [rule]
    assert json.dumps(verdict.to_dict(), allow_nan=False)


def test_it_agrees_with_the_oracle_on_random_routes():
    random, legal = np.random.default_rng(0), 0
    for seed in range(60):
        day = random_problem(seed, 8)
        for _ in range(30):
            vehicle = random.choice(day.vehicles)
            visits = random.choice(day.visits, random.integers(1, 4), replace=False)
            verdict = check(day, {vehicle.id: [visit.id for visit in visits]})
            assert verdict.legal == (route_length(day, vehicle, visits) is not None)
            legal += verdict.legal
    assert legal > 100


def test_all_best_known_solomon_solutions():
    rows = list(csv.DictReader(public("solomon/bks.csv").read_text().splitlines()))
    assert len(rows) == 56
    for row in rows:
        instance = read(public(f"solomon/{row['instance']}.txt"))
        verdict = check(instance, read_plan(public(f"solomon/best/{row['instance']}.txt"), instance))
        assert verdict.legal, row
        assert (verdict.summary.missed_high, verdict.summary.vehicles) == (0, int(row["vehicles"]))
        assert verdict.summary.distance == pytest.approx(float(row["distance"]), abs=0.0051)


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("vrplib/X-n101-k25.vrp", 27591),
        ("vrplib/X-n200-k36.vrp", 58578),
        ("vrplib/R1_10_1.vrp", 53026.1),
        ("ortec/ORTEC-VRPTW-ASYM-cc05bba4-d1-n200-k15.txt", 121959),
    ],
)
def test_best_known_vrplib_solutions(name, cost):
    instance = read(public(name))
    verdict = check(instance, read_plan(public(name).with_suffix(".sol"), instance))
    assert (verdict.legal, verdict.summary.missed_high, verdict.summary.distance) == (
        True,
        0,
        pytest.approx(cost),
    )
