"""What a modelled card reaches in a short time, beside what two real threads reach in it and in a longer one.

Every figure for a card is modelled: see `gpu_model`. It resumes from its output file.
"""

from pathlib import Path
from statistics import median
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
    pattern: str  # This is its file's, or `day-VISITS-VEHICLES` for a generated day.
    card_seconds: float = 1
    cpu_seconds: float = 4


CASES = {
    "day-300-28": Case("days/day-300-28.json"),
    "flexible-300-30": Case("days/flexible-300-30.json"),
    "paid-300-40": Case("days/paid-300-40.json"),
    "R1_10_1": Case("vrplib/R1_10_1.vrp", 4, 32),
    "X-n1001": Case("vrplib/X-n1001-k43.vrp", 4, 32),
    "day-1000-133": Case("day-1000-133", 4, 32),
    "day-10000-1333": Case("day-10000-1333", 15, 60),
    "ORTEC n258": Case("ortec/*-n258-*.txt"),
    "ORTEC n201": Case("ortec/*-n201-*.txt"),
    "RC2_2_1": Case("homberger/RC2_2_1.txt"),
    "RC2_10_1": Case("homberger/RC2_10_1.txt"),
    "RC2_10_4": Case("vrplib/RC2_10_4.vrp"),
    "RC201": Case("solomon/RC201.txt"),
    "paid-100-14": Case("days/paid-100-14.json"),
    "day-150-14": Case("days/day-150-14.json"),
}
SAME_TIME = "two threads, the same time"
LONGER = "two threads, longer"
CARD_RATES = {
    "modelled T4, rate 1": ("t4", 1.0),
    "modelled T4, rate 2.5": ("t4", 2.5),
    "modelled RTX 4090, rate 2.5": ("rtx4090", 2.5),
}
MACHINES = (SAME_TIME, LONGER, *CARD_RATES)
RANK = ("missed_high", "missed_low", "vehicles", "cost")


def problem_of(case: Case) -> Problem:
    if case.pattern.startswith("day-"):
        _, visits, vehicles = case.pattern.split("-")
        return generate(int(visits), int(vehicles))
    for path in (instances.HERE if case.pattern.startswith("days") else instances.DATA).glob(case.pattern):
        return gpu_nrpa.read(path)
    raise SystemExit(f"no {case.pattern} in {instances.DATA}; set GPU_NRPA_DATA (see docs/benchmarks.md)")


def run(problem: Problem, case: Case, machine: str, seed: int) -> Row:
    if machine in CARD_RATES:
        card, rate = CARD_RATES[machine]
        plan = solve_modelled(problem, card, Settings(time_limit=case.card_seconds, seed=seed), rate)
    else:
        gpu_nrpa.solve(problem, backend="cpu", iterations=1)  # This loads the compiled code.
        seconds = case.card_seconds if machine == SAME_TIME else case.cpu_seconds
        settings = Settings(backend="cpu", time_limit=seconds, seed=seed, threads=HOST_THREADS)
        plan = Solver(problem, settings).run()
    summary = plan.summary
    return {
        "missed_high": summary.missed_high,
        "missed_low": summary.missed_low,
        "vehicles": summary.vehicles if problem.objective == "vehicles" else 0,
        "cost": summary.cost,
        "seconds": plan.search["seconds"],
        "host_share": plan.search.get("modelled", {}).get("host_share", 1.0),
    }


def _median_run(rows: list[Row], seeds: int) -> str:
    """With an even number of runs, it is the worse of the middle two."""
    if not rows:
        return ""
    row = sorted(rows, key=lambda row: [row[key] for key in RANK])[len(rows) // 2]
    counts = [(row["missed_high"] + row["missed_low"], "missed"), (row["vehicles"], "vehicles")]
    text = "".join(f"{count} {what}, " for count, what in counts if count) + f"{row['cost']:,.0f}"
    return text + (f" ({len(rows)})" if len(rows) < seeds else "")


def report(rows: list[Row]) -> str:
    """A number in brackets counts the runs, where there are fewer than elsewhere."""
    seeds = len({row["seed"] for row in rows})
    machines = [machine for machine in MACHINES if any(row["machine"] == machine for row in rows)]
    lines = []
    for name, case in CASES.items():
        runs = {
            machine: [r for r in rows if (r["case"], r["machine"]) == (name, machine)] for machine in machines
        }
        shares = [row["host_share"] for row in runs.get("modelled T4, rate 2.5", [])]
        cells = [_median_run(each, seeds) for each in runs.values()]
        if any(cells):
            waiting = f"{median(shares):.0%}" if shares else ""
            lines.append([name, f"{case.card_seconds}, {case.cpu_seconds}", *cells, waiting])
    header = [machine[0].upper() + machine[1:] for machine in machines]
    return tables.markdown(["Instance", "Seconds, and longer", *header, "The T4 waits, rate 2.5"], lines)


@click.command(help=__doc__)
@click.option("--seeds", default=5, show_default=True)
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
