"""Where Cazenave et al. (2020) are silent, change one choice at a time and compare the means over seeds.

The Solomon instances are the third and the sixth of each class.
"""

import math
from collections import defaultdict
from pathlib import Path
from statistics import mean, variance

import click

from gpu_nrpa.settings import MOVE_CODES

from . import instances, tables
from .paper_runs import BY_DISTANCE, Task, Variant, is_day, run_all, task_of
from .tables import Row

ITERATIONS = 40
SOLOMON = [f"{kind}{number}" for kind in ("C1", "C2", "R1", "R2", "RC1", "RC2") for number in ("03", "06")]
# Each of these is an algorithm, one of its choices, and the values to try.
CHOICES = (
    ("nrpa", "move_code", MOVE_CODES),
    ("nrpaD", "move_code", MOVE_CODES),
    ("nrpaD", "end_weight", (BY_DISTANCE, 0, -30)),
    ("nrpaD", "distance_scale", (1, 2, 4)),
    ("nrpaDQ", "worst_percent", (20, 80)),
)
# Each of these is a title, whether it is of the days, and the figure.
COLUMNS = (
    ("Solomon: vehicles", False, "vehicles"),
    ("km", False, "distance"),
    ("Days: missed high", True, "missed_high"),
    ("missed low", True, "missed_low"),
    ("cost", True, "cost"),
)


def variants() -> list[tuple[str, Variant]]:
    """Each variant, with the name of the choice that it tries."""
    return [
        (choice, Variant(algorithm, ITERATIONS)._replace(**{choice: value}))  # type: ignore[arg-type]
        for algorithm, choice, values in CHOICES
        for value in values
    ]


def mean_and_error(rows: list[Row], figure: str) -> str:
    """The mean over the instances, and its standard error from the spread between seeds."""
    by_instance = defaultdict(list)
    for row in rows:
        by_instance[row["instance"]].append(row[figure])
    middle = mean(map(mean, by_instance.values()))
    error = math.sqrt(sum(variance(values) / len(values) for values in by_instance.values())) / len(
        by_instance
    )
    digits = 0 if middle >= 100 else 2
    return f"{middle:,.{digits}f} ± {error:,.{digits}f}"


def report(rows: list[Row]) -> str:
    lines = []
    for choice, variant in variants():
        own = [row for row in rows if task_of(row).variant == variant]
        cells = [
            mean_and_error([row for row in own if is_day(row["instance"]) == of_days], figure)
            for _, of_days, figure in COLUMNS
        ]
        value = str(getattr(variant, choice))
        is_default = variant == Variant(variant.algorithm, ITERATIONS)
        lines.append(
            [variant.algorithm, choice.replace("_", " "), f"**{value}**" if is_default else value, *cells]
        )
    return tables.markdown(["Algorithm", "Choice", "Value", *(title for title, _, _ in COLUMNS)], lines)


@click.command(help=__doc__)
@click.option("--seeds", type=click.IntRange(2), default=4, show_default=True)
@click.option(
    "--out", type=click.Path(path_type=Path), default="results/paper-choices.csv", show_default=True
)
def main(seeds: int, out: Path) -> None:
    names = [*SOLOMON, *(path.stem for path in instances.files("days"))]
    tasks = [
        Task(name, variant, seed) for seed in range(seeds) for _, variant in variants() for name in names
    ]
    click.echo(report(run_all(tasks, out)))


if __name__ == "__main__":
    main()
