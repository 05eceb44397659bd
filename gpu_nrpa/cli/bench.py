"""gpu-nrpa bench"""

import json
from pathlib import Path
from typing import Any

import click

from ..settings import BACKENDS, Settings
from . import console, options


@click.command()
@click.argument("file", type=options.PATH)
@click.option("--backend", type=click.Choice(BACKENDS), help="[default: every one that works here]")
@click.option("--batch", type=int, help="One batch size, in place of the usual 256 (CPU) or sweep (CUDA).")
@click.option(
    "--seconds", type=click.FloatRange(0.01, 3600), default=1.0, show_default=True, help="For each figure."
)
@options.threads
@options.device
@options.reading
@options.as_json
def bench(file: Path, backend: str | None, seconds: float, as_json: bool, **given: Any) -> None:
    """Measure playouts and repair playouts per second on FILE."""
    from . import files

    reading = options.split_reading(given)
    settings = Settings(**given)
    problem = files.read_problem(file, reading)
    from ..throughput import measure

    report = measure(problem, backend, settings, seconds, console.log)
    if as_json:
        click.echo(json.dumps(report, indent=1))
        return
    click.echo(f"{problem.name}: {len(problem.visits)} visits, {len(problem.vehicles)} vehicles")
    for name, figures in report["backends"].items():
        for row in figures.get("sweep", [figures]):
            shape = (
                f"{row['searches']} × {row['batch']} a launch"
                if name == "cuda"
                else f"batch {row['batch']}, {figures['threads']} thread(s)"
            )
            click.echo(f"  {name:<10}{row['playouts_per_second']:>14,.0f} playouts/s  ({shape})")
        if repair := figures.get("repair"):
            shape = "{searches} × {batch} a launch" if name == "cuda" else "{searches} thread(s)"
            rate = repair["playouts_per_second"]
            click.echo(f"  {name:<10}{rate:>14,.0f} repair playouts/s  ({shape.format_map(repair)})")
