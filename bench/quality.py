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


class Contest(NamedTuple):
    suite: str
    objective: str
    seconds: float
    threads: int
    solvers: tuple[str, ...]


CONTESTS = {
    "solomon": Contest("solomon", "vehicles", 5, 2, ("auto",)),
    "solomon-distance": Contest("solomon", "distance", 2, 1, ("pyvrp", "auto")),
    "solomon-gnrpa": Contest("solomon", "vehicles", 2, 1, ("gnrpa",)),
    "ortec": Contest("ortec", "distance", 10, 1, ("pyvrp", "auto")),
    "days": Contest("days", "cost", 2, 2, ("vroom", "auto")),  # we get VROOM's time if that is longer
    "homberger": Contest("homberger", "vehicles", 60, 2, ("auto",)),
}


def contend(path: Path, contest: Contest, seed: int) -> list[Row]:
    problem, seconds, rows = gpu_nrpa.read(path), contest.seconds, []
    for solver in contest.solvers:
        began = time.perf_counter()
        order: Order
        if solver == "vroom":
            order, taken = peers.with_vroom(problem, contest.objective, contest.threads)
            seconds = max(seconds, taken)
        elif solver == "pyvrp":
            order = peers.with_pyvrp(problem, contest.objective, seconds, seed)
        else:
            options = {
                "objective": contest.objective,
                "time_limit": seconds,
                "threads": contest.threads,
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


def report(rows: list[Row], contest: Contest) -> str:
    known = {
        name: float(row.get("distance") or row["cost"])
        for name, row in instances.best_known(contest.suite).items()
    }
    comparable = known and (contest.suite, contest.objective) != ("solomon", "distance")
    keys = ("legal", "missed_high", "missed_low", "vehicles", "distance", "cost", "seconds")
    totals = []
    for solver in contest.solvers:
        own = [row for row in rows if row["solver"] == solver]
        gap = 100 * mean(row["distance"] / known[row["instance"]] - 1 for row in own) if comparable else ""
        totals.append([solver, *(sum(row[key] for row in own) for key in keys), gap])
    return tables.markdown(["Total", *keys, "mean distance gap, %"], totals)


@click.command(help=__doc__)
@click.argument("names", type=click.Choice(list(CONTESTS)), nargs=-1, required=True)
@click.option(
    "--solver", "solvers", multiple=True, help="In place of the contest's own: pyvrp, vroom or an algorithm."
)
@click.option("--seed", default=0, show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default="results", show_default=True)
def main(names: tuple[str, ...], solvers: tuple[str, ...], seed: int, out: Path) -> None:
    gpu_nrpa.solve(
        gpu_nrpa.read(instances.files("days")[0]), backend="cpu", iterations=1
    )  # loads the compiled code
    for name in names:
        contest = CONTESTS[name]._replace(solvers=solvers or CONTESTS[name].solvers)
        rows: list[Row] = []
        for path in instances.files(contest.suite):
            rows += contend(path, contest, seed)
            tables.save(out / f"{name}.csv", rows)
        click.echo(f"## {name}\n\n{report(rows, contest)}")


if __name__ == "__main__":
    main()
