"""The work-bounded runs that guard plan quality, and the spread over seeds that sets their ceilings.

A guard takes the mean of three seeds. Its ceiling is the mean over many seeds plus four standard errors
of such a mean of three, so that a change which only redraws the random numbers passes.
"""

import math
from collections.abc import Callable, Iterable
from statistics import mean, stdev
from typing import NamedTuple

import click
import numpy as np

import gpu_nrpa
from gpu_nrpa import Problem, Vehicle, Visit
from gpu_nrpa.settings import Settings

from . import instances, tables

GUARD_SEEDS = range(3)
STANDARD_ERRORS = 4


class Figures(NamedTuple):
    missed_high: float
    missed: float  # of any priority
    vehicles: float
    cost: float


def _customers(count: int, window_minutes: int, seed: int) -> tuple[list[Visit], np.ndarray]:
    """Visits in a square of 60 km, and their locations. Location 0 is the centre."""
    rng = np.random.default_rng(seed)
    points = np.vstack([(30, 30), rng.uniform(0, 60, (count, 2))])
    visits = []
    for location in range(1, count + 1):
        opens = int(rng.integers(60, 520 - window_minutes))
        demand = {"load": int(rng.integers(1, 20))}
        visits.append(Visit(str(location), location, 10, (opens, opens + window_minutes), demand=demand))
    return visits, points


def short_staffed() -> Problem:
    return gpu_nrpa.read(instances.HERE / "days" / "day-150-14.json")


def mixed_fleet() -> Problem:
    visits, points = _customers(80, window_minutes=300, seed=1)
    sizes = {"van": (50, 40, 0.8), "truck": (110, 110, 1.0), "lorry": (220, 260, 1.4)}
    vehicles = [
        Vehicle(f"{name}-{n}", 0, shift=(0, 600), capacity={"load": load}, fixed_cost=fixed, cost_per_km=km)
        for name, (load, fixed, km) in sizes.items()
        for n in range(6)
    ]
    return Problem(visits, vehicles, locations=points)


def tight_windows() -> Problem:
    visits, points = _customers(100, window_minutes=30, seed=2)
    vehicles = [Vehicle(f"T{n}", 0, shift=(0, 600), capacity={"load": 200}) for n in range(25)]
    return Problem(visits, vehicles, locations=points, objective="vehicles")


def large() -> Problem:
    visits, points = _customers(450, window_minutes=120, seed=3)
    vehicles = [Vehicle(f"T{n}", 0, shift=(0, 600), capacity={"load": 200}, fixed_cost=50) for n in range(50)]
    return Problem(visits, vehicles, locations=points)


def medium() -> Problem:
    """The size of a planner's day, with vehicles enough."""
    return gpu_nrpa.read(instances.HERE / "days" / "day-150-20.json")


def loads_alone() -> Problem:
    visits, points = _customers(200, window_minutes=0, seed=4)
    visits = [Visit(visit.id, visit.location, demand=visit.demand) for visit in visits]
    vehicles = [Vehicle(f"T{n}", 0, capacity={"load": 120}) for n in range(30)]
    return Problem(visits, vehicles, locations=points, objective="distance")


def paid_hours() -> Problem:
    return gpu_nrpa.read(instances.HERE / "days" / "paid-100-14.json")


def extended_rules() -> Problem:
    """Second windows and floating breaks, with too few vehicles."""
    return gpu_nrpa.read(instances.HERE / "days" / "flexible-150-15.json")


class Guard(NamedTuple):
    problem: Callable[[], Problem]
    algorithm: str
    iterations: int
    batch: int | None = None  # With `searches`, a device's shape, which the CPU replays.
    searches: int | None = None
    move_code: str = Settings.move_code


GUARDS = {
    "short-staffed auto": Guard(short_staffed, "auto", 25),
    "short-staffed gnrpa": Guard(short_staffed, "gnrpa", 20),
    "mixed fleet auto": Guard(mixed_fleet, "auto", 30),
    "mixed fleet gnrpa": Guard(mixed_fleet, "gnrpa", 25),
    "tight windows auto": Guard(tight_windows, "auto", 30),
    "tight windows gnrpa": Guard(tight_windows, "gnrpa", 25),
    "tight windows nrpa": Guard(tight_windows, "nrpa", 25),
    "tight windows nrpaD": Guard(tight_windows, "nrpaD", 25),
    "short-staffed nrpaD": Guard(short_staffed, "nrpaD", 25),
    "large auto": Guard(large, "auto", 12),
    "large gnrpa": Guard(large, "gnrpa", 12),
    "medium auto": Guard(medium, "auto", 25),
    "loads alone auto": Guard(loads_alone, "auto", 20),
    "paid hours auto": Guard(paid_hours, "auto", 15),
    "extended rules auto": Guard(extended_rules, "auto", 20),
    "short-staffed on a device": Guard(short_staffed, "auto", 20, batch=8, searches=8),
    "tight windows on a device": Guard(tight_windows, "auto", 30, batch=8, searches=8),
    "large on a device": Guard(large, "auto", 6, batch=8, searches=10),
}


def run(guard: Guard, seeds: Iterable[int]) -> list[Figures]:
    problem = guard.problem()
    results = []
    for seed in seeds:
        plan = gpu_nrpa.solve(
            problem,
            algorithm=guard.algorithm,
            iterations=guard.iterations,
            batch=guard.batch,
            searches=guard.searches,
            move_code=guard.move_code,
            seed=seed,
            backend="cpu",
        )
        summary = plan.summary
        results.append(Figures(summary.missed_high, len(plan.unserved), summary.vehicles, summary.cost))
    return results


@click.command(help=__doc__)
@click.option("--seeds", default=15, show_default=True)
@click.argument("names", nargs=-1, type=click.Choice(list(GUARDS)))
def main(seeds: int, names: tuple[str, ...]) -> None:
    rows = []
    for name in names or GUARDS:
        guard = GUARDS[name]
        cells = []
        for values in zip(*run(guard, range(seeds))):
            error = stdev(values) / math.sqrt(len(GUARD_SEEDS))
            ceiling = mean(values) + STANDARD_ERRORS * error
            cells.append(f"{mean(values):.2f} ± {stdev(values):.2f}, ceiling {ceiling:.2f}")
        rows.append([name, *cells])
    click.echo(tables.markdown(["Guard", *Figures._fields], rows))


if __name__ == "__main__":
    main()
