"""`PlayoutEngine.play` against the rate of `gpu-nrpa bench`, in turns so that noise hits both alike."""

import time
from pathlib import Path
from statistics import median

import click

import gpu_nrpa

from . import instances, tables

NAMES = ("R101", "R201", "RC105", "R1_10_1", "day-60-7", "day-150-20", "day-300-28")
BATCH = 256
SECONDS = 0.2


def engine_rate(engine: gpu_nrpa.PlayoutEngine) -> float:
    policy = engine.policy("distance")
    engine.play(policy, BATCH)
    began = time.perf_counter()
    playouts = 0
    while time.perf_counter() - began < SECONDS:
        playouts += len(engine.play(policy, BATCH))
    return playouts / (time.perf_counter() - began)


def bench_rate(problem: gpu_nrpa.Problem, threads: int) -> float:
    report = gpu_nrpa.benchmark(
        problem, backend="cpu", batch=BATCH, threads=threads, seconds=SECONDS, repeats=1
    )
    return report["backends"]["cpu"]["playouts_per_second"]


@click.command(help=__doc__)
@click.option("--repeats", default=7, show_default=True, help="Each figure is the median of this many.")
@click.option(
    "--out", type=click.Path(path_type=Path), default="results/playout-engine.csv", show_default=True
)
def main(repeats: int, out: Path) -> None:
    paths = {path.stem: path for suite in ("solomon", "homberger", "days") for path in instances.files(suite)}
    rows = []
    for name in NAMES:
        problem = gpu_nrpa.read(paths[name])
        row: tables.Row = {"instance": name}
        for threads in (1, 2):
            engine = gpu_nrpa.PlayoutEngine(problem, "cpu", threads=threads)
            turns = [(engine_rate(engine), bench_rate(problem, threads)) for _ in range(repeats)]
            row[f"rate_{threads}"] = median(ours for ours, _ in turns)
            row[f"share_{threads}"] = median(ours / theirs for ours, theirs in turns)
        rows.append(row)
    tables.save(out, rows)
    click.echo(tables.markdown(list(rows[0]), (list(row.values()) for row in rows)))


if __name__ == "__main__":
    main()
