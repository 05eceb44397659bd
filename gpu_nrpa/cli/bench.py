"""gpu-nrpa bench"""

import json
from pathlib import Path
from typing import Any

import click

from ..model.notes import counted
from ..settings import BACKENDS
from . import console, options


def _numbers(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list[int]:
    try:
        return [int(word) for text in texts for word in text.split(",")]
    except ValueError:
        raise click.BadParameter(
            f"expected whole numbers with commas between, found {' '.join(texts)!r}"
        ) from None


@click.command()
@click.argument("file", type=options.PATH)
@click.option("--backend", type=click.Choice(BACKENDS), help="[default: every one that works here]")
@click.option(
    "--batch",
    multiple=True,
    callback=_numbers,
    metavar="N,N...",
    help="Playouts on one policy.  [default: 1,16,256,4096; on a GPU, 256,1024,4096,16384]",
)
@click.option(
    "--threads",
    multiple=True,
    callback=_numbers,
    metavar="N,N...",
    help="CPU threads.  [default: 1,2,4... up to every core]",
)
@click.option("--seconds", type=float, default=1.0, show_default=True, help="For each figure.")
@click.option(
    "--repeats", type=int, default=5, show_default=True, help="The samples that share those seconds."
)
@options.device
@options.reading
@options.as_json
def bench(file: Path, as_json: bool, **given: Any) -> None:
    """Measure playouts and repair playouts per second on FILE, over batches and threads."""
    from ..sweep import Sweep
    from . import files

    reading = options.split_reading(given)
    sweep = Sweep.of(**given)
    problem = files.read_problem(file, reading)
    report = sweep.run(problem, console.log)
    if as_json:
        click.echo(json.dumps(report, indent=1))
        return
    click.echo(f"{problem.name}: {len(problem.visits)} visits, {len(problem.vehicles)} vehicles")
    click.echo(
        f"Medians of {counted(sweep.repeats, 'sample')}. The spread is the samples' range over their median."
    )
    for name, figures in report["backends"].items():
        for row in figures["sweep"]:
            click.echo(_line(name, row, "playouts/s", "batch {batch}, {threads} thread(s)"))
        for row in figures.get("repair", {}).get("sweep", ()):
            click.echo(_line(name, row, "repair playouts/s", "{threads} thread(s)"))
        click.echo(_line(name, figures["simulation"], "simulated days/s", "{threads} thread(s)"))


def _line(name: str, row: dict[str, Any], unit: str, host_shape: str) -> str:
    device_shape = "{days} days" if "days" in row else "{searches} × {batch} a launch"
    shape = (device_shape if name == "cuda" else host_shape).format_map(row)
    rate = row["days_per_second" if "days" in row else "playouts_per_second"]
    return f"  {name:<10}{rate:>14,.0f} {unit:<17}  spread {row['spread']:>4.0%}  ({shape})"
