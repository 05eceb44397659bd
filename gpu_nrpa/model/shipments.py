"""Shipments: two visits that one vehicle serves in order, with goods aboard between them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ..errors import InputError, error_context, quoted, suggestion
from .constants import DONE
from .fields import Form, declare, fields_of, normalise
from .people import is_among, meets_pin
from .records import Visit

if TYPE_CHECKING:
    from .problem import Problem


@dataclass(frozen=True)
class Shipment:
    """One vehicle serves both visits, the pickup first, or neither is served.

    Args:
        pickup: The id of the visit at which the load comes aboard.
        delivery: The id of the visit at which it is unloaded.
        load: What is aboard between them, of each stock. With none, the shipment only orders its visits.

    Raises:
        InputError: If a value is wrong.
    """

    pickup: str = field(metadata=declare(Form.NAME))
    delivery: str = field(metadata=declare(Form.NAME))
    load: Mapping[str, float] = field(default_factory=dict, metadata=declare(Form.STOCKS))

    def __post_init__(self) -> None:
        normalise(self)
        if self.pickup == self.delivery:
            raise InputError(f"{quoted(self.pickup)} is both its pickup and its delivery")

    def added_to(self, amounts: Mapping[str, float]) -> dict[str, float]:
        """The sum of its load and some other amounts.

        Args:
            amounts: By stock.
        """
        return {
            stock: amounts.get(stock, 0) + self.load.get(stock, 0) for stock in sorted({*amounts, *self.load})
        }

    def other(self, visit: str) -> str:
        """The id of its other visit.

        Args:
            visit: The id of one of its two.
        """
        return self.delivery if visit == self.pickup else self.pickup


def to_shipments(given: Any, visits: Collection[str]) -> tuple[Shipment, ...]:
    """Each may also be a mapping with a shipment's keys."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"shipments: expected a list, found {quoted(given)}")
    shipments = []
    first_use: dict[str, int] = {}
    for position, item in enumerate(given):
        with error_context(f"shipments[{position}]"):
            shipments.append(shipment := _to_shipment(item))
            for key, visit in (("pickup", shipment.pickup), ("delivery", shipment.delivery)):
                if visit not in visits:
                    raise InputError(f"{key}: there is no visit {quoted(visit)}")
                if first_use.setdefault(visit, position) != position:
                    raise InputError(f"{key}: {quoted(visit)} is in shipments[{first_use[visit]}] too")
    return tuple(shipments)


def _to_shipment(item: Any) -> Shipment:
    if isinstance(item, Shipment):
        return item
    if not isinstance(item, Mapping):
        raise InputError(f"expected the keys pickup and delivery, found {quoted(item)}")
    keys = [each.key for each in fields_of(Shipment)]
    for key in item.keys() - set(keys):
        raise InputError(f"unknown key {quoted(key)}; {suggestion(str(key), keys)}")
    for key in [key for key in ("pickup", "delivery") if item.get(key) is None]:
        raise InputError(f"the key {key!r} is missing")
    return Shipment(**{key: value for key, value in item.items() if value is not None})


def still_to_plan(
    problem: "Problem", visits: Sequence[Visit], aboard: Collection[str] = ()
) -> tuple[list[Visit], list[Shipment]]:
    """Of the open `visits`, those that can still be served, and the shipments among them.

    A visit is left out if the other of its shipment is closed, unless that is a pickup that has been made.
    Then its goods are `aboard` a vehicle that the caller knows; or else, if it is done, aboard from the
    start.
    """
    shipments = problem.shipments
    done = {visit.id: visit for visit in problem.visits if visit.status == DONE}
    kept = {visit.id: visit for visit in visits}
    whole = [each for each in shipments if each.pickup in kept and each.delivery in kept]
    for shipment in shipments:
        if shipment.delivery not in kept:
            kept.pop(shipment.pickup, None)
        elif shipment.pickup not in kept and shipment.pickup not in aboard:
            delivery = _after_done_pickup(shipment, kept[shipment.delivery], done.get(shipment.pickup))
            if delivery:
                kept[delivery.id] = delivery
            else:
                del kept[shipment.delivery]
    return list(kept.values()), whole


def _after_done_pickup(shipment: Shipment, delivery: Visit, pickup: Visit | None) -> Visit | None:
    """The delivery as a visit of its own, or None if no vehicle could make it."""
    if pickup is None:
        return None
    carrier = pickup.vehicle or delivery.vehicle
    if carrier and delivery.vehicle and meets_pin(delivery.vehicle, carrier):
        carrier = delivery.vehicle
    if carrier and (
        not meets_pin(carrier, delivery.vehicle) or is_among(carrier, delivery.excluded_vehicles)
    ):
        return None
    return replace(delivery, vehicle=carrier, demand=shipment.added_to(delivery.demand))
