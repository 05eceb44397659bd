"""gpu-nrpa gpu-report"""

import math
from pathlib import Path

import click

from ..errors import InputError
from ..settings import Settings
from . import console, options


@click.command("gpu-report")
@click.argument("problem_files", metavar="[FILE]...", type=options.PATH, nargs=-1)
@click.option(
    "-o", "--output", type=options.PATH, default="gpu-report.md", show_default=True, help="A .md file."
)
@click.option(
    "--seconds",
    type=click.FloatRange(0.01, 3600),
    default=1.0,
    show_default=True,
    help="For each rate, and for each solve on the GPU.",
)
@click.option("--seeds", type=click.IntRange(1, 99), default=3, show_default=True, help="For each median.")
@options.threads
@options.device
def gpu_report(
    problem_files: tuple[Path, ...],
    output: Path,
    seconds: float,
    seeds: int,
    threads: int | None,
    device: int,
) -> None:
    """Check a GPU, measure it against this machine's CPU, and write a Markdown report.

    It uses four made-up days, or each FILE.
    """
    from .. import io
    from ..io.files import check_writable, write_result

    if math.isnan(seconds):
        raise InputError("seconds: expected a number, found nan")
    settings = Settings(time_limit=seconds, threads=threads, device=device)
    if output.suffix.lower() != ".md":
        raise InputError(f"{output}: the report is Markdown, so its name must end in .md")
    check_writable(output)
    problems = [io.read(file) for file in problem_files]
    for file, problem in zip(problem_files, problems):
        console.tell((*problem.account, *problem.notes))
        if not problem.visits or not problem.vehicles:
            raise InputError(f"{file}: there is nothing to measure: a problem needs a visit and a vehicle")
    from ..gpu_report import GpuReport, usual_problems

    report = GpuReport(problems or usual_problems(), settings, seeds, console.log)
    try:
        is_well = report.run()
    finally:
        if report.lines:
            click.echo(report.text, nl=False)
            write_result(output, report.text.encode())
            console.log(f"wrote {output}")
    if not is_well:
        raise SystemExit(1)
