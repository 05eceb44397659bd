"""Encode a `Problem` as `ProblemArrays`.

Rounding never makes an illegal plan legal.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.constants import RELOAD
from ...model.limits import WHOLE_VEHICLES, WHOLE_VISITS
from ...model.people import is_among, meets_pin
from ...model.plan import Order
from ...model.problem import Problem
from ...model.records import Vehicle, Visit
from ..arrays import NO_VISIT, ProblemArrays, Routes, empty_arrays, padded, set_fleet
from ..reloads import first_reloads
from .distances import fill_costs
from .extended import Scales, fill_extended_rules
from .loads import fill_loads
from .numbering import Numbering, number
from .priorities import fill_priorities
from .reloads import fill_pools, reload_pools
from .rules import Rules, rules_in
from .scales import profile_numbers
from .shipments import with_shipments
from .surcharges import fill_surcharges
from .times import fill_times

COARSE_BITS = 14  # A coarse time has this many bits, so the sum of two fits int16.


@dataclass
class Encoding(Numbering):
    data: ProblemArrays

    def routes(self, order: Order) -> Routes:
        """Turn `order` into vehicle types and columns. Unknown and repeated ids are left out."""
        type_of = self.type_by_id()
        reloads = first_reloads(self.data)
        column_of = {visit.id: column for column, visit in enumerate(self.visits)}
        routes = []
        for vehicle, stops in order:
            if stops and vehicle is not None and vehicle in type_of:
                vehicle_type = type_of.pop(vehicle)
                columns = [
                    reloads[vehicle_type] if stop == RELOAD else column_of.pop(stop, NO_VISIT)
                    for stop in stops
                ]
                routes.append((vehicle_type, [column for column in columns if column != NO_VISIT]))
        return routes


def encode(problem: Problem, objective: str) -> Encoding:
    """The whole problem, which must have at least one visit and one vehicle."""
    if len(problem.visits) > WHOLE_VISITS or len(problem.vehicles) > WHOLE_VEHICLES:
        taker = "no problem with links may have" if problem.links else "only the algorithm `auto` takes"
        raise InputError(
            f"{taker} over {WHOLE_VISITS:,} visits or {WHOLE_VEHICLES:,} vehicles, "
            f"and this problem has {len(problem.visits):,} and {len(problem.vehicles):,}"
        )
    numbering = number(problem)
    data = arrays_for(problem, objective, rules_in(problem, objective, numbering), numbering)
    return Encoding(numbering.visits, numbering.fleet, data)


def arrays_for(
    problem: Problem,
    objective: str,
    rules: Rules,
    numbering: Numbering,
    allowed: NDArray[np.bool_] | None = None,
) -> ProblemArrays:
    """The arrays of the visits and the vehicles in `numbering`, which may be only some of the problem's.

    `allowed` is by vehicle type and visit. It can only forbid more than the rules do.
    """
    visits = numbering.visits
    types = [vehicles[0] for vehicles in numbering.fleet]
    count = len(visits)
    pools = reload_pools(problem, visits, numbering.fleet)
    stops = [*visits, *(pool.stop for pool in pools for _ in range(pool.size))]
    width = padded(max(len(stops) + 1, len(types)))
    scalars = {
        "minimises_vehicles": int(objective == "vehicles"),
        "windows_hold_service": int(problem.windows_bound == "service"),
        "has_reloads": int(problem.has_reloads),
        "has_releases": int(rules.has_releases),
        "has_delays": int(rules.has_delays),
        "uses": rules.uses,
    }
    profiles, profile_of = profile_numbers(types)
    data = empty_arrays(width, len(types), rules.sizes(len(profiles)), **scalars)
    if data.profile_count == 1:  # The one profile's matrices are the least too, so they are kept only once.
        data = data._replace(
            profile_travel=data.travel[np.newaxis], profile_distance=data.distance[np.newaxis]
        )
    data.types["profile"] = profile_of
    set_fleet(data, [len(vehicles) for vehicles in numbering.fleet])
    fill_priorities(data, visits)
    fits, stock_scales = fill_loads(data, problem, rules.loads, stops, types)
    distance_scale = fill_costs(data, problem, stops, types, objective)
    if data.extended:
        scales = Scales(distance_scale, stock_scales)
        horizon = fill_extended_rules(data, problem, stops, types, objective, scales, rules.shared_locations)
        fill_surcharges(data, visits, types, objective, problem.assignments)
    else:
        horizon = fill_times(data, problem, visits, types)
    if allowed is not None:
        fits[:, :count] &= allowed
    for vehicle_type, qualified in enumerate(_qualified(visits, types)):
        data.latest[vehicle_type, :count][~(qualified & fits[vehicle_type, :count])] = -1
    fill_pools(data, count, pools)
    if problem.shipments:
        data = with_shipments(data, problem, visits)
    return _with_coarse_times(data, horizon)


def _with_coarse_times(data: ProblemArrays, horizon: int) -> ProblemArrays:
    shift = max(0, horizon.bit_length() - COARSE_BITS)
    data.coarse_travel[:] = np.minimum(data.travel >> shift, 1 << COARSE_BITS)
    data.coarse_ready[:] = np.minimum(data.ready, horizon) >> shift
    data.coarse_latest[:] = data.latest >> shift
    return data._replace(coarse_shift=shift)


def _qualified(visits: list[Visit], types: list[Vehicle]) -> list[NDArray[np.bool_]]:
    """For each vehicle type, the visits that its skills, their pins and their exclusions allow."""
    # Few visits have distinct needs.
    needs: dict[tuple[frozenset[str], str | None, Collection[str]], int] = {}
    need_of = [
        needs.setdefault((frozenset(visit.skills), visit.vehicle, visit.excluded_vehicles), len(needs))
        for visit in visits
    ]
    need_numbers = np.array(need_of)
    qualified = []
    for vehicle in types:
        meets = [
            skills.issubset(vehicle.skills)
            and meets_pin(vehicle.id, pin)
            and not is_among(vehicle.id, excluded)
            for skills, pin, excluded in needs
        ]
        qualified.append(np.array(meets)[need_numbers])
    return qualified
