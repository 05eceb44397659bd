"""Wall time and peak memory of the whole `solve` command on generated days, from JSON with both matrices."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click

from . import tables

DAYS = ((300, 40, 5), (1000, 133, 10), (3000, 400, 25))  # visits, vehicles, time limit
COMMAND = (sys.executable, "-m", "gpu_nrpa")


@click.command(help=__doc__)
@click.option("--out", type=click.Path(path_type=Path), default="results/scale.csv", show_default=True)
def main(out: Path) -> None:
    rows: list[tables.Row] = []
    with tempfile.TemporaryDirectory() as folder:
        day = Path(folder, "day.json")
        plan = Path(folder, "plan.json")
        for visits, vehicles, limit in DAYS:
            subprocess.run(
                [*COMMAND, "generate", f"--visits={visits}", f"--vehicles={vehicles}", "-o", day], check=True
            )
            if not rows:  # fills the compile cache
                subprocess.run(
                    [*COMMAND, "solve", day, "--iterations=1"], check=True, stdout=subprocess.DEVNULL
                )
            began = time.perf_counter()
            process = subprocess.Popen(
                [*COMMAND, "solve", day, f"--time-limit={limit}", "-o", plan], stdout=subprocess.DEVNULL
            )
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                raise SystemExit(f"solve failed at {visits} visits")
            size = {
                "visits": visits,
                "fleet": vehicles,
                "file_mib": day.stat().st_size / 2**20,
                "time_limit": limit,
            }
            cost = {"seconds": time.perf_counter() - began, "peak_mib": usage.ru_maxrss / 1024}
            rows.append(size | cost | json.loads(plan.read_text())["summary"])
    tables.save(out, rows)
    click.echo(tables.markdown(list(rows[0]), (list(row.values()) for row in rows)))


if __name__ == "__main__":
    main()
