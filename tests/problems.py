"""Problems for tests."""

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
EXPECTED = json.loads((CASES / "expected.json").read_text(encoding="utf-8"))
MORE_CASES = CASES / "extended-rules"
MORE_EXPECTED = json.loads((MORE_CASES / "expected.json").read_text(encoding="utf-8"))
EXAMPLE = ROOT / "examples" / "day.json"
# Names that a careless writer would run.
IDS = [
    "<script>document.title='run'</script>",
    "=1+1",
    "007",
    "'=x",
    "@a",
    "-2",
    'é,"; |',
    "</script><img src=x>",
    " padded ",
]


def public(name):
    if not (DATA / name).exists():
        pytest.skip(f"the public instances are absent: no {name} under GPU_NRPA_DATA")
    return DATA / name


def random_problem(seed, visits, vehicles=None, stocks=2, extended=False):
    """The paper's rules at once, or all, on roads that are asymmetric, not metric, and sometimes missing."""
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
    problem = Problem(jobs, fleet, distances, durations)
    return with_extended_rules(problem, random) if extended else problem


def with_extended_rules(problem, random):
    """Every time is a multiple of 5 minutes, so that limits are often met exactly."""

    def fives(low, high):
        return 5 * int(random.integers(low // 5, high // 5))

    def rounded(interval):
        return interval and tuple(5 * np.round(np.divide(interval, 5)))

    def sometimes(share, value, default=None):
        return value if random.random() < share else default

    def changed(vehicle):
        lunch, minutes = fives(440, 700), fives(5, 70)
        floating = {"duration": minutes, "window": (lunch, lunch + minutes + fives(0, 120))}
        return replace(
            vehicle,
            shift=rounded((vehicle.shift[0], vehicle.shift[1] + 100)),
            break_=sometimes(0.7, floating, rounded(vehicle.break_)),
            max_duration=sometimes(0.5, fives(60, 330)),
            max_distance=sometimes(0.35, int(random.integers(30, 120))),
            max_visits=sometimes(0.3, int(random.integers(0, 6))),
            cost_per_hour=sometimes(0.5, 30, 0),
            overtime=sometimes(0.3, {"after": fives(30, 200), "cost_per_hour": 45}),
            open_end=sometimes(0.25, True, False),
            count=1
            if any(visit.vehicle == vehicle.id for visit in problem.visits)
            else sometimes(0.15, 2, 1),
        )

    visits = []
    for visit in problem.visits:
        visit = replace(visit, window=rounded(visit.window), priority=int(random.integers(1, 6)))
        opens = [fives(400, 850) for _ in range(random.integers(2, 5))]
        windows = [(at, at + fives(0, 90)) for at in opens]
        visits.append(sometimes(0.5, replace(visit, window=(None, None), windows=windows), visit))
    fleet = list(map(changed, problem.vehicles))
    fleet[0] = replace(fleet[0], max_duration=fleet[0].max_duration or 600)  # so that the rules are extended
    durations = 5 * np.ceil(problem.durations / 5)
    bound = sometimes(0.4, "start", "service")
    fleet = [
        replace(
            vehicle,
            max_driving=sometimes(0.3, fives(30, 150)),
            cost_per_driving_hour=sometimes(0.3, 24, 0),
            cost_per_service_hour=sometimes(0.3, 12, 0),
        )
        for vehicle in fleet
    ]
    return Problem(visits, fleet, problem.distances, durations, windows_bound=bound)


def shuffled_and_shifted(problem, seed, shift):
    random = np.random.default_rng(seed)

    def later(interval):
        if isinstance(interval, dict):
            return interval | {"window": later(interval["window"])}
        return interval and (interval[0] + shift, interval[1] + shift)

    visits = [
        replace(v, window=later(v.window), windows=v.windows and list(map(later, v.windows)))
        for v in random.permutation(problem.visits)
    ]
    vehicles = [
        replace(v, shift=later(v.shift), break_=later(v.break_)) for v in random.permutation(problem.vehicles)
    ]
    return Problem(
        visits, vehicles, problem.distances, problem.durations, windows_bound=problem.windows_bound
    )


def long_routes(seed, vehicles, **rules):
    """Fifty visits that few vehicles share. A third have windows, and the trips have shortcuts."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 30, (51, 2))
    km = np.linalg.norm(points[:, None] - points, axis=2) * rng.uniform(1, 1.3, (51, 51))
    opens = rng.integers(0, 500, 51).tolist()
    visits = [
        Visit(str(n), n, n % 3, (opens[n], opens[n] + 120) if n % 3 == 0 else (0, 2000)) for n in range(1, 51)
    ]
    fleet = [Vehicle(str(n), 0, shift=(0, 2000), max_visits=55 // vehicles, **rules) for n in range(vehicles)]
    return Problem(visits, fleet, km, km * rng.uniform(0.5, 1.5, km.shape))


LONG_ROUTES = [
    {"vehicles": 1},
    {"vehicles": 2, "break_": (200, 230)},
    {
        "vehicles": 1,
        "max_distance": 190,
        "cost_per_hour": 30,
        "break_": {"duration": 30, "window": (100, 400)},
    },
    {
        "vehicles": 3,
        "cost_per_hour": 90,
        "overtime": {"after": 100, "cost_per_hour": 200},
        "max_duration": 300,
    },
    {"vehicles": 3, "cost_per_driving_hour": 90, "cost_per_hour": 20, "max_distance": 150},
]
