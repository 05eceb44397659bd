"""What it costs to be on time, against the best flat padding; and the speed of the simulation."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import click

import gpu_nrpa
from gpu_nrpa import Plan, Problem, generate
from gpu_nrpa.replan.departures import with_departures

from . import tables
from .numpy_days import simulate_in_numpy

# Visits, technicians and the generator's seed. The last day is short of staff.
DAYS = ((80, 14, 0), (100, 16, 1), (120, 18, 2), (120, 20, 3), (150, 24, 4), (200, 32, 5), (120, 10, 6))
CHANCE = 0.9
CHANCES = (0.6, 0.8, 0.9, 0.95, 0.99)
TOLERANCE = 0.01
Padding = tuple[int, int]  # These minutes come off the windows and off the shifts.
LEAST_PADDING = (15, 15)
PADDING_STEP = 5
SECONDS = 10
SEEDS = (0, 1, 2)
TRIAL_SECONDS = 1.5  # Each flat padding has this long, and the best of them then has the whole time too.
FRESH_DAYS = 50_000
solve = partial(gpu_nrpa.solve, backend="cpu", threads=2)


def flat_padding(problem: Problem, off_windows: int, off_shifts: int, seconds: float, seed: int) -> Plan:
    """Minutes come off the close of each window and shift, and every vehicle leaves as its shift opens."""
    visits = []
    for visit in problem.visits:
        opens, closes = visit.window
        visits.append(replace(visit, window=(opens, max(closes - off_windows, opens + visit.duration))))
    fleet = [replace(each, shift=(each.shift[0], each.shift[1] - off_shifts)) for each in problem.vehicles]
    plan = solve(problem.replace(visits=visits, vehicles=fleet), time_limit=seconds, seed=seed)
    early = with_departures(problem, {vehicle.id: vehicle.shift[0] for vehicle in problem.vehicles})
    verdict = gpu_nrpa.check(early, plan.order)
    return replace(plan, routes=verdict.routes, summary=verdict.summary)


def worst_chances(problem: Problem, plan: Plan) -> tuple[float, float]:
    """Of the visits and of the returns, by the independent simulation."""
    chances = simulate_in_numpy(problem, plan, FRESH_DAYS)
    visits, returns = (
        [chances[name][0] for name in ids if name in chances]
        for ids in (problem.visit_index, problem.vehicle_index)
    )
    return min(visits), min(returns)


def least_safe_padding(problem: Problem, padding: Padding, seconds: float, seed: int) -> tuple[Plan, Padding]:
    """Each of the two paddings grows from this one until the plan is safe."""
    off_windows, off_shifts = padding
    while True:
        plan = flat_padding(problem, off_windows, off_shifts, seconds, seed)
        visits, returns = (bool(chance < CHANCE - TOLERANCE) for chance in worst_chances(problem, plan))
        if not (visits or returns):
            return plan, (off_windows, off_shifts)
        off_windows += PADDING_STEP * visits
        off_shifts += PADDING_STEP * returns


def _figures(name: str, problem: Problem, plan: Plan) -> tables.Row:
    worst = min(worst_chances(problem, plan))
    return {f"{name}_missed": len(plan.unserved), f"{name}_cost": plan.summary.cost, f"{name}_worst": worst}


def against_padding() -> list[tables.Row]:
    """The padding is sought in short runs, and then in long ones. The better of the two plans counts."""
    rows = []
    for visits, fleet, day_seed in DAYS:
        problem = generate(visits, fleet, day_seed)
        plain = _figures("plain", problem, solve(problem, time_limit=SECONDS))
        short = least_safe_padding(problem, LEAST_PADDING, TRIAL_SECONDS, SEEDS[0])
        for seed in SEEDS:
            long = least_safe_padding(problem, short[1], SECONDS, seed)
            flat, (off_windows, off_shifts) = min(short, long, key=lambda each: each[0].summary.rank("cost"))
            row: tables.Row = {"visits": visits, "fleet": fleet, "seed": seed}
            row |= {"off_windows": off_windows, "off_shifts": off_shifts} | plain
            row |= _figures("safe", problem, solve(problem, time_limit=SECONDS, on_time=CHANCE, seed=seed))
            rows.append(row | _figures("flat", problem, flat))
    return rows


def by_chance() -> list[tables.Row]:
    rows = []
    for visits, fleet, seed in DAYS[2], DAYS[5]:
        problem = generate(visits, fleet, seed)
        for chance in (None, *CHANCES):
            plan = solve(problem, time_limit=SECONDS, on_time=chance)
            rows.append({"visits": visits, "chance": chance or 0} | _figures("own", problem, plan))
    return rows


def speed() -> list[tables.Row]:
    """Whole calls on one thread, in turns."""
    problem = generate(300, 38)
    plan = solve(problem, time_limit=1)
    calls: dict[str, Callable[[], object]] = {
        "gpu-nrpa": lambda: gpu_nrpa.simulate(problem, plan, days=10_000, backend="cpu", threads=1),
        "NumPy": lambda: simulate_in_numpy(problem, plan, 10_000),
    }
    seconds: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(15):
        for name, call in calls.items():
            began = time.perf_counter()
            call()
            seconds[name].append(time.perf_counter() - began)
    return [{"simulator": name, "milliseconds": 1e3 * median(own)} for name, own in seconds.items()]


PARTS = {"on-time": against_padding, "on-time-chances": by_chance, "simulation": speed}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--out", type=click.Path(path_type=Path), default="results", show_default=True)
def main(parts: tuple[str, ...], out: Path) -> None:
    solve(generate(20, 4), iterations=1, on_time=CHANCE)  # This loads the compiled code.
    for name in parts or PARTS:
        rows = PARTS[name]()
        tables.save(out / f"{name}.csv", rows)
        click.echo(tables.markdown(list(rows[0]), (list(row.values()) for row in rows)))


if __name__ == "__main__":
    main()
