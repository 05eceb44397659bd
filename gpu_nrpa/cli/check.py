"""gpu-nrpa check"""

import json
from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from . import console, options


@click.command()
@click.argument("file", type=options.PATH)
@click.argument("plan", type=options.PATH)
@options.reading
@options.now
@options.outputs
@options.as_json
def check(
    file: Path, plan: Path, now: float | str | None, outputs: tuple[Path, ...], as_json: bool, **reading: Any
) -> None:
    """Check PLAN against the problem in FILE, and with -o write it again. Exits 1 if it breaks a rule."""
    from ..replan.check import CheckedPlan
    from . import files
    from .summary import headline

    files.check_outputs(outputs, file, reading)
    problem, order = files.read_with_plan(file, reading, plan, now, keeps_past=True)
    files.check_outputs_of(problem, outputs, file, reading, initial=plan)
    checked = CheckedPlan(problem, [] if order is None else order, now)
    verdict = checked.verdict
    console.tell([*problem.account, *problem.notes, *verdict.notes])
    failures = files.write_all(problem, checked.as_plan(), outputs) if outputs else []
    if as_json:
        click.echo(json.dumps(verdict.to_dict(), indent=1))
    else:
        for violation in verdict.violations:
            click.echo(f"{violation.rule}: {violation.message}")
        outcome = (
            "The plan is legal."
            if verdict.legal
            else f"The plan is NOT legal: {len(verdict.violations)} violation(s)."
        )
        click.echo(headline(problem, verdict.summary, verdict.routes) + outcome)
    if failures:
        raise InputError("; ".join(failures))
    if not verdict.legal:
        raise SystemExit(1)
