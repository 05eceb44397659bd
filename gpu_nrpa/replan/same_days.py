"""A plan whose days are not just the problem's: it began on another day, or has days that are not planned."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..model.calendar import date_text
from ..model.notes import Notice, listing
from ..model.people import date_in, dated_id, person_of
from ..model.plan import PlanLike, order_of
from ..model.problem import Problem
from ..model.saved_plan import RouteTimes, SavedPlan, StopTimes, times_of
from ..model.steps import Promise, Step
from ..model.times import DAY


def on_the_same_days(problem: Problem, plan: PlanLike, keeps_past: bool) -> PlanLike:
    """The plan on the problem's clock and with its ids, without the routes of other days.

    The route of another day stays for as long as the problem needs one of its visits, if it `keeps_past`.
    """
    if problem.start_date is None or not problem.vehicles:
        return plan
    order = [(None if name is None else str(name), list(map(str, stops))) for name, stops in order_of(plan)]
    saved = times_of(plan)
    first_starts = {name: _first_start(saved, name, stops) for name, stops in order if name}
    first_starts |= {name: _first_start(saved, name, ()) for name in saved.steps if name not in first_starts}
    start_date = saved.start_date or _start_date_of_ids(first_starts) or problem.start_date
    if start_date == problem.start_date and first_starts.keys() <= problem.vehicle_index.keys():
        return plan
    mover = _Mover(problem, start_date, first_starts)
    notes = mover.move_if_apart(keeps_past)
    names = {name: mover.vehicle_for(name) for name in first_starts}
    needed = {
        visit.id for visit in problem.visits if not visit.is_closed or visit.id in problem.links.group_of
    }
    served = {name: stops for name, stops in order if name}
    left_out, kept = set(), set()
    for name, date in mover.dates.items():
        if mover.first_day <= date <= mover.last_day:
            continue
        is_later = date > mover.last_day
        may_stay = keeps_past or (is_later and problem.calendar.has_several_days)
        if may_stay and not needed.isdisjoint(served.get(name, ())):
            kept.add(date)
            if is_later:  # Its visits lose their day, and their customers must be told.
                served[name][:] = [visit for visit in served[name] if visit in needed]
        else:
            left_out.add(date)
            del names[name]
    if left_out:
        days = listing([date_text(date) for date in sorted(left_out)])
        some = "some of " * bool(left_out & kept)
        notes.append(
            Notice(f"{some}the plan's routes on {days} are left out, for the problem has no shift then")
        )

    moved = SavedPlan((name and names[name], stops) for name, stops in order if name is None or name in names)
    moved.start_date = problem.start_date
    moved.notes = [*saved.notes, *notes]
    moved.differences = saved.differences
    _copy_times(saved, moved, names, mover.minutes)
    return moved


def _first_start(saved: SavedPlan, vehicle: str, stops: Sequence[str]) -> float | None:
    starts = [saved.stops[stop].start for stop in stops if stop in saved.stops]
    starts += [step.start for step in saved.steps.get(vehicle, ())]
    return next((start for start in starts if start is not None), None)


def _start_date_of_ids(first_starts: dict[str, float | None]) -> dt.date | None:
    """The plans of earlier releases have no start date. A night shift's first stop may be a day late."""
    dates = [
        date - dt.timedelta(days=start // DAY)
        for name, start in first_starts.items()
        if (date := date_in(name)) and start is not None and 0 <= start < 366 * DAY and date.year > 1
    ]
    return max(dates, default=None)


class _Mover:
    """It adds `minutes` to the plan's times. `dates` has the day of each route, where that is known."""

    def __init__(self, problem: Problem, start_date: dt.date, first_starts: dict[str, float | None]) -> None:
        self.problem = problem
        self.start_date = start_date
        self.first_starts = first_starts
        self.minutes = problem.calendar.midnight_of(start_date)
        days = [problem.date_of(vehicle) or start_date for vehicle in problem.vehicle_index]
        self.first_day = min(*days, problem.start_date or start_date)
        self.last_day = max(days)
        self.dates = {name: date for name in first_starts if (date := self._date_of(name))}

    def _date_of(self, name: str) -> dt.date | None:
        problem = self.problem
        start = self.first_starts[name]
        if date_in(name) or start is None:
            return problem.date_of(name) if name in problem.vehicle_index else date_in(name)
        start += self.minutes
        for position in problem.vehicles_named.get(name, ()):
            vehicle = problem.vehicles[position]
            if vehicle.shift[0] <= start <= vehicle.shift[1]:
                return problem.date_of(vehicle.id)
        return problem.calendar.date_at(start)

    def move_if_apart(self, keeps_past: bool) -> list[str]:
        """Last week's plan may be the start of this week's. Only a plan of several days can have a past."""
        is_apart = all(not self.first_day <= date <= self.last_day for date in self.dates.values())
        if not (self.dates and is_apart) or (keeps_past and any(map(date_in, self.dates))):
            return []
        days = dt.timedelta(minutes=-self.minutes)
        self.dates = {name: date + days for name, date in self.dates.items()}
        self.minutes = 0
        old, new = date_text(self.start_date), date_text(self.start_date + days)
        return [f"the plan starts on {old}, and is used as if it started on {new}"] * bool(days)

    def vehicle_for(self, name: str) -> str:
        """That of the same person on the route's day. If there is none, the name says the day."""
        problem, person, date = self.problem, person_of(name), self.dates.get(name)
        if date is None:
            return name
        days = [problem.vehicles[position].id for position in problem.vehicles_named.get(person, ())]
        same = [vehicle for vehicle in days if problem.date_of(vehicle) == date]
        if same:
            return name if name in same else same[0]
        return name if not days and date == problem.start_date else dated_id(person, date)


def _copy_times(saved: SavedPlan, moved: SavedPlan, names: dict[str, str], minutes: float) -> None:
    def later(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(later, value))
        return None if value is None else value + minutes

    def later_step(step: Step) -> Step:
        times = {key: later(getattr(step, key)) for key in ("leaves", "arrival", "start", "end", "window")}
        return replace(step, **times, promise=step.promise and Promise(*later(step.promise)))

    moved.now = later(saved.now)
    kept = {stop for _, stops in moved for stop in stops}
    for visit in [visit for visit in saved.stops if visit in kept]:
        arrival, start, end, km = saved.stops[visit]
        moved.stops[visit] = StopTimes(later(arrival), later(start), later(end), km)
    for old, new in names.items():
        if old in saved.routes:
            moved.routes[new] = RouteTimes(*later(saved.routes[old]))
        if old in saved.steps:
            moved.steps[new] = list(map(later_step, saved.steps[old]))
