"""A plan, for reading in a terminal."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence

from ..model.calendar import Calendar, date_text
from ..model.notes import counted
from ..model.people import person_of
from ..model.plan import Change, Plan, Route, Summary, fleet_size, served_count
from ..model.price_texts import price_texts
from ..model.problem import Problem
from ..model.risk import Risk, chance_text
from ..model.steps import stop_ids

MOST_LINES = 40  # of any one list; the output files have everything
MOST_RISKS = 10


def headline(problem: Problem, summary: Summary, routes: Sequence[Route]) -> str:
    served = served_count(routes)
    visits = served + summary.missed_high + summary.missed_low
    missed = f"missed: {summary.missed_high} high, {summary.missed_low} low"
    if any(visit.priority not in ("high", "low") for visit in problem.visits):
        missed = "missed, from priority 1 to 5: " + ", ".join(map(str, summary.missed_by_priority))
    preferences = f" ({summary.preference_cost:,.2f} for preferences)" if summary.preference_cost else ""
    return (
        f"{problem.name}: {served} of {visits} visits served ({missed})\n"
        f"{summary.vehicles} of {fleet_size(problem.vehicle_index, routes)} vehicles, "
        f"distance {summary.distance:,.2f} km, cost {summary.cost:,.2f}{preferences}\n"
    )


def plan_text(problem: Problem, plan: Plan) -> str:
    calendar = problem.calendar
    days: dict[str, list[tuple[str, ...]]] = {}
    for route in sorted(plan.routes, key=lambda route: route.date or dt.date.min):
        hours = calendar.on_day(route.date).span((route.departure, route.arrival), seconds=False)
        row = (
            route.person or route.vehicle,
            hours,
            f"{route.distance:7.1f} km",
            " ".join(stop_ids(route.steps)),
        )
        days.setdefault(f"Routes on {date_text(route.date)}" if route.date else "Routes", []).append(row)
    blocks = [
        *(_listing(title, rows) for title, rows in days.items()),
        _listing("Unserved", [(u.visit, u.reason, u.detail) for u in plan.unserved]),
    ]
    if plan.changes is not None:
        counts = ", ".join(
            f"{count} {change}" for change, count in Counter(c.change for c in plan.changes).items()
        )
        moves = [_change_row(change, calendar) for change in plan.changes]
        blocks.append(
            _listing(f"Changes from the initial plan: {counts}", moves) or "No change from the initial plan\n"
        )
    search = plan.search
    kinds = {"playouts": search["playouts"], "repair playouts": search["repair_playouts"]}
    played = " and ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count) or "no playouts"
    effort = f"{search['algorithm']} on {search['backend']}: {played}, "
    effort += f"{search['seconds']:.1f} s, seed {search['seed']}\n"
    if search["runs"] > 1:
        effort += f"{len(plan.runs)} of {search['runs']} runs were made; --json gives each one's result\n"
    if plan.search["objective"] == "balanced":
        effort = f"balanced {plan.summary.balanced:,.2f}\n{effort}"
    effort = "".join(f"{price}\n" for price in price_texts(plan)) + effort
    blocks.append(risk_text(problem, plan.risk) if plan.risk else "")
    return "\n".join([*filter(None, blocks), headline(problem, plan.summary, plan.routes) + effort])


def risk_text(problem: Problem, risk: Risk) -> str:
    calendar = problem.calendar
    rows = [
        (each.on_time, each.visit, f"starts {calendar.span((each.start_p10, each.start_p90), False)}")
        for each in risk.visits
    ]
    rows += [
        (each.on_time, f"end of {each.vehicle}", f"by {calendar.clock(each.end_p90, False)}")
        for each in risk.routes
    ]
    riskiest = [
        (name, f"{chance_text(chance):>4}", time) for chance, name, time in sorted(rows) if chance < 1
    ]
    listed = _listing("Riskiest: how often on time, and the likely time", riskiest[:MOST_RISKS])
    return (
        f"{listed}{counted(risk.days, 'simulated day')}: {risk.summary.expected_late:.1f} of "
        f"{counted(len(risk.visits), 'visit')} are late on a day, on the mean; "
        f"the worst stop or return is on time {chance_text(risk.summary.worst_on_time)} of the time\n"
    )


def _change_row(change: Change, calendar: Calendar) -> tuple[str, ...]:
    def side(vehicle: str | None, start: float | None) -> str:
        if not vehicle or start is None:
            return vehicle or "-"
        return (
            f"{person_of(vehicle) if calendar.shows_date(start) else vehicle} {calendar.clock(start, False)}"
        )

    before, after = side(change.before, change.start_before), side(change.after, change.start_after)
    return change.visit, change.change, f"{before} -> {after}"


def _listing(title: str, rows: Sequence[Sequence[str]]) -> str:
    if not rows:
        return ""
    widths = [max(map(len, column)) for column in zip(*rows[:MOST_LINES])]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows[:MOST_LINES]]
    if len(rows) > MOST_LINES:
        lines.append(f"and {len(rows) - MOST_LINES} more; -o writes them all")
    return title + "".join(f"\n  {line}" for line in lines) + "\n"
