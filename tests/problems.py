"""Problems for tests, and a brute-force oracle that shares no code with the product."""

import itertools
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bench.instances import DATA
from gpu_nrpa import Problem, Vehicle, Visit

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
EXAMPLE = ROOT / "examples" / "day.json"


def public(name):
    if not (DATA / name).exists():
        pytest.skip(f"the public instances are absent: no {name} under GPU_NRPA_DATA")
    return DATA / name


def random_problem(seed, visits, vehicles=None, stocks=2):
    """Every rule at once, on roads that are asymmetric, not metric, and sometimes missing."""
    random = np.random.default_rng([seed, visits])
    vehicles = vehicles or 1 + visits // 6 + int(random.integers(2))
    size = visits + 2
    distances = random.integers(0, 400, (size, size)) / 10
    durations = (
        random.integers(0, 50, (size, size))
        * random.choice([1, 1, 1, 4], (size, size))
        / random.choice([1, 2, 10])
    )
    durations[random.random((size, size)) < 0.08] = math.inf
    names = [f"s{index}" for index in range(stocks)]

    def some(items, share):
        return [item for item in items if random.random() < share]

    fleet = []
    for index in range(vehicles):
        opens, lunch = int(random.integers(420, 500)), int(random.integers(400, 700))
        vehicle = Vehicle(
            id=f"T{index}",
            start=int(random.integers(2)),
            end=int(random.integers(2)),
            shift=(opens, opens + int(random.integers(120, 420))),
            break_=(lunch, lunch + int(random.integers(0, 70))) if random.random() < 0.8 else None,
            skills=some("ab", 0.75),
            capacity={name: int(random.integers(2, 9)) / 2 for name in some(names, 0.95)},
            fixed_cost=int(random.integers(0, 3)) * 40,
            cost_per_km=float(random.choice([0, 0.5, 1, 1, 2])),
        )
        fleet.append(replace(fleet[-1], id=vehicle.id) if fleet and random.random() < 0.35 else vehicle)
    jobs = []
    for index in range(visits):
        opens = int(random.integers(400, 720))
        jobs.append(
            Visit(
                id=f"V{index}",
                location=int(random.integers(size)) if random.random() < 0.2 else index + 2,
                duration=int(random.choice([0, 5, 20, 45])),
                window=(opens, opens + int(random.integers(20, 300)))
                if random.random() < 0.7
                else (None, None),
                priority=str(random.choice(["high", "low"])),
                skills=some("ab", 0.2),
                demand={
                    name: int(random.integers(1, 5)) / 2 for name in some(names, min(0.5, 2 / max(stocks, 1)))
                },
                vehicle=fleet[random.integers(vehicles)].id if random.random() < 0.1 else None,
            )
        )
    return Problem(jobs, fleet, distances, durations)


def shuffled_and_shifted(problem, seed, shift):
    random = np.random.default_rng(seed)

    def later(interval):
        return interval and (interval[0] + shift, interval[1] + shift)

    visits = [replace(v, window=later(v.window)) for v in random.permutation(problem.visits)]
    vehicles = [
        replace(v, shift=later(v.shift), break_=later(v.break_)) for v in random.permutation(problem.vehicles)
    ]
    return Problem(visits, vehicles, problem.distances, problem.durations)


def route_length(problem, vehicle, visits):
    """The route's km, or None if it breaks a rule. Times are whole tenths of a minute."""
    if any(not v.skills <= vehicle.skills or v.vehicle not in (None, vehicle.id) for v in visits):
        return None
    if any(sum(v.demand.get(s, 0) for v in visits) > vehicle.capacity.get(s, 0) for s in problem.stocks):
        return None
    off, on = (10 * time for time in vehicle.break_ or (math.inf, math.inf))
    now, here, km = 10 * vehicle.shift[0], vehicle.start, 0
    for visit in (*visits, None):
        there = visit.location if visit else vehicle.end
        if math.isinf(problem.durations[here, there]):
            return None
        trip = round(10 * problem.durations[here, there])
        driven = max(0, min(trip, off - now))
        now = now + trip if driven == trip and now <= off else max(now + driven, on) + trip - driven
        km, here = km + problem.distances[here, there], there
        if visit:
            now = max(now, 10 * visit.window[0])
            now = (on if now < on and now + 10 * visit.duration > off else now) + 10 * visit.duration
            if now > 10 * visit.window[1]:
                return None
    return km if now <= 10 * vehicle.shift[1] else None


def optimum(problem, objective):
    """The best rank, by trying every route of every vehicle."""
    best = {frozenset(): (0, 0.0)}
    for vehicle in problem.vehicles:
        options = {}
        for size in range(1, len(problem.visits) + 1):
            for visits in itertools.permutations(problem.visits, size):
                if (km := route_length(problem, vehicle, visits)) is not None:
                    value = vehicle.fixed_cost + vehicle.cost_per_km * km if objective == "cost" else km
                    ids = frozenset(visit.id for visit in visits)
                    options[ids] = min(options.get(ids, math.inf), value)
        for (served, (count, total)), (ids, value) in itertools.product(list(best.items()), options.items()):
            if not served & ids:
                new = (count + (objective == "vehicles"), total + value)
                best[served | ids] = min(best.get(served | ids, new), new)

    def rank(served):
        missed = [visit.priority for visit in problem.visits if visit.id not in served]
        return (missed.count("high"), missed.count("low"), *best[served][objective != "vehicles" :])

    return min(map(rank, best))
