"""The experiment of Cazenave et al. (2020), on Solomon's instances and on our synthetic days.

Every finished solve is saved at once, so the same command carries on after an interruption.
"""

import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict
from multiprocessing import get_context
from pathlib import Path
from statistics import mean
from typing import Any

import click

import gpu_nrpa
from gpu_nrpa.model.plan import Summary
from gpu_nrpa.settings import PAPER_ALGORITHMS, core_count

from . import instances, tables
from .tables import Row

ALGORITHMS = (*PAPER_ALGORITHMS, "greedy-lns")
MEANS_HEADER = ("Missed high", "Missed low", "Vehicles", "km", "CPU s", "Wins − losses: nrpa", "nrpaD")
ONE_PER_CLASS = ("C101", "C201", "R101", "R201", "RC101", "RC201")
KEY = ("instance", "algorithm", "iterations", "runs")


def run_one(path: Path, algorithm: str, iterations: int, runs: int) -> Row:
    """Level 3, the best of `runs`. As in the paper, greedy-lns runs once, with its own 3,000 iterations."""
    problem = gpu_nrpa.read(path)
    gpu_nrpa.solve(problem, algorithm=algorithm, backend="cpu", iterations=1)  # loads the compiled code
    began = time.process_time()
    if algorithm == "greedy-lns":
        plan = gpu_nrpa.solve(problem, algorithm=algorithm, backend="cpu", threads=1)
    else:
        plan = gpu_nrpa.solve(
            problem, algorithm=algorithm, backend="cpu", threads=1, iterations=iterations, runs=runs
        )
    key = dict(zip(KEY, (path.stem, algorithm, iterations, runs)))
    return key | asdict(plan.summary) | {"cpu_seconds": time.process_time() - began}


def means(rows: list[Row], names: list[str], objective: str) -> list[list[Any]]:
    """For each algorithm that has run all these instances, its name and the figures of `MEANS_HEADER`."""
    found = {(row["instance"], row["algorithm"]): row for row in rows}

    def rank(name: str, algorithm: str) -> tuple[float, ...]:
        row = found[name, algorithm]
        # Stored results may lack the newer figures, which have defaults.
        return Summary(**{key: row[key] for key in Summary.__dataclass_fields__ if key in row}).rank(
            objective
        )

    def balance(algorithm: str, against: str) -> int:
        return sum(
            (rank(n, algorithm) < rank(n, against)) - (rank(n, algorithm) > rank(n, against)) for n in names
        )

    figures = ("missed_high", "missed_low", "vehicles", "distance", "cpu_seconds")
    return [
        [
            a,
            *(float(mean(found[n, a][key] for n in names)) for key in figures),
            balance(a, "nrpa"),
            balance(a, "nrpaD"),
        ]
        for a in ALGORITHMS
        if all((name, a) in found for name in names)
    ]


def report(rows: list[Row], names: list[str], objective: str, iterations: int, runs: int) -> str:
    rows = [row for row in rows if (row["iterations"], row["runs"]) == (iterations, runs)]
    found = {(row["instance"], row["algorithm"]): row for row in rows}
    lines = means(rows, names, objective)
    algorithms = [line[0] for line in lines]

    def cell(row: Row) -> str:
        missed = f"{row['missed_high']} + {row['missed_low']} missed, " * (
            objective == "cost" or row["missed_high"] > 0
        )
        return f"{missed}{row['vehicles']} / {row['distance']:,.1f}"

    each = [[name, *(cell(found[name, a]) for a in algorithms)] for name in names]
    summary = tables.markdown(["Mean", *MEANS_HEADER], lines)
    return summary + "\n" + tables.markdown(["Vehicles / km", *algorithms], each)


@click.command(help=__doc__)
@click.option("--iterations", default=40, show_default=True, help="N for all 56 instances and the days.")
@click.option(
    "--runs", default=5, show_default=True, help="For Solomon. The days get 3 at most, and N = 100 gets 1."
)
@click.option("--algorithm", "algorithms", type=click.Choice(ALGORITHMS), multiple=True, default=ALGORITHMS)
@click.option("--out", type=click.Path(path_type=Path), default="results/paper.csv", show_default=True)
def main(iterations: int, runs: int, algorithms: tuple[str, ...], out: Path) -> None:
    solomon = instances.files("solomon")
    parts = [
        ("Solomon", solomon, "vehicles", iterations, runs),
        (
            "One instance per class",
            [path for path in solomon if path.stem in ONE_PER_CLASS],
            "vehicles",
            100,
            1,
        ),
        ("Synthetic technician days", instances.files("days"), "cost", iterations, min(runs, 3)),
    ]
    rows = tables.load(out)
    done = {tuple(row[key] for key in KEY) for row in rows}
    wanted = {(path, a, n, r): None for _, paths, _, n, r in parts for path in paths for a in algorithms}
    with ProcessPoolExecutor(core_count(), get_context("spawn")) as pool:
        pending = [pool.submit(run_one, *task) for task in wanted if (task[0].stem, *task[1:]) not in done]
        try:
            for count, future in enumerate(as_completed(pending), 1):
                rows.append(future.result())
                tables.save(out, sorted(rows, key=lambda row: [row[key] for key in KEY]))
                click.echo(
                    f"{count} of {len(pending)}: {rows[-1]['instance']} {rows[-1]['algorithm']}", err=True
                )
        finally:
            pool.shutdown(cancel_futures=True)
    for title, paths, objective, n, r in parts:
        click.echo(f"## {title}: level 3, N = {n}, best of {r}\n")
        click.echo(report(rows, [path.stem for path in paths], objective, n, r))


if __name__ == "__main__":
    main()
