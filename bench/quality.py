"""Plan quality beside PyVRP and VROOM, one solver at a time. `check` scores every plan."""

import time
from dataclasses import asdict
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import click

import gpu_nrpa
from gpu_nrpa.model.plan import Order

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
    "homberger": Comparison("homberger", "vehicles", 60, 2, ("auto",)),
}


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
            order = gpu_nrpa.solve(problem, algorithm=solver, backend="cpu", **options).order  # type: ignore[arg-type]
        timing = {"seconds": taken if solver == "vroom" else time.perf_counter() - began}
        verdict = gpu_nrpa.check(problem, order)
        rows.append(
            {
                "instance": path.stem,
                "solver": solver,
                "legal": int(verdict.legal),
                **asdict(verdict.summary),
                **timing,
            }
        )
    return rows


def report(rows: list[Row], comparison: Comparison) -> str:
    known = {
        name: float(row.get("distance") or row["cost"])
        for name, row in instances.best_known(comparison.suite).items()
    }
    comparable = known and (comparison.suite, comparison.objective) != ("solomon", "distance")
    keys = ("legal", "missed_high", "missed_low", "vehicles", "distance", "cost", "seconds")
    totals = []
    for solver in comparison.solvers:
        own = [row for row in rows if row["solver"] == solver]
        gap = 100 * mean(row["distance"] / known[row["instance"]] - 1 for row in own) if comparable else ""
        totals.append([solver, *(sum(row[key] for row in own) for key in keys), gap])
    return tables.markdown(["Total", *keys, "mean distance gap, %"], totals)


@click.command(help=__doc__)
@click.argument("names", type=click.Choice(list(COMPARISONS)), nargs=-1, required=True)
@click.option(
    "--solver",
    "solvers",
    multiple=True,
    help="In place of the comparison's own: pyvrp, vroom or an algorithm.",
)
@click.option("--seed", default=0, show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default="results", show_default=True)
def main(names: tuple[str, ...], solvers: tuple[str, ...], seed: int, out: Path) -> None:
    gpu_nrpa.solve(
        gpu_nrpa.read(instances.files("days")[0]), backend="cpu", iterations=1
    )  # loads the compiled code
    for name in names:
        comparison = COMPARISONS[name]._replace(solvers=solvers or COMPARISONS[name].solvers)
        rows: list[Row] = []
        for path in instances.files(comparison.suite):
            rows += run_comparison(path, comparison, seed)
            tables.save(out / f"{name}.csv", rows)
        click.echo(f"## {name}\n\n{report(rows, comparison)}")


if __name__ == "__main__":
    main()
