"""What stops a visit because of its links."""

from collections.abc import Collection, Iterable, Mapping
from itertools import islice

from ..model.constants import CANCELLED
from ..model.plan import Route
from ..model.problem import Problem
from ..model.records import Vehicle, Visit
from ..model.state import State
from ..model.steps import stop_ids
from ..model.walk import walk

LINK = "link"  # This is the reason.
ASKED_VEHICLES = 8  # Trying every place in a route is slow, so only the likeliest vehicles are asked.


def links_text(problem: Problem, visit: Visit) -> str:
    return "it must start " + " and ".join(map(str, problem.links.of(visit.id)))


def absent_need(problem: Problem, visit: Visit, served: Collection[str]) -> str | None:
    """Why it cannot be served, if a visit that it needs has no part in the plan."""
    for link in problem.links.of(visit.id):
        other = problem.visit_or_blank(link.other)
        has_happened = other.id in served or other.status
        if other.status == CANCELLED:
            return f"it must start {link}, which is cancelled"
        if link.gap is None and has_happened:
            return f"it must start {link}, which has begun without it"
        if link.gap is not None and not has_happened:
            return f"it must start {link}, which is not served"
    return None


def vehicle_with_room(
    problem: Problem,
    visit: Visit,
    vehicles: Iterable[Vehicle],
    routes: Mapping[str, Route],
    states: Mapping[str, State],
) -> Vehicle | None:
    """One whose route could take the visit if no link held."""
    for vehicle in islice(vehicles, ASKED_VEHICLES):
        state = states.get(vehicle.id)
        ids = stop_ids(routes[vehicle.id].steps) if vehicle.id in routes else []
        ahead = problem.stops_of(vehicle, ids[len(stop_ids(state.steps)) if state else 0 :])
        for place in range(len(ahead) + 1):
            if not walk(problem, vehicle, [*ahead[:place], visit, *ahead[place:]], state)[1]:
                return vehicle
    return None
