"""What playouts and refinement each bring to the default solver, at equal time on one thread.

The last variant plays 30 times the playouts and stops the clock for the extra ones. It stands in
for a GPU, and measures none.
"""

from dataclasses import asdict
from itertools import product
from pathlib import Path
from statistics import mean

import click

import gpu_nrpa
from gpu_nrpa.model.plan import Summary
from gpu_nrpa.search.params import ProposerParams, SearchParams
from gpu_nrpa.settings import Settings
from gpu_nrpa.solver import Solver

from . import instances, tables
from .tables import Row

VARIANTS = {  # the algorithm, and the part that playouts have in it
    "playouts alone": ("gnrpa", ProposerParams()),
    "refinement alone": ("auto", ProposerParams(time_share=0)),
    "both": ("auto", ProposerParams()),
    "both, 30× the playouts uncharged": ("auto", ProposerParams(free_factor=30)),
}
SOLOMON = ("R103", "R108", "R110", "R203", "R210", "RC102", "RC107", "RC203")
DAYS = ("day-60-9", "day-150-14", "day-150-20", "day-300-38")


def report(rows: list[Row]) -> str:
    def rank(row: Row) -> tuple[float, ...]:
        return Summary(*(row[key] for key in Summary.__dataclass_fields__)).rank(row["objective"])

    control = {(row["instance"], row["seed"]): row for row in rows if row["variant"] == "refinement alone"}
    seeds = len({row["seed"] for row in rows})
    lines = []
    for variant in VARIANTS:
        own = [row for row in rows if row["variant"] == variant]
        pairs = [(rank(row), rank(control[row["instance"], row["seed"]])) for row in own]
        lines.append(
            [
                variant,
                sum(row["missed_high"] + row["missed_low"] for row in own) / seeds,
                sum(row["vehicles"] for row in own) / seeds,
                100 * mean(ours[-1] / theirs[-1] - 1 for ours, theirs in pairs),
                f"{sum(a < b for a, b in pairs)} / {sum(a > b for a, b in pairs)}",
            ]
        )
    header = ["Variant", "Missed", "Vehicles", "km or cost over refinement alone, %", "Wins / losses to it"]
    return tables.markdown(header, lines)


@click.command(help=__doc__)
@click.option("--seconds", default=2.0, show_default=True)
@click.option("--seeds", default=9, show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default="results/ablation.csv", show_default=True)
def main(seconds: float, seeds: int, out: Path) -> None:
    paths = {path.stem: path for suite in ("solomon", "days") for path in instances.files(suite)}
    problems = {name: gpu_nrpa.read(paths[name]) for name in (*SOLOMON, *DAYS)}
    gpu_nrpa.solve(problems[DAYS[0]], backend="cpu", iterations=1)  # loads the compiled code
    rows: list[Row] = []
    for seed, (name, problem), variant in product(range(seeds), problems.items(), VARIANTS):
        algorithm, proposer = VARIANTS[variant]
        settings = Settings(algorithm, backend="cpu", time_limit=seconds, threads=1, seed=seed)
        plan = Solver(problem, settings, params=SearchParams(proposer=proposer)).run()
        key = {"instance": name, "objective": problem.objective, "seed": seed, "variant": variant}
        rows.append(key | asdict(plan.summary) | {"playouts": plan.search["playouts"]})
        tables.save(out, rows)
    click.echo(report(tables.load(out)))


if __name__ == "__main__":
    main()
