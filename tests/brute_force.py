"""An oracle that shares no code with the product: it tries every order, window, break start and departure.

Times are whole tenths of a minute. Departures and floating breaks are tried every 5 minutes, which
is exact for problems in which every time is a multiple of that.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

STEP = 50
LEVELS = {"high": 1, "medium": 2, "low": 3}


class Figures(NamedTuple):
    distance: float
    work: float  # minutes
    duration: float  # the least
    departure: float  # the earliest for that duration
    driving: float
    preferences: float  # their cost


def tenths(minutes):
    return np.round(10 * np.asarray(minutes, float))


def break_starts(vehicle):
    """Each start that is allowed, and the length."""
    if isinstance(vehicle.break_, dict):
        opens, closes = tenths(vehicle.break_["window"])
        length = tenths(vehicle.break_["duration"])
        return np.arange(opens, closes - length + 1, STEP), length
    off, on = tenths(vehicle.break_ or (1e9, 1e9))
    return np.array([off]), on - off


def may_carry(problem, vehicle, visits):
    if any(not v.skills <= vehicle.skills or v.vehicle not in (None, vehicle.id) for v in visits):
        return False
    if any(vehicle.id in visit.excluded_vehicles for visit in visits):
        return False
    for shipment in problem.shipments:
        own = [visit.id for visit in visits if visit.id in (shipment.pickup, shipment.delivery)]
        if own not in ([], [shipment.pickup, shipment.delivery]):
            return False
    if vehicle.max_visits is not None and len(visits) > vehicle.max_visits:
        return False
    return all(
        max(loads(problem, visits, stock)) <= vehicle.capacity.get(stock, 0) for stock in problem.stocks
    )


def loads(problem, visits, stock):
    """On each trip, from the start to the end."""
    aboard = [sum(visit.demand.get(stock, 0) for visit in visits)]
    for visit in visits:
        change = visit.pickup.get(stock, 0) - visit.demand.get(stock, 0)
        for shipment in problem.shipments:
            change += shipment.load.get(stock, 0) * (
                (visit.id == shipment.pickup) - (visit.id == shipment.delivery)
            )
        aboard.append(aboard[-1] + change)
    return aboard


def minutes_at(vehicle, visits):
    minutes = []
    for here, visit in zip([vehicle.start, *(visit.location for visit in visits)], visits):
        setup = visit.setup_by_vehicle.get(vehicle.id, visit.setup) * (here != visit.location)
        minutes.append(setup + visit.duration_by_vehicle.get(vehicle.id, visit.duration))
    return minutes


def route_figures(problem, vehicle, visits):
    """None if the route breaks a rule."""
    if not may_carry(problem, vehicle, visits):
        return None
    places = [vehicle.start, *(visit.location for visit in visits), *[vehicle.end] * (not vehicle.open_end)]
    km, minutes = problem.profiles.get(vehicle.profile) or (problem.distances, problem.durations)
    distance = sum(km[leg] for leg in itertools.pairwise(places))
    trips = [tenths(minutes[leg] / vehicle.speed_factor) for leg in itertools.pairwise(places)]
    if math.isinf(distance) or distance > (
        math.inf if vehicle.max_distance is None else vehicle.max_distance + 1e-9
    ):
        return None

    if vehicle.max_driving is not None and sum(trips) > tenths(vehicle.max_driving):
        return None

    opening, closing = tenths(vehicle.shift)
    off, length = break_starts(vehicle)
    departure, off = (grid.ravel() for grid in np.meshgrid(np.arange(opening, closing + 1, STEP), off))
    schedules = np.stack([departure, off, departure])  # a column for each: its departure, break and time
    services = minutes_at(vehicle, visits)
    for trip, visit, minutes in itertools.zip_longest(trips, visits, services):
        _, off, now = schedules
        driven = np.clip(off - now, 0, trip)
        is_before_break = (driven == trip) & (now <= off)
        schedules[2] = np.where(
            is_before_break, now + trip, np.maximum(now + driven, off + length) + trip - driven
        )
        if visit:
            windows = visit.windows or [visit.window]
            schedules = np.hstack([served(problem, schedules, length, minutes, window) for window in windows])
    departure, _, back = schedules[:, schedules[2] <= closing]
    if not len(back):
        return None
    duration = (back - departure).min()
    if vehicle.max_duration is not None and duration > tenths(vehicle.max_duration):
        return None
    work = sum(trips) / 10 + sum(services)
    passed_over = [v for v in visits if v.preferred_vehicles and vehicle.id not in v.preferred_vehicles]
    preferences = sum(visit.preference_cost for visit in passed_over)
    return Figures(
        distance,
        work,
        duration / 10,
        departure[back - departure == duration].min() / 10,
        sum(trips) / 10,
        preferences,
    )


def served(problem, schedules, break_length, minutes, window):
    """The schedules that can serve the visit in this window, when they have."""
    departure, off, now = schedules
    opens, closes = tenths(window)
    service = tenths(minutes)
    start = np.maximum(now, opens)
    start = np.where((start < off + break_length) & (start + service > off), off + break_length, start)
    in_time = start + service * (problem.windows_bound == "service") <= closes
    return np.stack([departure, off, start + service])[:, in_time]


def route_value(vehicle, figures, objective):
    if objective == "balanced":
        return figures.work**2 / (vehicle.shift[1] - vehicle.shift[0])
    if objective != "cost":
        return figures.distance
    overtime = vehicle.overtime or {"after": 0, "cost_per_hour": 0}
    paid = vehicle.cost_per_hour * figures.duration
    paid += vehicle.cost_per_driving_hour * figures.driving
    paid += vehicle.cost_per_service_hour * (figures.work - figures.driving)
    paid += overtime["cost_per_hour"] * max(0, figures.duration - overtime["after"])
    return vehicle.fixed_cost + vehicle.cost_per_km * figures.distance + paid / 60 + figures.preferences


def optimum(problem, objective):
    """The missed visits at each of the five levels, then the objective's figures."""
    best = {frozenset(): (0, 0.0)}
    for vehicle in problem.vehicles:
        options = {}
        for size in range(1, len(problem.visits) + 1):
            for visits in itertools.permutations(problem.visits, size):
                if figures := route_figures(problem, vehicle, visits):
                    ids = frozenset(visit.id for visit in visits)
                    options[ids] = min(options.get(ids, math.inf), route_value(vehicle, figures, objective))
        for (done, (count, total)), (ids, value) in itertools.product(list(best.items()), options.items()):
            if not done & ids:
                new = (count + (objective == "vehicles"), total + value)
                best[done | ids] = min(best.get(done | ids, new), new)

    def rank(done):
        missed = [
            LEVELS.get(visit.priority, visit.priority) for visit in problem.visits if visit.id not in done
        ]
        return (*map(missed.count, range(1, 6)), *best[done][objective != "vehicles" :])

    return min(map(rank, best))


def figures_of(summary, objective):
    """A summary, in the form of `optimum`."""
    return (*summary.missed_by_priority, *summary.rank(objective)[2:])
