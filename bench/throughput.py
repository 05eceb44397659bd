"""Playouts per second against the scalar C++ baseline, taken in turns so that noise hits both alike."""

import subprocess
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean, median

import click

import gpu_nrpa

from . import instances, tables

HUNDRED = ("R101", "R201", "RC105")
BATCH = 256


def ours(path: Path, threads: int) -> float:
    report = gpu_nrpa.benchmark(gpu_nrpa.read(path), backend="cpu", batch=BATCH, threads=threads, repeats=1)
    return report["backends"]["cpu"]["playouts_per_second"]


def search_seconds(path: Path, **settings: object) -> float:
    began = time.perf_counter()
    gpu_nrpa.solve(gpu_nrpa.read(path), backend="cpu", **settings)  # type: ignore[arg-type]
    return time.perf_counter() - began


@click.command(help=__doc__)
@click.option("--repeats", default=5, show_default=True, help="Each figure is the median of this many.")
@click.option("--out", type=click.Path(path_type=Path), default="results/throughput.csv", show_default=True)
def main(repeats: int, out: Path) -> None:
    paths = {path.stem: path for suite in ("solomon", "homberger", "days") for path in instances.files(suite)}
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        baseline = Path(folder, "textbook")
        subprocess.run(
            ["g++", "-O3", "-march=native", instances.HERE / "textbook_playout.cpp", "-o", baseline],
            check=True,
        )
        for name in (*HUNDRED, "R1_10_1", "day-300-28"):
            trials = []
            for _ in range(repeats):
                base = (
                    float(subprocess.check_output([baseline, paths[name]]).split()[0])
                    if "day" not in name
                    else 0.0
                )
                one = ours(paths[name], 1)
                two = ours(paths[name], 2)
                trials.append((base, one, two, one / base if base else 0.0, two / one))
            keys = ("baseline", "one_thread", "two_threads", "times_baseline", "two_over_one")
            rows.append({"instance": name, **dict(zip(keys, map(median, zip(*trials))))})
    tables.save(out, rows)
    click.echo(tables.markdown(list(rows[0]), (list(row.values()) for row in rows)))
    for key in keys[-2:]:
        click.echo(
            f"{key} at 100 customers, geometric mean: {geometric_mean(row[key] for row in rows[:3]):.2f}"
        )
    one, two = (
        search_seconds(paths["R101"], algorithm="gnrpa", level=2, iterations=80, threads=n) for n in (1, 2)
    )
    click.echo(f"a whole gnrpa search of fixed work on R101: {one:.2f} s on one thread, {two:.2f} s on two")
    seconds = search_seconds(paths["R101"], algorithm="nrpaD", threads=1)
    click.echo(f"the paper's setting (nrpaD, 10^6 playouts) on R101: {seconds:.1f} s")


if __name__ == "__main__":
    main()
