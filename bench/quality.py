"""Plan quality beside PyVRP, commiv and VROOM, one solver at a time. `check` scores every plan.

With no NAMES it runs every comparison. It resumes from its output files, and draws quality against time.
"""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import click

import gpu_nrpa
from gpu_nrpa import Problem
from gpu_nrpa.model.plan import Order, figure_of, figures_of
from gpu_nrpa.settings import Settings
from gpu_nrpa.solver import Solver

from . import instances, peers, plots, tables
from .tables import Row


class Comparison(NamedTuple):
    suite: str
    objective: str
    seconds: float
    threads: int
    solvers: tuple[str, ...]


SHARES = (1.0, 0.25, 0.06)
COMPARISONS = {
    "solomon": Comparison("solomon", "vehicles", 5, 2, ("auto",)),
    "solomon-distance": Comparison("solomon", "distance", 2, 1, ("pyvrp", "auto")),
    "solomon-gnrpa": Comparison("solomon", "vehicles", 2, 1, ("gnrpa",)),
    "ortec": Comparison("ortec", "distance", 10, 1, ("pyvrp", "commiv", "auto")),
    "large": Comparison("vrplib/large", "distance", 60, 1, ("pyvrp", "commiv", "auto")),
    "x": Comparison("vrplib/x", "distance", 30, 1, ("pyvrp", "commiv", "auto")),
    "tsp": Comparison("vrplib/tsp", "distance", 10, 1, ("pyvrp", "auto")),
    "days": Comparison("days", "cost", 2, 2, ("vroom", "auto")),  # we get VROOM's time if that is longer
    "flexible": Comparison("flexible", "cost", 0, 2, ("vroom", "auto")),  # we get VROOM's time
    "paid": Comparison("paid", "cost", 5, 2, ("unpaid", "auto")),
    "sdvrptw": Comparison("vrplib/sdvrptw", "distance", 15, 1, ("pyvrp", "auto")),
    "mdvrptw": Comparison("vrplib/mdvrptw", "distance", 15, 1, ("pyvrp", "auto")),
    "hfvrp": Comparison("vrplib/hfvrp", "cost", 30, 1, ("pyvrp", "auto")),
    "homberger": Comparison("homberger", "vehicles", 60, 2, ("auto",)),
    "lilim": Comparison("lilim/100", "vehicles", 5, 2, ("auto",)),
    "lilim-one-thread": Comparison("lilim/100", "vehicles", 2, 1, ("pyvrp", "auto")),
    "lilim-200": Comparison("lilim/200", "vehicles", 15, 1, ("pyvrp", "auto")),
    "sartori": Comparison("sartori", "vehicles", 15, 1, ("pyvrp", "auto")),
    "mtvrptwr": Comparison("vrplib/mtvrptwr", "distance", 15, 1, ("pyvrp", "auto")),
    "vrpb": Comparison("vrplib/vrpb", "distance", 60, 1, ("pyvrp", "auto")),
}


def without_hourly_costs(problem: Problem) -> Problem:
    fleet = [replace(vehicle, cost_per_hour=0, overtime=None) for vehicle in problem.vehicles]
    return Problem(problem.visits, fleet, problem.distances, problem.durations)


def run_one(problem: Problem, comparison: Comparison, solver: str, seconds: float, seed: int) -> Row:
    began = time.perf_counter()
    order: Order
    taken = None
    if solver == "vroom":
        order, taken = peers.with_vroom(problem, comparison.objective, comparison.threads)
    elif solver == "commiv":
        order, taken = peers.with_commiv(problem, seconds, seed)
    elif solver == "pyvrp":
        order = peers.with_pyvrp(problem, comparison.objective, seconds, seed)
    else:
        given, algorithm = (
            (without_hourly_costs(problem), "auto") if solver == "unpaid" else (problem, solver)
        )
        settings = Settings(
            algorithm, "cpu", comparison.objective, seconds, seed=seed, threads=comparison.threads
        )
        order = Solver(given, settings).run().order
    taken = taken or time.perf_counter() - began
    verdict = gpu_nrpa.check(problem, order)
    return {"legal": int(verdict.legal), **figures_of(verdict.summary), "seconds": taken}


def run_comparison(comparison: Comparison, seeds: int, shares: Sequence[float], file: Path) -> list[Row]:
    """Each of `shares` of the time is a run of its own, for a solver's schedule depends on its limit."""
    rows = tables.load(file)
    known = instances.best_known(comparison.suite)
    if (comparison.suite, comparison.objective) == ("solomon", "distance"):
        known = {}
    for seed, path in product(range(seeds), instances.files(comparison.suite)):
        problem = gpu_nrpa.read(path)
        for share, solver in product(shares, comparison.solvers):
            key: Row = {"instance": path.stem, "solver": solver, "seed": seed, "share": share}
            is_possible = (
                peers.commiv_supports(problem) if solver == "commiv" else solver != "vroom" or share == 1
            )
            if not is_possible or any(key.items() <= row.items() for row in rows):
                continue
            of_vroom = [
                row["seconds"] for row in rows if (row["instance"], row["solver"]) == (path.stem, "vroom")
            ]
            row = key | run_one(
                problem, comparison, solver, share * max([comparison.seconds, *of_vroom]), seed
            )
            best = known.get(path.stem)
            rows.append(
                row | {"gap": 100 * (row[figure_of(comparison.objective)] / best - 1) if best else ""}
            )
            tables.save(file, rows)
    return rows


def report(rows: list[Row]) -> str:
    """Totals over the instances of the medians over the seeds, at the whole time. The gap is a mean."""
    keys = ("legal", "missed_high", "missed_low", "vehicles", "distance", "cost", "seconds")
    runs: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in [row for row in rows if row["share"] == 1]:
        runs[row["solver"]][row["instance"]].append(row)
    totals = []
    for solver, by_instance in runs.items():
        groups = by_instance.values()
        gaps = [median(row["gap"] for row in group) for group in groups if group[0]["gap"] != ""]
        sums = [sum(median(row[key] for row in group) for group in groups) for key in keys]
        totals.append([solver, *sums, mean(gaps) if gaps else ""])
    return tables.markdown(["Total", *keys, "mean gap, %"], totals)


@click.command(help=__doc__)
@click.argument("names", type=click.Choice(list(COMPARISONS)), nargs=-1)
@click.option(
    "--solver", "solvers", multiple=True, help="In place of the comparison's own: a peer or an algorithm."
)
@click.option("--threads", type=int, help="In place of the comparison's own.")
@click.option("--seeds", default=1, show_default=True)
@click.option(
    "--share",
    "shares",
    type=float,
    multiple=True,
    default=SHARES,
    help="Of the time, for each point of a curve.",
)
@click.option("--out", type=click.Path(path_type=Path), default="results", show_default=True)
def main(
    names: Sequence[str],
    solvers: tuple[str, ...],
    threads: int | None,
    seeds: int,
    shares: Sequence[float],
    out: Path,
) -> None:
    for suite in ("days", "flexible"):  # loads the compiled code
        gpu_nrpa.solve(gpu_nrpa.read(instances.files(suite)[0]), backend="cpu", iterations=1)
    for name in names or COMPARISONS:
        usual = COMPARISONS[name]
        comparison = usual._replace(solvers=solvers or usual.solvers, threads=threads or usual.threads)
        rows = run_comparison(comparison, seeds, sorted(shares, reverse=True), out / f"{name}.csv")
        click.echo(f"## {name}\n\n{report(rows)}")
    plots.save(plots.quality, out, out)


if __name__ == "__main__":
    main()
