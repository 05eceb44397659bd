"""The rules on goods and vehicles, added to a made-up day."""

from dataclasses import replace

import numpy as np

from .model.problem import Problem
from .model.records import Visit
from .model.shipments import Shipment


def with_goods_rules(day: Problem, random: np.random.Generator) -> Problem:
    """Each step gives a few of the day's visits or vehicles one more rule."""
    for add_rule in (
        _with_juniors,
        _with_preferences,
        _with_setups,
        _with_other_speeds,
        _with_pickups,
        _with_shipments,
        _with_more_breaks,
        _with_reloads,
    ):
        day = add_rule(day, random)
    return day


def _nearby_vehicles(day: Problem, location: int, count: int, random: np.random.Generator) -> list[str]:
    """A few of those that start nearest, out of a sample of the fleet."""
    sample = [day.vehicles[index] for index in dict.fromkeys(random.integers(len(day.vehicles), size=16))]
    km = day.travel.distances[[vehicle.start for vehicle in sample], [location] * len(sample)]
    return [sample[place].id for place in np.argsort(km, kind="stable")[:count]]


def _with_juniors(day: Problem, random: np.random.Generator) -> Problem:
    """Some technicians are new to some kinds of work, and take half as long again."""
    visits = []
    for visit in day.visits:
        juniors = _nearby_vehicles(day, visit.location, 2, random) if random.random() < 0.3 else []
        visits.append(replace(visit, duration_by_vehicle=dict.fromkeys(juniors, 1.5 * visit.duration)))
    return day.replace(visits=visits)


def _with_preferences(day: Problem, random: np.random.Generator) -> Problem:
    """Some customers ask for the technician whom they know, and a few refuse one."""
    visits = []
    for visit in day.visits:
        draw = 1 if visit.vehicle else random.random()
        named = _nearby_vehicles(day, visit.location, 1, random) if draw < 0.2 else []
        if draw < 0.15:
            visits.append(replace(visit, preferred_vehicles=named, preference_cost=20))
        else:
            visits.append(replace(visit, excluded_vehicles=named))
    return day.replace(visits=visits)


def _with_setups(day: Problem, random: np.random.Generator) -> Problem:
    """Some visits are in the same block of flats as the one before. Getting in takes ten minutes."""
    visits = list(day.visits)
    for index in range(1, len(visits), 9):
        visits[index - 1] = replace(visits[index - 1], setup=10)
        visits[index] = replace(visits[index], setup=10, location=visits[index - 1].location)
    return day.replace(visits=visits)


def _with_other_speeds(day: Problem, random: np.random.Generator) -> Problem:
    """Some vans are slow. If the day has matrices, some technicians ride cargo bikes, at 18 km/h."""
    fleet = list(day.vehicles)
    fleet[2::6] = [replace(vehicle, speed_factor=0.8) for vehicle in fleet[2::6]]
    if not day.given_matrices:
        return day.replace(vehicles=fleet)
    fleet[5::6] = [replace(vehicle, profile="bike", cost_per_km=0.1) for vehicle in fleet[5::6]]
    km = (0.9 * day.distances).round(1)
    return day.replace(
        vehicles=fleet, profiles={"bike": {"distances": km, "durations": np.ceil(km * 60 / 18)}}
    )


def _with_pickups(day: Problem, random: np.random.Generator) -> Problem:
    """Old meters come back in the van, from where they are replaced and from some other visits."""
    visits = []
    for visit in day.visits:
        meters = visit.demand.get("meters", 0) or 2 * (random.random() < 0.1)
        visits.append(replace(visit, pickup={"meters": meters}))
    return day.replace(visits=visits)


def _with_shipments(day: Problem, random: np.random.Generator) -> Problem:
    """Some visits need a part, which the technician first collects from a depot."""
    visits = list(day.visits)
    shipments = []
    for index in range(4, len(visits) - 1, 12):
        delivery = visits[index + 1]
        (nearby,) = _nearby_vehicles(day, delivery.location, 1, random)
        depot = day.vehicles[day.vehicle_index[nearby]].start
        visits[index] = Visit(visits[index].id, depot, 5, priority=delivery.priority)
        shipments.append(Shipment(visits[index].id, delivery.id, {"breakers": 2}))
    return day.replace(visits=visits, shipments=shipments)


def _with_more_breaks(day: Problem, random: np.random.Generator) -> Problem:
    """Some technicians also have a coffee break, and a call with the office at a fixed time."""
    coffee = {"duration": 15, "windows": [(540, 585), (615, 660)]}
    fleet = list(day.vehicles)
    fleet[::3] = [vehicle.replace(breaks=[coffee, vehicle.break_, (960, 970)]) for vehicle in fleet[::3]]
    return day.replace(vehicles=fleet)


def _with_reloads(day: Problem, random: np.random.Generator) -> Problem:
    """Some vans are small, and go back for more. Some parts reach the depot only during the morning."""
    fleet = list(day.vehicles)
    for index in range(1, len(fleet), 3):
        capacity = {stock: amount // 2 for stock, amount in fleet[index].capacity.items()}
        fleet[index] = replace(fleet[index], capacity=capacity, reload={"duration": 10, "max": 2})
    visits = []
    for visit in day.visits:
        is_late = visit.demand and visit.all_windows[-1][1] >= 840 and random.random() < 0.15
        visits.append(replace(visit, release=600) if is_late else visit)
    return day.replace(visits=visits, vehicles=fleet)
