"""gpu-nrpa solve"""

import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..errors import BackendError, InputError
from ..model.plan import figure_of
from ..settings import Settings
from . import console, options

if TYPE_CHECKING:
    from ..model.plan import Plan
    from ..model.problem import Problem
    from ..progress import Progress


@click.command()
@click.argument("file", type=options.PATH)
@options.searching
@options.reading
@click.option(
    "--initial", type=options.PATH, metavar="PLAN", help="Start from this plan, repaired if need be."
)
@click.option(
    "--checkpoint", type=options.PATH, metavar="FILE", help="Save the search here, and resume from here."
)
@click.option(
    "-o",
    "--output",
    "outputs",
    type=options.PATH,
    multiple=True,
    help=".json, .csv, .xlsx, .sol or .html; repeat for several.",
)
@options.as_json
def solve(
    file: Path,
    initial: Path | None,
    checkpoint: Path | None,
    outputs: tuple[Path, ...],
    as_json: bool,
    **given: Any,
) -> None:
    """Plan the routes for the problem in FILE."""
    reading = options.split_reading(given)
    settings = Settings(**given)
    with console.on_signals(console.interrupt):
        from .. import io

        _check_outputs(outputs, checkpoint, file, reading["matrix"], initial)
        problem = io.read(file, **reading)
        start = None if initial is None else io.read_plan(initial, problem)
    console.tell([*problem.account, *problem.notes])

    stop = threading.Event()
    with console.on_signals(stop.set):
        from ..io.plan_files import plan_json
        from ..solver import Solver, fault_message
        from .summary import plan_text

        unit = figure_of(settings.objective or problem.objective)
        with console.progress_bar() as show:

            def progress(now: "Progress") -> None:
                missed = f"missed {now.missed_high} high, {now.missed_low} low"
                show(now.done, f"{missed} | {now.vehicles} vehicles | {unit} {now.value:,.1f}")

            slow_outputs = sum(map(_is_slow, outputs))
            solver = Solver(
                problem, settings, start, checkpoint, progress, stop, console.log, console.BEGAN, slow_outputs
            )
            plan = solver.run()
        if stop.is_set() and not plan.routes:  # an empty plan must not replace an earlier one
            console.interrupt()
        failures = _write_all(problem, plan, outputs)
        printed = as_json or (failures and len(failures) == len(outputs))
        click.echo(plan_json(plan.to_dict()) if printed else plan_text(problem, plan), nl=False)
        console.tell(plan.notes[len(problem.account) + len(problem.notes) :])
    if failures:
        raise InputError("; ".join(failures) + ("; the plan is on standard output" if printed else ""))
    if fault := fault_message(plan):
        raise BackendError(fault)
    if stop.is_set():
        console.log("interrupted: this is the best plan so far")
        raise SystemExit(130)


def _check_outputs(
    outputs: tuple[Path, ...], checkpoint: Path | None, file: Path, matrix: Path | None, initial: Path | None
) -> None:
    from ..io import check_output
    from ..io.tables.sheets import table_files

    inputs = [
        file,
        *filter(None, [matrix]),
        *filter(_is_input_table, table_files(file) if file.is_dir() else ()),
    ]
    for path in outputs:
        check_output(path)
    for path in (*outputs, *filter(None, [checkpoint])):
        others = inputs if path is not checkpoint else [*inputs, *outputs, *filter(None, [initial])]
        if any(os.path.realpath(path) == os.path.realpath(other) for other in others):
            raise InputError(f"{path}: writing it would overwrite another of this command's files")


def _is_input_table(path: Path) -> bool:
    """Any table of the folder may be read, but for a plan that we wrote there."""
    with suppress(OSError), path.open("rb") as file:
        return b"vehicle,stop,visit," not in file.read(64)
    return True


def _is_slow(output: Path) -> bool:
    return output.suffix.lower() in (".html", ".xlsx")


def _write_all(problem: "Problem", plan: "Plan", outputs: tuple[Path, ...]) -> list[str]:
    """One file that cannot be written must not cost the others. Returns the failures."""
    from ..io import write

    failures = []
    # The slow formats go last, in case a kill follows the signal.
    for path in sorted(outputs, key=_is_slow):
        try:
            write(problem, plan, path)
            console.log(f"wrote {path}")
        except InputError as error:
            failures.append(str(error))
    return failures
