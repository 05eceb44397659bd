"""Small problems with links and with dates."""

import math
from dataclasses import replace

import numpy as np

from gpu_nrpa import Problem, Vehicle, Visit

GAPS = ((0, math.inf), (30, math.inf), (0, 20), (45, 90))


def tiny_linked(seed, visits=5):
    """Every third has breaks, and every fourth has two days."""
    random = np.random.default_rng(seed)
    points = random.integers(0, 25, (visits + 2, 2))
    km = np.abs(points[:, None] - points).sum(axis=2).astype(float)
    days = [0, 1440 * (seed % 4 == 3), 0][: 2 + seed % 2]
    vehicles = [
        Vehicle(
            f"T{number}",
            number % 2,
            shift=(day + 480 + 30 * number, day + 840),
            break_=(day + 630, day + 660) if seed % 3 == 0 and number < 2 else None,
            skills=["gas"] * (number != 1),
            fixed_cost=float(random.choice([0, 20])),
        )
        for number, day in enumerate(days)
    ]
    jobs = []
    for number in range(visits):
        opens = int(random.integers(480, 720))
        windows = [
            (day + opens, day + opens + int(random.choice([70, 150, 360]))) for day in sorted(set(days))
        ]
        priority = str(random.choice(["high", "high", "low"]))
        skills = ["gas"] * (random.random() < 0.25)
        minutes = int(random.integers(10, 60))
        jobs.append(
            Visit(f"V{number}", 2 + number, minutes, windows=windows, priority=priority, skills=skills)
        )
    # Each link names an earlier visit and no visit has two, so they form no circle.
    for number in random.choice(range(1, visits), 1 + seed % 3, replace=False):
        other = jobs[random.integers(number)]
        if random.random() < 0.4:
            jobs[number] = replace(jobs[number], with_=other.id, windows=other.windows, window=other.window)
        else:
            jobs[number] = replace(jobs[number], after=other.id, gap=GAPS[random.integers(len(GAPS))])
    return Problem(jobs, vehicles, km, km)


def on_a_line(visits, vehicles, **options):
    """Location n is n times 10 minutes and 10 km from the depot."""
    places = 10.0 * np.arange(1 + max(visit.location for visit in visits))
    km = np.abs(places[:, None] - places)
    return Problem(visits, vehicles, km, km, **options)


def stops_of(plan):
    """The vehicle and the stop of each visit."""
    return {stop.visit: (route.vehicle, stop) for route in plan.routes for stop in route.stops}
