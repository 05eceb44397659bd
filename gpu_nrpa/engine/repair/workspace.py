"""One thread's working memory for repair playouts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import aligned, padded
from ..jit.simd import INT32_LANES
from .coarse import MAX_COARSE
from .node_arrays import RepairData
from .rng import BLINK_WORD, Rng, blink_table, threshold_table


class Workspace(NamedTuple):
    rng: Rng
    has_capacity: NDArray[np.int32]  # [vehicle] whether the vehicle has room for the visit being inserted
    bounds: NDArray[np.int16]  # [position] a lower bound on the detour to that visit: see `scan`
    shortlist: NDArray[np.int64]  # Under route rules, these wait to be evaluated, with their bounds.
    # These three are empty except under the walk's rules.
    positions: NDArray[np.int16]  # those that the scan has let through
    delivery_costs: NDArray[np.int32]  # [position] the detour to the delivery of the shipment being inserted
    least_delivery_costs: NDArray[np.int32]  # [vehicle] the least of those in its route
    blinks: NDArray[np.int64]
    thresholds: NDArray[np.int32]
    keys: NDArray[np.int32]  # the sort keys of the visits to insert
    absences: NDArray[np.int32]  # [visit] the number of rounds after which the visit was absent
    ruined: NDArray[np.int32]  # [vehicle] whether this playout has cut into its route
    string: NDArray[np.int32]  # room for two routes' visits, or for their unsorted keys
    route_nodes: NDArray[np.int32]  # [place] one route, from its depot back to its depot
    places: NDArray[np.int32]  # [node] its place in that list


def workspace_for(data: RepairData, blink_rate: float) -> Workspace:
    visits = len(data.visits)
    slots = padded(len(data.vehicles), INT32_LANES)
    walked = len(data.travel) + 1 if data.uses.walk_rules else 0
    return Workspace(
        rng=np.zeros(2, np.int64),
        has_capacity=aligned(slots, np.int32),
        bounds=aligned(data.travel.shape[1] + BLINK_WORD, np.int16, MAX_COARSE),
        shortlist=np.zeros(data.travel.shape[1] + 2 * walked, np.int64),
        positions=np.zeros(walked, np.int16),
        delivery_costs=np.zeros(walked, np.int32),
        least_delivery_costs=np.zeros(len(data.vehicles) if walked else 0, np.int32),
        blinks=blink_table(blink_rate),
        thresholds=threshold_table(),
        keys=np.zeros(visits, np.int32),
        absences=np.zeros(visits, np.int32),
        ruined=aligned(slots, np.int32),
        string=np.zeros(visits + INT32_LANES, np.int32),
        route_nodes=np.zeros(visits + 2, np.int32),
        places=np.zeros(len(data.travel), np.int32),
    )
