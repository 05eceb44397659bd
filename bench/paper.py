"""The experiment of Cazenave et al. (2020) at its own setting, on Solomon's instances and our days."""

from collections import defaultdict
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import click

from gpu_nrpa.settings import PAPER_ALGORITHMS

from . import instances, tables
from .paper_runs import PAPER_ITERATIONS, Task, Variant, is_day, rank, run_all, task_of
from .tables import Row

ALGORITHMS = (*PAPER_ALGORITHMS, "greedy-lns")
MEANS_HEADER = ("Missed high", "Missed low", "Vehicles", "km", "CPU s a run", "Wins − losses: nrpa", "nrpaD")
FIRST_OF_CLASS = ["C101", "C201", "R101", "R201", "RC101", "RC201"]
PAPER_RUNS = 11
USUAL_RUNS = 3
LITERAL = "nrpaD, by vehicle"  # This has the move code of the paper's wording.


class Part(NamedTuple):
    title: str
    names: list[str]  # of the instances
    runs: int
    labels: tuple[str, ...] = ALGORITHMS

    def tasks(self, name: str, label: str, iterations: int) -> list[Task]:
        variant = Variant("nrpaD", iterations, "vehicle") if label == LITERAL else Variant(label, iterations)
        runs = 1 if label == "greedy-lns" else self.runs  # The paper runs Opturn once.
        return [Task(name, variant, seed) for seed in range(runs)]


def parts(names: list[str]) -> list[Part]:
    days = [name for name in names if is_day(name)]
    solomon = [name for name in names if not is_day(name)]
    return [
        Part("First of each class, one run", FIRST_OF_CLASS, 1),
        Part(f"{len(days)} days, best of {USUAL_RUNS}", days, USUAL_RUNS, (*ALGORITHMS, LITERAL)),
        Part(f"{len(solomon)} of Solomon, best of {USUAL_RUNS}", solomon, USUAL_RUNS),
        Part(f"First of each class, best of {PAPER_RUNS}", FIRST_OF_CLASS, PAPER_RUNS),
    ]


def best_runs(rows: list[Row], part: Part, iterations: int = PAPER_ITERATIONS) -> dict[str, list[Row]]:
    """For each label, the best run on each instance. Its `cpu_seconds` is the mean of the runs."""
    by_task = {task_of(row): row for row in rows}
    bests = defaultdict(list)
    for label in part.labels:
        for name in part.names:
            runs = [by_task[task] for task in part.tasks(name, label, iterations)]
            bests[label].append(
                min(runs, key=rank) | {"cpu_seconds": mean(run["cpu_seconds"] for run in runs)}
            )
    return bests


def means(bests: dict[str, list[Row]]) -> list[list[Any]]:
    """For each label, the label and the figures of `MEANS_HEADER`."""

    def balance(rows: list[Row], against: str) -> int:
        pairs = [(rank(ours), rank(theirs)) for ours, theirs in zip(rows, bests[against])]
        return sum((ours < theirs) - (ours > theirs) for ours, theirs in pairs)

    figures = ("missed_high", "missed_low", "vehicles", "distance", "cpu_seconds")
    lines = []
    for label, rows in bests.items():
        own = [float(mean(row[figure] for row in rows)) for figure in figures]
        lines.append([label, *own, balance(rows, "nrpa"), balance(rows, "nrpaD")])
    return lines


def report(bests: dict[str, list[Row]]) -> str:
    def cell(row: Row) -> str:
        figures = f"{row['vehicles']} / {row['distance']:,.2f}"
        if row["missed_high"] or row["missed_low"]:
            return f"{row['missed_high']} + {row['missed_low']} missed, {figures}"
        return figures

    each = [[rows[0]["instance"], *map(cell, rows)] for rows in zip(*bests.values())]
    summary = tables.markdown(["Mean", *MEANS_HEADER], means(bests))
    return summary + "\n" + tables.markdown(["Vehicles / km", *bests], each)


@click.command(help=__doc__)
@click.option(
    "--iterations", default=PAPER_ITERATIONS, show_default=True, help="N. The time grows as its cube."
)
@click.option("--out", type=click.Path(path_type=Path), default="results/paper.csv", show_default=True)
def main(iterations: int, out: Path) -> None:
    names = [path.stem for suite in ("solomon", "days") for path in instances.files(suite)]
    tasks = []
    for part in parts(names):
        for label in part.labels:
            tasks += [task for name in part.names for task in part.tasks(name, label, iterations)]
    rows = run_all(tasks, out)
    for part in parts(names):
        click.echo(f"## {part.title}: level 3, N = {iterations}\n")
        click.echo(report(best_runs(rows, part, iterations)))


if __name__ == "__main__":
    main()
