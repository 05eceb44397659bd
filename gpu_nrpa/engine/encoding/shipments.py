"""Shipments as pairs of columns."""

from ...model.problem import Problem
from ...model.records import Visit
from ..arrays import ProblemArrays

# With no more visits than this, playouts try every order in any case. They then do not look ahead, for a best
# route may deliver in an order that looking ahead would rule out.
MOST_VISITS_WITHOUT_LOOKING_AHEAD = 12


def with_shipments(data: ProblemArrays, problem: Problem, visits: list[Visit]) -> ProblemArrays:
    """A type may serve both visits of a shipment or neither. One whose partner is no column is ruled out."""
    column_of = {visit.id: column for column, visit in enumerate(visits)}
    for column, visit in enumerate(visits):
        if shipment := problem.shipment_of.get(visit.id):
            other = column_of.get(shipment.other(visit.id))
            if other is None:
                data.latest[:, column] = -1
                continue
            (data.delivery_of if visit.id == shipment.pickup else data.pickup_of)[column] = other
            data.latest[data.latest[:, other] < 0, column] = -1
    return data._replace(has_shipments=1, looks_ahead=int(len(visits) > MOST_VISITS_WITHOUT_LOOKING_AHEAD))
