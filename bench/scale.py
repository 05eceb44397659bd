"""Wall time and peak memory of the whole `solve` and `check` commands, on large problems.

With no NAMES it runs every case. It resumes from its output file.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import click

from . import instances, tables
from .tables import Row


class Case(NamedTuple):
    seconds: int
    seeds: int = 1


# A name of the form day-VISITS-VEHICLES is a generated day. The others are in vrplib/xxl.
CASES = {
    "day-1000-133": Case(10),
    "day-3000-400": Case(25),
    "day-10000-1333": Case(24),
    "day-100000-13333": Case(240),
    "Leuven1": Case(60, 3),
    "Leuven2": Case(60, 3),
    "Ghent1": Case(60, 3),
}


def measured(*arguments: object) -> tuple[float, float]:
    """Run a command. Returns its seconds, and its peak memory in MiB."""
    command = [sys.executable, "-m", "gpu_nrpa", *map(str, arguments)]
    began = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        raise SystemExit(f"this failed: {' '.join(command)}")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def problem_file(name: str, folder: Path) -> Path:
    if not name.startswith("day-"):
        return next(path for path in instances.files("vrplib/xxl") if path.stem == name)
    _, visits, vehicles = name.split("-")
    measured("generate", "--visits", visits, "--vehicles", vehicles, "-o", folder / "day.json")
    return folder / "day.json"


def run(problem: Path, case: Case, seed: int, folder: Path) -> Row:
    path = folder / "plan.json"
    seconds, peak = measured("solve", problem, "--time-limit", case.seconds, "--seed", seed, "-o", path)
    check_seconds, check_peak = measured("check", problem, path)
    plan = json.loads(path.read_text())
    return {
        "file_mib": problem.stat().st_size / 2**20,
        "time_limit": case.seconds,
        "seconds": seconds,
        "first_plan_seconds": plan["history"][0]["seconds"],
        "check_seconds": check_seconds,
        "peak_mib": max(peak, check_peak),
        # Any other reason says that no vehicle could serve the visit even alone.
        "crowded_out": sum(each["reason"] == "crowded_out" for each in plan["unserved"]),
        **{key: plan["summary"][key] for key in ("missed_high", "missed_low", "vehicles", "cost")},
    }


@click.command(help=__doc__)
@click.argument("names", type=click.Choice(list(CASES)), nargs=-1)
@click.option("--out", type=click.Path(path_type=Path), default="results/scale.csv", show_default=True)
def main(names: tuple[str, ...], out: Path) -> None:
    rows = tables.load(out)
    measured("solve", instances.files("days")[0], "--iterations", 1)  # This fills the compile cache.
    with tempfile.TemporaryDirectory() as folder:
        for name in names or CASES:
            done = {row["seed"] for row in rows if row["instance"] == name}
            seeds = [seed for seed in range(CASES[name].seeds) if seed not in done]
            if not seeds:
                continue
            problem = problem_file(name, Path(folder))
            best = instances.best_known_cost(problem) if problem.suffix == ".vrp" else None
            for seed in seeds:
                row: Row = {"instance": name, "seed": seed} | run(problem, CASES[name], seed, Path(folder))
                rows.append(row | {"gap": 100 * (row["cost"] / best - 1) if best else ""})
                tables.save(out, rows)
    click.echo(tables.markdown(list(rows[0]), (list(row.values()) for row in rows)))


if __name__ == "__main__":
    main()
