"""gpu-nrpa solve"""

import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..errors import BackendError, InputError
from ..model.plan import figure_of
from ..settings import Settings
from . import console, options

if TYPE_CHECKING:
    from ..progress import Progress


@click.command()
@click.argument("file", type=options.PATH)
@options.searching
@click.option(
    "--fairness",
    type=float,
    default=0.0,
    metavar="0..1",
    help="Share the work more evenly: 0 is the cheapest plan, and 1 the most balanced.",
)
@click.option(
    "--on-time",
    type=float,
    metavar="CHANCE",
    help="Like 0.9. Every stop and return is on time this often, on simulated days.",
)
@options.spreads
@options.reading
@click.option(
    "--initial", type=options.PATH, metavar="PLAN", help="Start from this plan, repaired if need be."
)
@click.option(
    "--checkpoint", type=options.PATH, metavar="FILE", help="Save the search here, and resume from here."
)
@options.now
@click.option(
    "--move-cost",
    type=float,
    metavar="COST",
    help="What moving a visit of --initial to another vehicle must save.",
)
@click.option(
    "--keep-times",
    type=float,
    metavar="MINUTES",
    help="A visit of --initial starts within this of its old start, unless one would then be unserved.",
)
@options.outputs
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
    settings = Settings(**{name: given.pop(name) for name in Settings.__dataclass_fields__})
    with console.on_signals(console.interrupt):
        from . import files

        files.check_outputs(outputs, file, reading, checkpoint, initial)
        problem, start = files.read_with_plan(file, reading, initial, given["now"])
        files.check_outputs_of(problem, outputs, file, reading, checkpoint, initial)
    # Roads can take minutes to prepare, which must not leave the search with nothing.
    began = console.BEGAN if reading["roads"] is None else time.perf_counter()
    console.tell([*problem.account, *problem.notes])

    stop = threading.Event()
    with console.on_signals(stop.set):
        from ..io.plan_json_sol import plan_json
        from ..solver import Solver, fault_message
        from .summary import plan_text

        unit = figure_of(settings.objective or problem.objective)
        with console.progress_bar() as show:

            def progress(best: "Progress") -> None:
                missed = f"missed {best.missed_high} high, {best.missed_low} low"
                show(best.done, f"{missed} | {best.vehicles} vehicles | {unit} {best.value:,.1f}")

            slow_outputs = sum(map(files.is_slow, outputs))
            solver = Solver(
                problem,
                settings,
                start,
                checkpoint,
                progress,
                stop,
                console.log,
                began,
                slow_outputs,
                **given,
            )
            plan = solver.run()
        if stop.is_set() and not plan.routes:  # an empty plan must not replace an earlier one
            console.interrupt()
        failures = files.write_all(problem, plan, outputs)
        printed = as_json or (failures and len(failures) == len(outputs))
        click.echo(plan_json(plan.to_dict()) if printed else plan_text(problem, plan), nl=False)
        console.tell(plan.notes[len(problem.account) + len(problem.notes) :])
    if failures:
        raise InputError("; ".join(failures) + ("; the plan is on standard output" if printed else ""))
    if fault := fault_message(plan):
        raise BackendError(fault)
    if stop.is_set():
        console.log("interrupted: this is the best plan so far")
        raise SystemExit(console.INTERRUPTED)
