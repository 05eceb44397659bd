"""Plan quality beside PyVRP and VROOM, one solver at a time. `check` scores every plan."""

import time
from dataclasses import replace
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import click

import gpu_nrpa
from gpu_nrpa import Problem
from gpu_nrpa.model.plan import Order, figure_of, figures_of

from . import instances, peers, tables
from .tables import Row


class Comparison(NamedTuple):
    suite: str
    objective: str
    seconds: float
    threads: int
    solvers: tuple[str, ...]


COMPARISONS = {
    "solomon": Comparison("solomon", "vehicles", 5, 2, ("auto",)),
    "solomon-distance": Comparison("solomon", "distance", 2, 1, ("pyvrp", "auto")),
    "solomon-gnrpa": Comparison("solomon", "vehicles", 2, 1, ("gnrpa",)),
    "ortec": Comparison("ortec", "distance", 10, 1, ("pyvrp", "auto")),
    "days": Comparison("days", "cost", 2, 2, ("vroom", "auto")),  # we get VROOM's time if that is longer
    "flexible": Comparison("flexible", "cost", 0, 2, ("vroom", "auto")),  # we get VROOM's time
    "paid": Comparison("paid", "cost", 5, 2, ("unpaid", "auto")),
    "sdvrptw": Comparison("vrplib/sdvrptw", "distance", 15, 1, ("pyvrp", "auto")),
    "mdvrptw": Comparison("vrplib/mdvrptw", "distance", 15, 1, ("pyvrp", "auto")),
    "hfvrp": Comparison("vrplib/hfvrp", "cost", 15, 1, ("pyvrp", "auto")),
    "homberger": Comparison("homberger", "vehicles", 60, 2, ("auto",)),
}


def without_hourly_costs(problem: Problem) -> Problem:
    fleet = [replace(vehicle, cost_per_hour=0, overtime=None) for vehicle in problem.vehicles]
    return Problem(problem.visits, fleet, problem.distances, problem.durations)


def run_comparison(path: Path, comparison: Comparison, seed: int) -> list[Row]:
    problem = gpu_nrpa.read(path)
    seconds = comparison.seconds
    rows = []
    for solver in comparison.solvers:
        began = time.perf_counter()
        order: Order
        if solver == "vroom":
            order, taken = peers.with_vroom(problem, comparison.objective, comparison.threads)
            seconds = max(seconds, taken)
        elif solver == "pyvrp":
            order = peers.with_pyvrp(problem, comparison.objective, seconds, seed)
        else:
            options = {
                "objective": comparison.objective,
                "time_limit": seconds,
                "threads": comparison.threads,
                "seed": seed,
            }
            given, algorithm = (
                (without_hourly_costs(problem), "auto") if solver == "unpaid" else (problem, solver)
            )
            order = gpu_nrpa.solve(given, algorithm=algorithm, backend="cpu", **options).order  # type: ignore[arg-type]
        timing = {"seconds": taken if solver == "vroom" else time.perf_counter() - began}
        verdict = gpu_nrpa.check(problem, order)
        rows.append(
            {
                "instance": path.stem,
                "solver": solver,
                "legal": int(verdict.legal),
                **figures_of(verdict.summary),
                **timing,
            }
        )
    return rows


def report(rows: list[Row], comparison: Comparison) -> str:
    known = instances.best_known(comparison.suite)
    figure = figure_of(comparison.objective)
    comparable = known and (comparison.suite, comparison.objective) != ("solomon", "distance")
    keys = ("legal", "missed_high", "missed_low", "vehicles", "distance", "cost", "seconds")
    totals = []
    for solver in comparison.solvers:
        own = [row for row in rows if row["solver"] == solver]
        gap = 100 * mean(row[figure] / known[row["instance"]] - 1 for row in own) if comparable else ""
        totals.append([solver, *(sum(row[key] for row in own) for key in keys), gap])
    return tables.markdown(["Total", *keys, "mean gap, %"], totals)


@click.command(help=__doc__)
@click.argument("names", type=click.Choice(list(COMPARISONS)), nargs=-1, required=True)
@click.option(
    "--solver",
    "solvers",
    multiple=True,
    help="In place of the comparison's own: pyvrp, vroom or an algorithm.",
)
@click.option("--threads", type=int, help="In place of the comparison's own.")
@click.option("--seed", default=0, show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default="results", show_default=True)
def main(names: tuple[str, ...], solvers: tuple[str, ...], threads: int | None, seed: int, out: Path) -> None:
    for suite in ("days", "flexible"):  # loads the compiled code
        gpu_nrpa.solve(gpu_nrpa.read(instances.files(suite)[0]), backend="cpu", iterations=1)
    for name in names:
        usual = COMPARISONS[name]
        comparison = usual._replace(solvers=solvers or usual.solvers, threads=threads or usual.threads)
        rows: list[Row] = []
        for path in instances.files(comparison.suite):
            rows += run_comparison(path, comparison, seed)
            tables.save(out / f"{name}.csv", rows)
        click.echo(f"## {name}\n\n{report(rows, comparison)}")


if __name__ == "__main__":
    main()
