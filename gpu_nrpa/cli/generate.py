"""gpu-nrpa generate"""

from pathlib import Path

import click

from . import console, options


@click.command()
@click.option("--visits", type=click.IntRange(0), default=60, show_default=True)
@click.option("--vehicles", type=click.IntRange(1), default=7, show_default=True)
@click.option("--seed", type=int, default=0, show_default=True)
@click.option(
    "--rules",
    type=click.Choice(["paper", "all", "goods"]),
    default="paper",
    show_default=True,
    help="`all` adds second windows, five priorities, floating breaks, limits, paid hours and open ends. "
    "`goods` adds to those every rule on goods and mixed vehicles.",
)
@click.option(
    "-o", "--output", type=options.PATH, required=True, help=".json, .xlsx, or a folder for CSV files."
)
@click.option("--matrices", is_flag=True, help="Add made-up distances and durations to the tables.")
def generate(visits: int, vehicles: int, seed: int, rules: str, output: Path, matrices: bool) -> None:
    """Make up a technician day. As a table, it is a template to fill in."""
    from .. import generator, io

    with console.telling_warnings():
        io.write_problem(generator.generate(visits, vehicles, seed, rules), output, matrices)
    console.log(f"wrote {output}")
