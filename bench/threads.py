"""The repair playouts of whole solves on one thread and on two, in turns.

Beside them it times the bare compiled loop on one thread and on two, which shows what the machine allows.
"""

import time
from contextlib import closing
from itertools import product
from pathlib import Path

import click

import gpu_nrpa
from gpu_nrpa import Problem
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.repair.params import Acceptance, RepairParams
from gpu_nrpa.engine.repair.refiner import create_refiner
from gpu_nrpa.engine.threads import ThreadPool
from gpu_nrpa.generator import generate

from . import instances, tables

SECONDS = 3
BARE_ROUNDS = 200_000


def bare_speedup(problem: Problem) -> float:
    data = encode(problem, "cost").data
    refiners = [create_refiner(data, RepairParams(), [0]) for _ in range(3)]
    for refiner in refiners:
        refiner.insert_unserved()
    seconds = []
    with closing(ThreadPool(2)) as thread_pool:
        for team in (refiners[:1], refiners[1:]):
            began = time.perf_counter()
            thread_pool.map(
                lambda refiner: refiner.run(Acceptance(unserved_penalty=2**32), BARE_ROUNDS), team
            )
            seconds.append(time.perf_counter() - began)
    return 2 * seconds[0] / seconds[1]


@click.command(help=__doc__)
@click.option("--seeds", default=3, show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default="results/threads.csv", show_default=True)
def main(seeds: int, out: Path) -> None:
    problems = {
        "day-80-10": generate(80, 10),
        "day-150-20": gpu_nrpa.read(instances.HERE / "days" / "day-150-20.json"),
        "day-300-28": gpu_nrpa.read(instances.HERE / "days" / "day-300-28.json"),
        "day-1000-133": generate(1000, 133),
    }
    gpu_nrpa.solve(problems["day-80-10"], backend="cpu", iterations=1)  # This loads the compiled code.
    rows: list[tables.Row] = []
    for seed, (name, problem) in product(range(seeds), problems.items()):
        row: tables.Row = {"instance": name, "seed": seed}
        for threads, column in ((1, "one_thread"), (2, "two_threads")):
            plan = gpu_nrpa.solve(problem, backend="cpu", time_limit=SECONDS, threads=threads, seed=seed)
            row[column] = round(plan.search["repair_playouts"] / SECONDS)
        rows.append(row | {"bare_speedup": bare_speedup(problem)})
        tables.save(out, rows)
    click.echo(tables.markdown(list(rows[0]), (list(row.values()) for row in rows)))


if __name__ == "__main__":
    main()
