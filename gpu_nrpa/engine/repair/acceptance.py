"""Temperatures and penalties, turned from units of cost into the integers that a round reads."""

from ..arrays import NEVER
from ..rules import route
from .node_arrays import RepairData
from .params import TEMPERATURE_BITS, Acceptance

# These limits are in integer units of cost. They keep a plan's value within 64 bits.
MAX_TEMPERATURE = 2**40
MAX_UNSERVED_PENALTIES = 2**61  # This is for all the visits together.
MAX_ABSENCE_PENALTY = 2**20


def annealing(
    data: RepairData,
    rounds: int,
    first: float,
    last: float,
    unserved_penalty: float,
    absence_penalty: float = 0.0,
) -> Acceptance:
    """Cool from the `first` temperature to the `last`.

    `unserved_penalty` is for the visit of least weight.
    """
    scale = data.cost_scale
    first = min(first * scale, MAX_TEMPERATURE) * 2**TEMPERATURE_BITS
    last = min(last * scale, MAX_TEMPERATURE) * 2**TEMPERATURE_BITS
    weights = data.visits["weight"]
    least_weight = int(weights.min(where=weights > 0, initial=max(weights.max(), 1)))
    most_per_weight = MAX_UNSERVED_PENALTIES // max(1, int(weights.sum()))
    return Acceptance(
        temperature=int(first),
        cooling=int((first - last) / rounds),
        unserved_penalty=int(min(unserved_penalty * scale / least_weight, most_per_weight)),
        absence_penalty=int(min(absence_penalty * scale, MAX_ABSENCE_PENALTY)),
    )


def costliest_single_route(data: RepairData) -> float:
    """An upper bound on the cost of a route with one visit."""
    longest = int(data.profile_distance.max(initial=data.distance.max()))
    cost = (int(data.vehicles["fixed_cost"].max()) + 2 * longest) / data.cost_scale
    if data.has_time_costs:
        travel = data.profile_travel if data.uses.mixed_fleet else data.travel
        driving = 2 * int(travel.max(where=travel < NEVER, initial=0))
        work = (
            driving + int(data.own_service.max(initial=data.service.max())) + int(data.setup.max(initial=0))
        )
        cost += max(
            route.time_cost(record, driving, work, work + record["break_length"], 0) for record in data.types
        )
    cost += float(data.types["unit_surcharge"].max()) * int(data.surcharge.max(initial=0))
    return cost
