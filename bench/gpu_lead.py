"""What a modelled card reaches in a short time, beside what two real threads reach in it and in a longer one.

Every figure for a card is modelled: see `gpu_model`. It resumes from its output file.
"""

from pathlib import Path
from statistics import mean
from typing import NamedTuple

import click

import gpu_nrpa
from gpu_nrpa import Problem
from gpu_nrpa.generator import generate
from gpu_nrpa.settings import Settings
from gpu_nrpa.solver import Solver

from . import instances, tables
from .gpu_model import HOST_THREADS, solve_modelled
from .tables import Row


class Case(NamedTuple):
    pattern: str  # of its file
    card_seconds: float
    cpu_seconds: float
    algorithm: str = "auto"


CASES = {
    "day-300-28": Case("days/day-300-28.json", 1, 4),
    "flexible-300-30": Case("days/flexible-300-30.json", 1, 4),
    "ORTEC n258": Case("ortec/*-n258-*.txt", 1, 4),
    "ORTEC n201": Case("ortec/*-n201-*.txt", 1, 4),
    "R1_10_1": Case("vrplib/R1_10_1.vrp", 4, 32),
    "day-1000-133": Case("", 4, 32),
    "gnrpa, day-150-20": Case("days/day-150-20.json", 2, 2, "gnrpa"),
    "gnrpa, R1_10_1": Case("vrplib/R1_10_1.vrp", 2, 2, "gnrpa"),
}
CARD_RATES = {
    "modelled t4": ("t4", 1.0),
    "modelled t4, half rate": ("t4", 0.5),
    "modelled rtx4090": ("rtx4090", 1.0),
}
SAME_TIME = "two threads, in the card's time"
MACHINES = (SAME_TIME, "two threads", *CARD_RATES)


def problem_of(case: Case) -> Problem:
    if not case.pattern:
        return generate(1000, 133)
    for path in (instances.HERE if case.pattern.startswith("days") else instances.DATA).glob(case.pattern):
        return gpu_nrpa.read(path)
    raise SystemExit(f"no {case.pattern} in {instances.DATA}; set GPU_NRPA_DATA (see docs/benchmarks.md)")


def run(problem: Problem, case: Case, machine: str, seed: int) -> Row:
    if machine in CARD_RATES:
        card, rate = CARD_RATES[machine]
        settings = Settings(case.algorithm, time_limit=case.card_seconds, seed=seed)
        plan = solve_modelled(problem, card, settings, rate)
    else:
        gpu_nrpa.solve(
            problem, algorithm=case.algorithm, backend="cpu", iterations=1
        )  # loads the compiled code
        seconds = case.card_seconds if machine == SAME_TIME else case.cpu_seconds
        settings = Settings(case.algorithm, "cpu", time_limit=seconds, seed=seed, threads=HOST_THREADS)
        plan = Solver(problem, settings).run()
    figures = {"missed_high": plan.summary.missed_high, "missed_low": plan.summary.missed_low}
    host_share = plan.search.get("modelled", {}).get("host_share", 1.0)
    return figures | {"cost": plan.summary.cost, "seconds": plan.search["seconds"], "host_share": host_share}


def report(rows: list[Row]) -> str:
    def cell(name: str, machine: str) -> str:
        own = [row for row in rows if (row["case"], row["machine"]) == (name, machine)]
        if not own:
            return ""
        high, low, cost, share = (
            mean(row[key] for row in own) for key in ("missed_high", "missed_low", "cost", "host_share")
        )
        return f"{high:.1f} / {low:.1f} / {cost:,.0f}" + (
            f" (host {share:.0%})" if machine in CARD_RATES else ""
        )

    lines = [[name, *(cell(name, machine) for machine in MACHINES)] for name in CASES]
    return tables.markdown(["Missed high / low / cost", *MACHINES], lines)


@click.command(help=__doc__)
@click.option("--seeds", default=3, show_default=True)
@click.option("--machine", "machines", type=click.Choice(MACHINES), multiple=True, help="[default: all]")
@click.option("--case", "names", type=click.Choice(list(CASES)), multiple=True, help="[default: all]")
@click.option("--out", type=click.Path(path_type=Path), default="results/gpu-lead.csv", show_default=True)
def main(seeds: int, machines: tuple[str, ...], names: tuple[str, ...], out: Path) -> None:
    rows = tables.load(out)
    done = {(row["case"], row["machine"], row["seed"]) for row in rows}
    for name in names or CASES:
        problem = problem_of(CASES[name])
        for seed in range(seeds):
            for machine in machines or MACHINES:
                if (name, machine, seed) not in done:
                    rows.append(
                        {"case": name, "machine": machine, "seed": seed}
                        | run(problem, CASES[name], machine, seed)
                    )
                    tables.save(out, rows)
    click.echo(report(rows))


if __name__ == "__main__":
    main()
