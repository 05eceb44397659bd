"""Days with a tenth of their visits linked, against the same days with no links and with fixed times."""

import math
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

import gpu_nrpa
from gpu_nrpa import Problem, Visit, generate

from . import tables

# Visits, technicians, the generator's seed and its rules.
DAYS = (
    (100, 18, 0, "paper"),
    (100, 18, 1, "all"),
    (200, 34, 2, "paper"),
    (200, 34, 3, "all"),
    (300, 50, 4, "paper"),
    (300, 50, 5, "all"),
)
GAPS = (None, (0, math.inf), None, (30, 120))  # These come in turn. None stands for `with`.
WORKING_HOURS = (540, 960)  # Every vehicle can be anywhere by the first of these, and home after the second.
SECONDS_PER_VISIT = 0.05
THREADS = 2


class LinkedDay(NamedTuple):
    unlinked: Problem
    linked: Problem
    fixed: Problem  # It has no links, but its windows keep them.


def linked_day(day: Problem, seed: int, share: float = 0.1) -> LinkedDay:
    """This `share` of the visits make pairs. The two visits of a `with` are at one address."""
    random = np.random.default_rng(seed)
    free = [day.visits[index] for index in random.permutation(len(day.visits))]
    free = [visit for visit in free if not visit.vehicle]
    unlinked, linked, fixed = ({visit.id: visit for visit in day.visits} for _ in LinkedDay._fields)
    pairs = 0
    while pairs < share * len(day.visits) / 2:
        first, second, gap = free.pop(), free.pop(), GAPS[pairs % len(GAPS)]
        if gap is None:
            second = replace(first, id=second.id, demand={})
        starts = _middle_starts(first, second, gap)
        if starts is None:
            free[:0] = [first]
            continue
        pairs += 1
        unlinked[second.id] = second
        linked[second.id] = (
            replace(second, after=first.id, gap=gap) if gap else replace(second, with_=first.id)
        )
        for visit, (opens, closes) in zip((first, second), starts):
            window = (opens, closes + visit.duration)
            fixed[visit.id] = replace(visit, window=window, windows=None)
    return LinkedDay(*(day.replace(visits=list(visits.values())) for visits in (unlinked, linked, fixed)))


def _middle_starts(
    first: Visit, second: Visit, gap: tuple[float, float] | None
) -> list[tuple[float, float]] | None:
    """The bounds on the two starts that a dispatcher would fix beforehand. None if the link is too tight."""
    (opens, closes), (later_opens, later_closes) = (
        (max(visit.all_windows[0][0], WORKING_HOURS[0]), min(visit.all_windows[0][1], WORKING_HOURS[1]))
        for visit in (first, second)
    )
    closes -= first.duration
    later_closes -= second.duration
    if gap is None:
        return _before_lunch_or_after(opens, closes, first.duration)
    least, most = (first.duration + minutes for minutes in gap)
    earliest, latest = max(opens, later_opens - most), min(closes, later_closes - least)
    if earliest + 30 > latest:
        return None
    middle = (earliest + latest) // 2
    own = first.all_windows[0][0], second.all_windows[0][1] - second.duration
    if math.isinf(most):
        return [(own[0], middle), (max(later_opens, middle + least), own[1])]
    slack = (most - least) / 2
    return [
        (max(own[0], middle - slack), middle),
        (max(later_opens, middle + least), min(own[1], middle + least + slack)),
    ]


def _before_lunch_or_after(opens: float, closes: float, minutes: float) -> list[tuple[float, float]] | None:
    closes = min(closes, 720 - minutes) if opens < 720 else closes
    opens = max(opens, 795) if opens >= 720 else opens
    return [((opens + closes) // 2,) * 2] * 2 if opens <= closes else None


@click.command(help=__doc__)
@click.option("--seeds", default=2, show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default="results/links.csv", show_default=True)
def main(seeds: int, out: Path) -> None:
    rows: list[tables.Row] = []
    for (visits, fleet, day, rules), seed in product(DAYS, range(seeds)):
        row: tables.Row = {"visits": visits, "rules": rules, "seed": seed}
        for name, problem in linked_day(generate(visits, fleet, day, rules), day)._asdict().items():
            limit = SECONDS_PER_VISIT * visits
            plan = gpu_nrpa.solve(problem, backend="cpu", time_limit=limit, threads=THREADS, seed=seed)
            row |= {f"{name}_missed": len(plan.unserved), f"{name}_cost": plan.summary.cost}
        rows.append(row)
        tables.save(out, rows)
    click.echo(tables.markdown(list(rows[0]), (list(row.values()) for row in rows)))


if __name__ == "__main__":
    main()
