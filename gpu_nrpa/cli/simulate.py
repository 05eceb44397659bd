"""gpu-nrpa simulate"""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from ..settings import BACKENDS, Settings
from . import console, options


@click.command()
@click.argument("file", type=options.PATH)
@click.argument("plan", type=options.PATH)
@options.spreads
@click.option("--days", type=int, default=10_000, show_default=True, help="How many to simulate.")
@click.option("--seed", type=int, default=0, show_default=True)
@click.option("--backend", type=click.Choice(BACKENDS), default="auto", show_default=True)
@options.threads
@options.device
@options.reading
@options.now
@options.outputs
@options.as_json
def simulate(
    file: Path, plan: Path, now: float | str | None, outputs: tuple[Path, ...], as_json: bool, **given: Any
) -> None:
    """Find how often each stop of PLAN is on time, when services and trips vary."""
    from ..replan.check import CheckedPlan
    from ..risk.simulation import checked_days, risk_of_checked
    from ..risk.spreads import Spreads
    from . import files
    from .summary import risk_text

    reading = options.split_reading(given)
    spreads = Spreads.of(given.pop("service_spread"), given.pop("travel_spread"))
    days = checked_days(given.pop("days"))
    settings = Settings(**given)
    files.check_outputs(outputs, file, reading)
    problem, order = files.read_with_plan(file, reading, plan, now, keeps_past=True)
    files.check_outputs_of(problem, outputs, file, reading, initial=plan)
    checked = CheckedPlan(problem, [] if order is None else order, now)
    risk = risk_of_checked(checked, spreads, days, settings, console.log)
    console.tell([*problem.account, *problem.notes, *checked.verdict.notes, *risk.notes])
    failures = files.write_all(problem, replace(checked.as_plan(), risk=risk), outputs) if outputs else []
    text = json.dumps(risk.to_dict(), indent=1) + "\n" if as_json else risk_text(checked.problem, risk)
    click.echo(text, nl=False)
    if failures:
        raise InputError("; ".join(failures))
