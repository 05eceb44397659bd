"""A week as an office keeps it, against the same week written out by hand as vehicles and windows."""

import datetime as dt
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import openpyxl

import gpu_nrpa
from gpu_nrpa import Problem, Vehicle, Visit

from . import tables

MONDAY = dt.date(2027, 3, 1)
DAYS = 5
DATES = f"{MONDAY}..{MONDAY + dt.timedelta(DAYS - 1)}"
SLOTS = {"": (0, 1440), "08:00-12:00": (480, 720), "13:00-17:00": (780, 1020), "09:00-15:00": (540, 900)}
WORKING_DAYS = {"Mon-Fri": (0, 1, 2, 3, 4), "Mon, Tue, Thu": (0, 1, 3), "Wed-Fri": (2, 3, 4)}
SHIFTS = {"08:00-17:00": (480, 1020), "08:00-14:00": (480, 840)}
SKILLS = ("gas", "electric")
JOB_HEADER = (
    "Job",
    "Lat",
    "Lon",
    "Minutes",
    "Slot",
    "Date",
    "Earliest date",
    "Due date",
    "Skills",
    "Address",
)
PERSON_HEADER = ("Technician", "Lat", "Lon", "Shift", "Break", "Working days", "Skills")


class Week(NamedTuple):
    sheets: dict[str, list[Any]]
    by_hand: Problem  # It has no dates and no people.


def generated_week(jobs: int, people: int, seed: int) -> Week:
    """A fifth of the people work part of the week, a fifth work short days, and a quarter have a day off."""
    random = np.random.default_rng(seed)
    points = (np.array([52.0, 5.0]) + random.normal(0, (0.06, 0.1), (people + jobs, 2))).round(5).tolist()
    sheets: dict[str, list[Any]] = {
        "Jobs": [(*JOB_HEADER, "Phone")],
        "Technicians": [PERSON_HEADER],
        "Leave": [("Technician", "From", "To")],
    }
    vehicles = []
    for number in range(people):
        name, skills = f"T{number + 1}", SKILLS if number % 3 == 0 else [SKILLS[number % 2]]
        days = list(WORKING_DAYS)[1 + number // 5 % 2] if number % 5 == 4 else "Mon-Fri"
        hours = list(SHIFTS)[number % 5 == 2]
        sheets["Technicians"].append((name, *points[number], hours, "12:00-12:30", days, ";".join(skills)))
        leave = int(random.integers(DAYS)) if number % 4 == 1 else None
        if leave is not None:
            sheets["Leave"].append((name, _date(leave), _date(leave)))
        for day in [day for day in WORKING_DAYS[days] if day != leave]:
            shift, lunch = _on(day, SHIFTS[hours]), _on(day, (720, 750))
            vehicles.append(Vehicle(f"{name} {_date(day)}", number, shift=shift, break_=lunch, skills=skills))
    visits = []
    for number in range(jobs):
        row, visit = _job(number, people + number, random)
        contact = (f"{number + 1} Canal Street", f"+31 20 555 {number:04}")
        sheets["Jobs"].append((visit.id, *points[visit.location], *row, *contact))
        visits.append(visit)
    return Week(sheets, Problem(visits, vehicles, locations=points, geographic=True))


def _job(number: int, location: int, random: np.random.Generator) -> tuple[tuple[Any, ...], Visit]:
    """It has a date, a due date, a range of dates or none of these."""
    minutes = int(random.choice((15, 20, 30, 30, 45, 60)))
    slot = str(random.choice(list(SLOTS)))
    skill = str(random.choice(("", *SKILLS)))
    first, last = sorted(random.integers(DAYS, size=2).tolist())
    day = int(random.integers(DAYS))
    dates, days = (
        ((_date(day), None, None), range(day, day + 1)),
        ((None, None, _date(last)), range(last + 1)),
        ((None, _date(first), _date(last)), range(first, last + 1)),
        ((None, None, None), range(DAYS)),
    )[number % 4]
    windows = [_on(day, SLOTS[slot]) for day in days] if slot else [(days[0] * 1440, days.stop * 1440)]
    visit = Visit(f"J{number + 1}", location, minutes, skills=[skill] if skill else [], windows=windows)
    return (minutes, slot or None, *dates, skill or None), visit


def _date(day: int) -> dt.date:
    return MONDAY + dt.timedelta(day)


def _on(day: int, hours: tuple[int, int]) -> tuple[int, int]:
    return day * 1440 + hours[0], day * 1440 + hours[1]


def save_workbook(week: Week, path: Path) -> Path:
    book = openpyxl.Workbook(write_only=True)
    for title, rows in week.sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def _run(file: Path, week: Week, options: list[str]) -> tables.Row:
    """The plan is judged by the week that was written by hand."""
    plan = file.with_name("plan.json")
    began = time.perf_counter()
    command = [sys.executable, "-m", "gpu_nrpa", "solve", str(file), "--backend", "cpu", "-o", str(plan)]
    subprocess.run([*command, *options], check=True, capture_output=True)
    seconds = time.perf_counter() - began
    verdict = gpu_nrpa.check(week.by_hand, gpu_nrpa.read_plan(plan, week.by_hand))
    assert verdict.legal, verdict.violations[0]
    return {"missed": verdict.summary.missed_high, "cost": verdict.summary.cost, "seconds": seconds}


@click.command(help=__doc__)
@click.option("--weeks", default=3, show_default=True)
@click.option("--time-limit", default=29.0, show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default="results/week.csv", show_default=True)
def main(weeks: int, time_limit: float, out: Path) -> None:
    gpu_nrpa.solve(generated_week(20, 2, 0).by_hand, backend="cpu", iterations=1)  # This compiles.
    rows: list[tables.Row] = []
    for seed in range(weeks):
        week = generated_week(600, 15, seed)
        with tempfile.TemporaryDirectory() as folder:
            by_hand, workbook = Path(folder, "week.json"), save_workbook(week, Path(folder, "week.xlsx"))
            gpu_nrpa.write_problem(week.by_hand, by_hand)
            limit = ["--time-limit", str(time_limit)]
            rows.append({"week": seed, "form": "workbook"} | _run(workbook, week, [*limit, "--dates", DATES]))
            rows.append({"week": seed, "form": "by hand"} | _run(by_hand, week, limit))
        tables.save(out, rows)
    click.echo(tables.markdown(list(rows[0]), (list(row.values()) for row in rows)))


if __name__ == "__main__":
    main()
