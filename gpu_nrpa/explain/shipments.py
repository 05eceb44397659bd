"""What stops a visit because of the other visit of its shipment."""

from collections.abc import Iterable

from ..model.problem import Problem
from ..model.records import Vehicle
from ..model.shipments import Shipment
from ..model.walk import walk

SHIPMENT = "shipment"  # This is the reason.


def role_of(shipment: Shipment, visit: str) -> str:
    """Like `its pickup V1`."""
    return f"its {'pickup' if visit == shipment.pickup else 'delivery'} {visit}"


def pair_obstacle(problem: Problem, shipment: Shipment, vehicles: Iterable[Vehicle]) -> str | None:
    """Why none of these vehicles can serve just the shipment's two visits, or None if one can."""
    pair = [problem.visit_or_blank(shipment.pickup), problem.visit_or_blank(shipment.delivery)]
    nearest = None
    for vehicle in vehicles:
        faults = walk(problem, vehicle, pair)[1]
        if not faults:
            return None
        nearest = nearest or faults[0].message
    both = f"{shipment.pickup} and then {shipment.delivery}"
    return f"with only {both} in its route, {nearest}" if nearest else f"no one vehicle may serve {both}"
