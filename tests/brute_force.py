"""An oracle that shares no code with the product: it tries every order, window, break start and departure.

Times are whole tenths of a minute. Departures and floating breaks are tried every 5 minutes, which
is exact for problems in which every time is a multiple of that.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from gpu_nrpa import Visit

STEP = 50
RELOAD = "(reload)"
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


def break_starts(given):
    """Each start that is allowed, and the length."""
    if not isinstance(given, dict):
        off, on = tenths(given)
        return np.array([off]), on - off
    length = tenths(given["duration"])
    windows = tenths(given.get("windows") or [given["window"]])
    return np.concatenate([np.arange(opens, closes - length + 1, STEP) for opens, closes in windows]), length


class Schedules(NamedTuple):
    """Each array has a column for each schedule."""

    departure: np.ndarray
    now: np.ndarray
    offs: np.ndarray  # [break] when it starts
    stops_before: np.ndarray  # [break] how many services come before it

    def where(self, chosen):
        return Schedules(*(array[..., chosen] for array in self))


def all_schedules(vehicle, breaks):
    opening, closing = tenths(vehicle.shift)
    starts, lengths = zip(*map(break_starts, breaks))
    departure, *offs = (grid.ravel() for grid in np.meshgrid(np.arange(opening, closing + 1, STEP), *starts))
    offs, lengths = np.array(offs), np.array(lengths)[:, None]
    is_in_order = (offs[1:] >= (offs + lengths)[:-1]).all(axis=0)
    return Schedules(departure, departure, offs, np.zeros(offs.shape, int)).where(is_in_order), lengths


def driven(schedules, lengths, trip):
    now, left = schedules.now, np.full(len(schedules.now), trip)
    for off, length in zip(schedules.offs, lengths):
        before = np.clip(off - now, 0, left)
        is_there = (before == left) & (now <= off)
        now = np.where(is_there, now + left, np.maximum(now + before, off + length))
        left = left - before
    return schedules._replace(now=now + left)


def served(problem, schedules, lengths, minutes, window, waits_for):
    """The schedules that can serve the visit in this window, when they have.

    They may wait for a break first.
    """
    opens, closes = tenths(window)
    service = tenths(minutes)
    start = np.maximum(schedules.now, opens)
    if waits_for is not None:
        start = np.maximum(start, schedules.offs[waits_for] + lengths[waits_for])
    for off, length in zip(schedules.offs, lengths):
        start = np.where((start < off + length) & (start + service > off), off + length, start)
    in_time = start + service * (problem.windows_bound == "service") <= closes
    stops_before = schedules.stops_before + (start <= schedules.offs)
    return schedules._replace(now=start + service, stops_before=stops_before).where(in_time)


def reload_of(vehicle):
    return Visit(RELOAD, vehicle.reload["location"], vehicle.reload["duration"])


def with_every_choice_of_reloads(vehicle, visits):
    most = 0 if vehicle.reload is None else vehicle.reload["max"]
    for count in range(len(visits) if most is None else min(most + 1, len(visits))):
        for places in itertools.combinations(range(1, len(visits)), count):
            stops = list(visits)
            for place in reversed(places):
                stops.insert(place, reload_of(vehicle))
            yield stops


def up_to_a_reload(stops):
    return list(itertools.takewhile(lambda stop: stop.id != RELOAD, stops))


def release_of(stops):
    return max((v.release for v in up_to_a_reload(stops) if v.release is not None), default=-math.inf)


def may_carry(problem, vehicle, visits):
    if any(not v.skills <= vehicle.skills or v.vehicle not in (None, vehicle.id) for v in visits):
        return False
    if any(vehicle.id in visit.excluded_vehicles for visit in visits):
        return False
    for shipment in problem.shipments:
        own = [visit.id for visit in visits if visit.id in (shipment.pickup, shipment.delivery)]
        if own not in ([], [shipment.pickup, shipment.delivery]):
            return False
    if vehicle.max_visits is not None and sum(v.id != RELOAD for v in visits) > vehicle.max_visits:
        return False
    return all(
        max(loads(problem, visits, stock)) <= vehicle.capacity.get(stock, 0) for stock in problem.stocks
    )


def loads(problem, visits, stock):
    """On each trip, from the start to the end."""
    aboard = [sum(visit.demand.get(stock, 0) for visit in up_to_a_reload(visits))]
    shipped = [0]
    for place, visit in enumerate(visits, 1):
        aboard.append(aboard[-1] + visit.pickup.get(stock, 0) - visit.demand.get(stock, 0))
        if visit.id == RELOAD:
            aboard[-1] = sum(later.demand.get(stock, 0) for later in up_to_a_reload(visits[place:]))
        shipped.append(shipped[-1])
        for shipment in problem.shipments:
            sign = (visit.id == shipment.pickup) - (visit.id == shipment.delivery)
            shipped[-1] += sign * shipment.load.get(stock, 0)
    return np.add(aboard, shipped)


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

    breaks = vehicle.breaks or [vehicle.break_ or (1e9, 1e9 + 1)]
    max_loads = {index: each["max_load"] for index, each in enumerate(breaks) if "max_load" in each}
    schedules, lengths = all_schedules(vehicle, breaks)
    services = minutes_at(vehicle, visits)
    schedules = schedules.where(schedules.departure >= tenths(release_of(visits)))
    for place, (trip, visit, minutes) in enumerate(itertools.zip_longest(trips, visits, services), 1):
        schedules = driven(schedules, lengths, trip)
        if visit:
            windows = visit.windows or [visit.window]
            if visit.id == RELOAD:
                windows = [(release_of(visits[place:]) - minutes, math.inf)]
            ways = itertools.product(windows, [None, *max_loads])
            found = [served(problem, schedules, lengths, minutes, *way) for way in ways]
            schedules = Schedules(*(np.concatenate(arrays, axis=-1) for arrays in zip(*found)))
    for index, max_load in max_loads.items():
        for stock, most in max_load.items():
            schedules = schedules.where(loads(problem, visits, stock)[schedules.stops_before[index]] <= most)
    departure, back, _, _ = schedules.where(schedules.now <= tenths(vehicle.shift[1]))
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
                ids = frozenset(visit.id for visit in visits)
                for stops in with_every_choice_of_reloads(vehicle, visits):
                    if figures := route_figures(problem, vehicle, stops):
                        value = route_value(vehicle, figures, objective)
                        options[ids] = min(options.get(ids, math.inf), value)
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
