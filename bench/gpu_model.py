"""The production search at a card's shape, on the CPU, against a modelled clock. It measures no GPU."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import click

import gpu_nrpa
from gpu_nrpa import Plan, Problem
from gpu_nrpa.cli.summary import headline
from gpu_nrpa.engine.threads import ThreadPool
from gpu_nrpa.io.plan_json_sol import plan_json
from gpu_nrpa.model.plan import OBJECTIVES
from gpu_nrpa.search.params import SearchParams
from gpu_nrpa.settings import ALGORITHM_NAMES, Settings, core_count
from gpu_nrpa.solver import Solver

from .modelled_device import CARDS, Clock, ModelledBackend, ModelledDevice

HOST_THREADS = 2


def solve_modelled(
    problem: Problem, card: str, settings: Settings, rate: float = 1.0, params: SearchParams | None = None
) -> Plan:
    """`rate` is a factor on the assumed instructions a second."""
    warm_up = replace(settings, backend="cpu", time_limit=None, iterations=1, level=None)
    Solver(problem, warm_up).run()  # loading the compiled code is no part of a search
    clock = Clock()
    with closing(ThreadPool(core_count())) as simulating:
        device = ModelledDevice(card, clock, rate, simulating)

        def open_cuda(
            thread_pool: ThreadPool, number: int, log: Callable[[str], None], may_fall_back: bool
        ) -> Any:
            return ModelledBackend(device, thread_pool, log, may_fall_back)

        with mock.patch("gpu_nrpa.engine.backends.cuda.open_cuda", open_cuda):
            given = replace(settings, backend="cuda", threads=settings.threads or HOST_THREADS)
            plan = Solver(problem, given, params=params or SearchParams(), clock=clock.now).run()
    modelled = {
        "card": card,
        "instructions_per_second": device.instructions_per_second,
        "device_seconds": round(device.busy_seconds, 3),
        "host_share": round(max(0.0, 1 - device.busy_seconds / max(plan.search["seconds"], 1e-9)), 3),
        "longest_launch_seconds": round(device.longest_launch, 4),
    }
    note = f"the search's times are modelled for a {card}, and were not measured on any GPU"
    search = {**plan.search, "backend": device.name, "modelled": modelled}
    return replace(plan, search=search, notes=(*plan.notes, note))


@click.command(help=__doc__)
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--card", type=click.Choice(list(CARDS)), required=True)
@click.option("--seconds", type=click.FloatRange(0), required=True, help="Of modelled time.")
@click.option("--algorithm", type=click.Choice(ALGORITHM_NAMES), default="auto", show_default=True)
@click.option("--objective", type=click.Choice(OBJECTIVES))
@click.option("--seed", default=0, show_default=True)
@click.option(
    "--rate",
    type=click.FloatRange(0, min_open=True),
    default=1.0,
    help="A factor on the card's modelled rate.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the plan file.")
def main(file: Path, card: str, seconds: float, rate: float, as_json: bool, **given: Any) -> None:
    try:
        problem = gpu_nrpa.read(file)
        plan = solve_modelled(problem, card, Settings(time_limit=seconds, **given), rate)
    except gpu_nrpa.InputError as error:
        raise click.UsageError(str(error)) from None
    if as_json:
        click.echo(plan_json(plan.to_dict()), nl=False)
        return
    search = plan.search
    lines = headline(problem, plan.summary, plan.routes).splitlines()
    effort = "{playouts:,} playouts and {repair_playouts:,} repair playouts in {seconds:.2f} s"
    lines.append(effort.format_map(search))
    lines.append(f"the card waited for the host for {search['modelled']['host_share']:.0%} of that time")
    for line in lines:
        click.echo(f"modelled {card}: {line}")


if __name__ == "__main__":
    main()
