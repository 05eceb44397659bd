"""gpu-nrpa doctor"""

import click

from . import console


@click.command()
@click.option("--device", type=int, metavar="N", help="Test this CUDA device alone.")
def doctor(device: int | None) -> None:
    """Show versions and devices, and compare every back end with the reference."""
    from ..doctor import diagnose

    if not diagnose(device, click.echo, console.log):
        raise SystemExit(1)
