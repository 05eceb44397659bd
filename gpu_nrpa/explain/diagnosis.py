"""When most visits are unserved for one reason: what in the input probably causes it."""

from collections import Counter
from collections.abc import Sequence

from ..model.notes import listing
from ..model.plan import Unserved
from ..model.problem import Problem
from ..model.records import Visit
from ..model.service import least_minutes

SAMPLED_VISITS = 1000  # The commonest cause is sought among this many.


def diagnose(problem: Problem, unserved: Sequence[Unserved]) -> list[str]:
    is_crowded = any(each.reason == "crowded_out" for each in unserved)
    return [*(problem.crowding_doubts if is_crowded else ()), *_common_cause(problem, unserved)]


def _common_cause(problem: Problem, unserved: Sequence[Unserved]) -> list[str]:
    for reason, count in Counter(each.reason for each in unserved).most_common(1):
        if 2 * count > len(problem.visits) and problem.vehicles:
            visits = [
                problem.visits[problem.visit_index[each.visit]] for each in unserved if each.reason == reason
            ]
            cause = _cause(problem, reason, visits)
            return [
                f"{count} of the {len(problem.visits)} visits are unserved for one reason ({reason}): {cause}"
            ]
    return []


def _cause(problem: Problem, reason: str, visits: list[Visit]) -> str:
    fleet = problem.vehicles
    if reason == "skill":
        held = sorted({skill for vehicle in fleet for skill in vehicle.skills})
        absent = sorted({skill for visit in visits for skill in visit.skills}.difference(held))
        if not held:
            return "no vehicle has any skill; is their column of skills missing?"
        if absent:
            return (
                f"visits need {listing(absent)}, and the vehicles have {listing(held)}; are they spelt alike?"
            )
        return "each needs several skills that no one vehicle has, or is pinned to one that lacks them"
    if reason == "capacity":
        if absent := [
            stock for stock in problem.stocks if not any(stock in vehicle.capacity for vehicle in fleet)
        ]:
            return (
                f"no vehicle carries {listing(absent)}; is a capacity missing, or is that column no demand?"
            )
        return "each alone is more than a vehicle carries; are demands and capacities in the same unit?"
    if reason == "window":
        return _window_cause(problem, visits)
    return {
        "no_road": "are the matrices incomplete? A blank or null in them means that there is no road",
        "shipment": "does each delivery's window leave time to come from its pickup? Are the two swapped?",
        "link": "do their windows leave time for their links? Are there enough people for each crew?",
        "release": "are their release times on the same day, and before their windows close?",
        "excluded": "are the excluded_vehicles those that should serve them?",
        "break": "is a break too long, or is its window read as the break itself? Give its duration too",
        "limit": "are the vehicles' limits in other units than minutes and km?",
    }.get(
        reason,
        "there is far more work than the vehicles can do; are some missing, or is this several days' work?",
    )


def _window_cause(problem: Problem, visits: list[Visit]) -> str:
    opens = min(vehicle.shift[0] for vehicle in problem.vehicles)
    closes = max(vehicle.shift[1] for vehicle in problem.vehicles)
    starts = sorted({vehicle.start for vehicle in problem.vehicles})
    causes: Counter[str] = Counter()
    for visit in visits[:: len(visits) // SAMPLED_VISITS + 1]:
        windows = visit.all_windows
        minutes = least_minutes(visit)
        if problem.windows_bound == "service" and all(end - start < minutes for start, end in windows):
            cause = "they outlast their windows; if those bound the start, use --windows-bound start"
        elif all(end <= opens or start >= closes for start, end in windows):
            hours = problem.calendar.span((opens, closes))
            cause = f"their windows lie outside the shifts ({hours}); is it another day?"
        elif minutes > closes - opens:
            cause = "they last longer than any shift; are durations in minutes?"
        elif 2 * problem.travel.durations[starts, visit.location].min() + minutes > closes - opens:
            cause = "they are too far for a shift; is the depot in the right place, and travel in minutes?"
        else:
            cause = "their windows close too early, or open too late, for the shifts and the trips"
        causes[cause] += 1
    return causes.most_common(1)[0][0]
