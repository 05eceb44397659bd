"""The unit of temperatures and penalties."""

from statistics import median_high

from ...engine.arrays import ProblemArrays, Routes
from ...engine.rules import route
from ...engine.rules.evaluate import route_costs

LEAST_EDGE_COST = 1e-9  # A temperature cannot be 0.


def median_edge_cost(data: ProblemArrays, routes: Routes) -> float:
    """The mean cost of driving an edge, in the median route.

    Where driving is free, the routes' whole costs set the scale instead.
    """
    edges = [len(visits) + 1 for _, visits in routes]
    driving_costs = [_driving_cost(data, vehicle_type, visits) for vehicle_type, visits in routes]
    costs = driving_costs if any(driving_costs) else route_costs(data, routes)
    per_edge = [cost / count for cost, count in zip(costs, edges) if cost > 0]
    return float(median_high(per_edge)) if per_edge else LEAST_EDGE_COST


def _driving_cost(data: ProblemArrays, vehicle_type: int, visits: list[int]) -> float:
    """What the route's kilometres and its hours at the wheel add to the cost of its services."""
    record = data.types[vehicle_type]
    edges = ([data.width + vehicle_type, *visits[:-1]], visits)
    distance = int(data.distance[edges].sum()) + int(data.distance_to_end[vehicle_type, visits[-1]])
    cost = route.distance_cost(record, distance) - record["fixed_cost"]
    if record["has_route_rules"]:
        driving = int(data.travel[edges].sum()) + int(data.travel_to_end[vehicle_type, visits[-1]])
        service = int(data.service[visits].sum())
        cost += route.time_cost(record, driving, service + driving, service + driving, 0)
        cost -= route.time_cost(record, 0, service, service, 0)
    return cost
