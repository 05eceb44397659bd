"""A route that is longer than a region joins it in stretches. Each is a vehicle between two stops."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.problem import balance_rate_of
from ...model.records import Vehicle
from ...model.service import service_minutes, setup_minutes
from .large_problem import LargeProblem
from .region import Columns, Member


def may_be_cut(large: LargeProblem, vehicle: Vehicle) -> bool:
    """Whether every rule and cost of its route is a sum over the stops, and so over the stretches."""
    if large.rules.uses.walk_rules or large.collects_goods:
        return False
    is_balanced = balance_rate_of(large.problem, large.objective) > 0
    return not (large.has_windows or vehicle.all_breaks or vehicle.overtime or is_balanced)


def stretches_of(
    large: LargeProblem, vehicle: int, route: Columns, stops: NDArray, shortest: int
) -> list[Member]:
    """Each run of at least `shortest` among `stops`, which are ascending places in the route."""
    runs = np.split(stops, np.flatnonzero(np.diff(stops) > 1) + 1)
    spans = [(int(run[0]), int(run[-1]) + 1) for run in runs if len(run) >= shortest]
    own = large.problem.vehicles[vehicle]
    places = np.concatenate([[own.start], large.locations[route], [own.end]])
    travel = large.problem.travel_of(own)
    km, minutes = travel.km((places[:-1], places[1:])), travel.minutes((places[:-1], places[1:]))
    if own.open_end:
        km[-1] = minutes[-1] = 0
    visits = [large.visits[column] for column in route.tolist()]
    work = minutes + np.array(
        [*(service_minutes(visit, own.id) + setup_minutes(visit, own.id) for visit in visits), 0]
    )

    def allowances(limit: float, amounts: Any) -> list[float]:
        """What each stretch uses now, and an equal share of what the route has to spare."""
        trip_onward = len(amounts) - len(route)
        spare = max(0, limit - np.sum(amounts)) / max(len(spans), 1)
        return [float(np.sum(amounts[first : end + trip_onward]) + spare) for first, end in spans]

    # The trip after a stretch is its own, but the service at the end of that trip is not.
    def work_allowances(limit: float) -> list[float]:
        following = [work[end] - minutes[end] for _, end in spans]
        return [allowed - service for allowed, service in zip(allowances(limit, work), following)]

    limits: dict[str, list[Any]] = {}
    opens, closes = own.shift
    limits["shift"] = [(opens, opens + allowed) for allowed in work_allowances(closes - opens)]
    if own.max_duration is not None:
        limits["max_duration"] = work_allowances(own.max_duration)
    if own.max_distance is not None:
        limits["max_distance"] = allowances(own.max_distance, km)
    if own.max_driving is not None:
        limits["max_driving"] = allowances(own.max_driving, minutes)
    if own.max_visits is not None:
        limits["max_visits"] = list(map(int, allowances(own.max_visits, np.ones(len(route)))))
    loads = {
        stock: allowances(capacity, np.array([visit.demand.get(stock, 0.0) for visit in visits]))
        for stock, capacity in own.capacity.items()
    }

    members = []
    for index, (first, end) in enumerate(spans):
        rules = replace(
            own,
            start=int(places[first]),
            end=int(places[end + 1]),
            open_end=own.open_end and end == len(route),
            capacity={stock: allowed[index] for stock, allowed in loads.items()},
            **{name: allowed[index] for name, allowed in limits.items()},
        )
        members.append(Member(vehicle, route[first:end], rules, first))
    return members
