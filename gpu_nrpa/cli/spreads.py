"""gpu-nrpa spreads"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import console, options

if TYPE_CHECKING:
    from ..risk.history import SpreadEstimate

NOTABLE_BIAS = 0.05
REMEDIES = {"service": "correct the durations", "travel": "multiply --travel-factor by {:.2f}"}


@click.command()
@click.argument("paths", nargs=-1, required=True, type=options.PATH, metavar="FILE PLAN [FILE PLAN]...")
@options.reading
@options.as_json
def spreads(paths: tuple[Path, ...], as_json: bool, **reading: Any) -> None:
    """Measure how much services and trips vary. Each FILE has the actual times, and its PLAN the planned."""
    from ..risk.history import estimate_spreads
    from . import files

    if len(paths) % 2:
        raise click.UsageError("each FILE needs its PLAN")
    history = []
    for file, plan in zip(paths[::2], paths[1::2]):
        problem, order = files.read_with_plan(file, reading, plan, None, keeps_past=True)
        console.tell([*problem.account, *problem.notes])
        history.append((problem, [] if order is None else order))
    estimates = estimate_spreads(history)
    if as_json:
        click.echo(json.dumps({name: each and asdict(each) for name, each in estimates.items()}, indent=1))
        return
    for name, estimate in estimates.items():
        click.echo(_text(name, estimate) if estimate else f"{name}: too few times could be measured\n")
    click.echo(" ".join(f"--{name}-spread {each.spread:.2f}" for name, each in estimates.items() if each))


def _text(name: str, estimate: "SpreadEstimate") -> str:
    fit = "fits" if estimate.fits else "does NOT fit, so the chances are only rough"
    bias = f"  They took {estimate.mean_ratio:.2f} times as long as planned, on the mean"
    if abs(estimate.mean_ratio - 1) > NOTABLE_BIAS:
        bias += "; no spread covers that, so " + REMEDIES[name].format(estimate.mean_ratio)
    spread = f"{estimate.spread:.2f} ± {estimate.spread_error:.2f}"
    tail = f"A tenth took over {estimate.p90:.2f} times as long"
    return (
        f"{name}: a spread of {spread}, from {estimate.samples:,} times\n"
        f"{bias}\n"
        f"  {tail}, and the lognormal says {estimate.fitted_p90:.2f}\n"
        f"  The lognormal {fit} (p = {estimate.p_value:.2g})\n"
    )
