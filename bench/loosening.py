"""How often a looser problem, for which the old plan is still legal, gets a worse one, at 300 visits."""

from dataclasses import replace

import click

import gpu_nrpa
from gpu_nrpa import Problem
from gpu_nrpa.generator import generate

from . import tables

VISITS = 300
FLEETS = (25, 33)  # too few, and enough
WIDER = 30  # minutes, at each end of one window in ten
NOISE = 0.005  # of the cost, under which a plan is not counted as worse


def loosened(day: Problem) -> dict[str, Problem]:
    visits = [
        replace(visit, window=(visit.window[0] - WIDER, visit.window[1] + WIDER))
        if index % 10 == 0
        else visit
        for index, visit in enumerate(day.visits)
    ]
    fleet = [*day.vehicles, replace(day.vehicles[0], id="another")]
    return {
        "another technician": Problem(day.visits, fleet, day.distances, day.durations),
        "wider windows": Problem(visits, day.vehicles, day.distances, day.durations),
    }


@click.command(help=__doc__)
@click.option("--days", default=5, show_default=True, help="For each size of fleet.")
@click.option("--seconds", default=3.0, show_default=True)
def main(days: int, seconds: float) -> None:
    def rank(problem: Problem) -> tuple[float, ...]:
        return gpu_nrpa.solve(problem, time_limit=seconds, threads=1, backend="cpu").summary.rank("cost")

    rows = []
    for fleet in FLEETS:
        pairs = []
        for seed in range(days):
            day = generate(VISITS, fleet, seed)
            before = rank(day)
            pairs += [(before, rank(problem)) for problem in loosened(day).values()]
        worse = sum(after > before for before, after in pairs)
        clearly = sum(after > (*before[:-1], before[-1] * (1 + NOISE)) for before, after in pairs)
        rows.append([fleet, len(pairs), worse, clearly])
    click.echo(tables.markdown(["Technicians", "Trials", "Worse", "By a visit, or over 0.5%"], rows))


if __name__ == "__main__":
    main()
