"""The checker's rule for shipments. It spans routes, so it is no part of the walk."""

from collections.abc import Collection, Iterator, Sequence

from .constants import DONE
from .people import meets_pin
from .plan import Route, Violation
from .problem import Problem
from .shipments import Shipment

Where = tuple[str, int]  # a vehicle's id, and a place in its route


def shipment_faults(problem: Problem, routes: Sequence[Route], past: Collection[str] = ()) -> list[Violation]:
    """Each fault is a served visit's. One in the `past`, or one that is done, has none."""
    if not problem.shipments:
        return []
    where = {stop.visit: (route.vehicle, place) for route in routes for place, stop in enumerate(route.stops)}
    faults = []
    for shipment in problem.shipments:
        pickup, delivery = where.get(shipment.pickup), where.get(shipment.delivery)
        for visit, message in _faults(problem, shipment, pickup, delivery):
            if visit not in past and problem.closed.get(visit) != DONE:
                faults.append(Violation("shipment", where[visit][0], visit, message))
    return faults


def _faults(
    problem: Problem, shipment: Shipment, pickup: Where | None, delivery: Where | None
) -> Iterator[tuple[str, str]]:
    first, second = shipment.pickup, shipment.delivery
    if pickup and not delivery:
        yield first, f"{pickup[0]} picks up at {first}, but does not deliver to {second}"
    elif delivery and not pickup:
        done = problem.visit_or_blank(first)
        if done.status != DONE or not meets_pin(delivery[0], done.vehicle):
            yield second, f"{delivery[0]} delivers to {second}, but has not picked up at {first}"
    elif pickup and delivery and pickup[0] != delivery[0]:
        yield second, f"{delivery[0]} delivers to {second}, but it is {pickup[0]} that picks up at {first}"
        yield first, f"{pickup[0]} picks up at {first}, but it is {delivery[0]} that delivers to {second}"
    elif pickup and delivery and delivery < pickup:
        yield second, f"{delivery[0]} delivers to {second} before it picks up at {first}"
