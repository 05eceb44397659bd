"""Random problems with the rules on goods and vehicles. Every time is a multiple of 5 minutes."""

from dataclasses import replace

import numpy as np

from gpu_nrpa import Problem, Shipment
from gpu_nrpa.model.delays import DelayedVisit

from ..problems import random_problem


def fives(random, low, high):
    return 5 * int(random.integers(low // 5, high // 5))


def some(random, items, share):
    """Never none of them, so that a rule is sure to be in use."""
    sure = random.integers(len(items))
    return [item for place, item in enumerate(items) if place == sure or random.random() < share]


def changed(records, chosen, change):
    return [replace(record, **change(record)) if record in chosen else record for record in records]


def with_visits(problem, random, share, change):
    return problem.replace(visits=changed(problem.visits, some(random, problem.visits, share), change))


def with_vehicles(problem, random, share, change):
    return problem.replace(vehicles=changed(problem.vehicles, some(random, problem.vehicles, share), change))


def own_durations(problem, random):
    def change(_):
        names = some(random, list(problem.vehicle_index), 0.4)
        return {"duration_by_vehicle": {name: fives(random, 0, 70) for name in names}}

    return with_visits(problem, random, 0.6, change)


def preferences(problem, random):
    def change(_):
        names = some(random, list(problem.vehicle_index), 0.2)
        return {"preferred_vehicles": names, "preference_cost": float(random.choice([2.5, 20, 90]))}

    return with_visits(problem, random, 0.6, change)


def exclusions(problem, random):
    def change(visit):
        names = some(random, list(problem.vehicle_index), 0.1)
        return {"excluded_vehicles": set(names) - {visit.vehicle, *visit.preferred_vehicles}}

    return with_visits(problem, random, 0.3, change)


def setups(problem, random):
    """Many visits move to a depot, or to the location of the first."""

    def change(visit):
        location = random.choice([0, *[problem.visits[0].location] * 3, visit.location])
        names = some(random, list(problem.vehicle_index), 0.2) if random.random() < 0.3 else []
        own = {name: fives(random, 0, 40) for name in names}
        return {"setup": fives(random, 5, 40), "setup_by_vehicle": own, "location": int(location)}

    return with_visits(problem, random, 0.8, change)


def profiles(problem, random):
    def matrices():
        km = random.integers(0, 400, problem.distances.shape) / 10
        minutes = np.where(random.random(km.shape) < 0.05, np.inf, 10 * random.integers(0, 5, km.shape))
        return {"distances": km, "durations": minutes}

    problem = problem.replace(profiles={"bike": matrices(), "foot": matrices()})
    return with_vehicles(problem, random, 0.4, lambda _: {"profile": str(random.choice(["bike", "foot"]))})


def speed_factors(problem, random):
    """The trips of a profile are multiples of 10 minutes, so they may be halved."""
    return with_vehicles(
        problem, random, 0.4, lambda vehicle: {"speed_factor": 2 if vehicle.profile else 0.5}
    )


def pickups(problem, random):
    return with_visits(problem, random, 0.5, lambda _: {"pickup": {"s0": int(random.integers(1, 6)) / 2}})


def shipments(problem, random):
    """Most of their visits lose their skills and pins, and some their windows, or few would be served."""
    ids = random.permutation(list(problem.visit_index)).tolist()
    pairs = some(random, list(zip(ids[::2], ids[1::2])), 0.6)
    made = [Shipment(*pair, {"s0": int(random.integers(0, 4)) / 2}) for pair in pairs]
    problem = problem.replace(shipments=made)

    def change(visit):
        if visit.id not in problem.shipment_of:
            return {}
        return {"skills": (), "vehicle": None} | (
            {"window": (None, None), "windows": None} if random.random() < 0.5 else {}
        )

    return with_visits(problem, random, 0.85, change)


def break_lists(problem, random):
    def change(vehicle):
        breaks = []
        opens = vehicle.shift[0] + fives(random, -40, 60)
        for _ in range(random.integers(1, 4)):
            minutes = fives(random, 5, 35)
            window = (opens, opens + minutes + fives(random, 0, 35))
            second = (window[1] + 20, window[1] + 25 + minutes)
            forms = [(opens, opens + minutes), {"window": window}, {"windows": [window, second]}]
            form = forms[random.integers(3)]
            breaks.append(form | {"duration": minutes} if isinstance(form, dict) else form)
            opens += minutes + fives(random, 0, 90)
        return {"break_": None, "breaks": breaks}

    return with_vehicles(problem, random, 0.8, change)


def max_loads(problem, random):
    def change(vehicle):
        first, *others = vehicle.breaks or [{"duration": 20, "window": (540, 640)}]
        if not isinstance(first, dict):
            first = {"duration": first[1] - first[0], "window": first}
        return {
            "break_": None,
            "breaks": [first | {"max_load": {"s0": int(random.integers(4)) / 2}}, *others],
        }

    return with_vehicles(problem, random, 0.5, change)


def reloads(problem, random):
    """The vehicles are small, and most visits need some of the stock."""

    def change(vehicle):
        reload = {"location": int(random.choice([vehicle.start, 1])), "duration": fives(random, 0, 25)}
        most = [None, None, 1][random.integers(3)]
        return {"reload": reload | {"max": most}, "capacity": {**vehicle.capacity, "s0": 2}}

    problem = with_visits(problem, random, 0.7, lambda _: {"demand": {"s0": int(random.integers(2, 5)) / 2}})
    return with_vehicles(problem, random, 0.8, change)


def releases(problem, random):
    opens = min(vehicle.shift[0] for vehicle in problem.vehicles)
    return with_visits(problem, random, 0.4, lambda _: {"release": opens + fives(random, 0, 240)})


def delays(problem, random):
    def delayed(visit):
        return DelayedVisit(
            **vars(visit),
            service_share=float(random.choice([0, 0.3, 0.6])),
            trip_share=float(random.choice([0.2, 0.5])),
            extra_delay=fives(random, 0, 25),
            real_closes=tuple(closes + fives(random, 0, 15) for _, closes in visit.all_windows),
        )

    return problem.replace(visits=[delayed(v) if random.random() < 0.9 else v for v in problem.visits])


RULES = {
    "duration_by_vehicle": own_durations,
    "preferred_vehicles": preferences,
    "excluded_vehicles": exclusions,
    "setup": setups,
    "profile": profiles,
    "speed_factor": speed_factors,
    "pickup": pickups,
    "shipments": shipments,
    "breaks": break_lists,
    "max_load": max_loads,
    "reload": reloads,
    "release": releases,
}
ENGINE_RULES = RULES | {"delays": delays}  # No file has delays, and the checker does not know them.


def problem_with(rules, seed, visits, vehicles=None, extended=True):
    """It has the older rules too: the paper's, or all of them if it is `extended`."""
    problem = random_problem(seed, visits, vehicles, stocks=1 + seed % 2, extended=extended)
    if not extended:
        problem = _on_fives(problem)
    random = np.random.default_rng([seed, visits, 1])
    for rule in rules:
        problem = ENGINE_RULES[rule](problem, random)
    return problem


def _on_fives(problem):
    def rounded(interval):
        return interval and tuple(5 * np.round(np.divide(interval, 5)))

    visits = [replace(visit, window=rounded(visit.window)) for visit in problem.visits]
    fleet = [
        replace(each, shift=rounded(each.shift), break_=rounded(each.break_)) for each in problem.vehicles
    ]
    return Problem(visits, fleet, problem.distances, 5 * np.ceil(problem.durations / 5))
