"""How far plans differ from seed to seed, on generated days of 50 to 90 visits."""

from itertools import product
from pathlib import Path

import click

import gpu_nrpa
from gpu_nrpa.generator import generate

from . import tables

# Visits, technicians and the generator's seed. Some of these fleets have no technician to spare.
DAYS = (
    (50, 7, 2),
    (55, 6, 5),
    (60, 8, 1),
    (65, 7, 6),
    (70, 11, 0),
    (70, 8, 9),
    (75, 8, 7),
    (80, 10, 3),
    (85, 11, 8),
    (90, 10, 4),
)
SECONDS = 3
THREADS = 2


@click.command(help=__doc__)
@click.option("--seeds", default=6, show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default="results/steadiness.csv", show_default=True)
def main(seeds: int, out: Path) -> None:
    gpu_nrpa.solve(generate(*DAYS[0]), backend="cpu", iterations=1)  # This loads the compiled code.
    rows: list[tables.Row] = []
    for (visits, fleet, day), seed in product(DAYS, range(seeds)):
        problem = generate(visits, fleet, day)
        plan = gpu_nrpa.solve(problem, backend="cpu", time_limit=SECONDS, threads=THREADS, seed=seed)
        key = {"visits": visits, "fleet": fleet, "seed": seed}
        result = {"missed": len(plan.unserved), "vehicles": plan.summary.vehicles, "cost": plan.summary.cost}
        rows.append(key | result)
        tables.save(out, rows)
    click.echo(tables.markdown(list(rows[0]), (list(row.values()) for row in rows)))


if __name__ == "__main__":
    main()
