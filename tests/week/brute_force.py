"""An oracle for links that shares no code with the product. It tries every share-out, order and window.

For each of those, the starts obey inequalities on their differences. Floyd and Warshall's algorithm
says whether they can all hold.
"""

import itertools
import math

import numpy as np

LEVELS = {"high": 1, "medium": 2, "low": 3}


def plans(visits, vehicles):
    """Each is a tuple of routes, one for each vehicle."""
    for owners in itertools.product(range(len(vehicles) + 1), repeat=len(visits)):
        shares = [[v for v, owner in zip(visits, owners) if owner == each] for each in range(len(vehicles))]
        yield from itertools.product(*map(itertools.permutations, shares))


def is_legal(problem, routes):
    route_of = {visit.id: number for number, route in enumerate(routes) for visit in route}
    for visit in problem.visits:
        if visit.after and visit.id in route_of and visit.after not in route_of:
            return False
        if visit.with_ and (visit.id in route_of) != (visit.with_ in route_of):
            return False
    for crew in crews(problem):
        own = [route_of[visit] for visit in crew if visit in route_of]
        if len(set(own)) < len(own):
            return False
    for vehicle, route in zip(problem.vehicles, routes):
        if any(not visit.skills <= vehicle.skills for visit in route):
            return False
    choices = [
        itertools.product(visit.windows or [visit.window], sides_of_break(vehicle))
        for vehicle, route in zip(problem.vehicles, routes)
        for visit in route
    ]
    return any(has_times(problem, routes, choice) for choice in itertools.product(*choices))


def crews(problem):
    found = [{visit.id} for visit in problem.visits]
    for visit in [visit for visit in problem.visits if visit.with_]:
        joined = [crew for crew in found if crew & {visit.id, visit.with_}]
        found = [crew for crew in found if crew not in joined] + [set().union(*joined)]
    return found


def sides_of_break(vehicle):
    """Whether a visit comes after the fixed break."""
    return (False, True) if vehicle.break_ else (False,)


def has_times(problem, routes, choice):
    served = [visit for route in routes for visit in route]
    number = {visit.id: place for place, visit in enumerate(served, 1)}  # 0 is midnight.
    least = np.full(
        (len(served) + 1,) * 2, -math.inf
    )  # The second starts at least this long after the first.
    np.fill_diagonal(least, 0)

    def require(first, second, minutes):
        least[first, second] = max(least[first, second], minutes)

    choices = iter(choice)
    for vehicle, route in zip(problem.vehicles, routes):
        off, on = vehicle.break_ or (math.inf, math.inf)
        last, here, busy, was_after = 0, vehicle.start, vehicle.shift[0], False
        for visit in route:
            (opens, closes), is_after = next(choices)
            own = number[visit.id]
            pause = on - off if is_after and not was_after else 0
            require(last, own, busy + problem.durations[here, visit.location] + pause)
            require(0, own, max(opens, on) if is_after else opens)
            require(own, 0, visit.duration - (closes if is_after else min(closes, off)))
            last, here, busy, was_after = own, visit.location, visit.duration, is_after
        if route:  # A shift ends long after its break, so a trip home from before it is in time.
            require(last, 0, busy + problem.durations[here, vehicle.end] - vehicle.shift[1])
    for visit in served:
        if visit.with_:
            require(number[visit.with_], number[visit.id], 0)
            require(number[visit.id], number[visit.with_], 0)
        if visit.after:
            before = served[number[visit.after] - 1].duration
            require(number[visit.after], number[visit.id], before + visit.gap[0])
            require(number[visit.id], number[visit.after], -before - visit.gap[1])
    for middle in range(len(least)):
        least = np.maximum(least, least[:, [middle]] + least[[middle], :])
    return not (least.diagonal() > 1e-9).any()


def figures(problem, routes):
    """The missed visits at each of the five levels, and the cost."""
    served = {visit.id for route in routes for visit in route}
    missed = [LEVELS[visit.priority] for visit in problem.visits if visit.id not in served]
    cost = 0.0
    for vehicle, route in zip(problem.vehicles, routes):
        places = [vehicle.start, *(visit.location for visit in route), vehicle.end]
        km = sum(problem.distances[leg] for leg in itertools.pairwise(places))
        cost += vehicle.fixed_cost + km if route else 0
    return (*map(missed.count, range(1, 6)), cost)


def optimum(problem):
    ranked = sorted(plans(problem.visits, problem.vehicles), key=lambda routes: figures(problem, routes))
    return next(figures(problem, routes) for routes in ranked if is_legal(problem, routes))
