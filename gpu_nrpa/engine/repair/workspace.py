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
    # The scan first tries the positions under a visit's recent cost of insertion. This changes no result.
    cost_estimates: NDArray[np.int32]  # [visit]
    blinks: NDArray[np.int64]
    thresholds: NDArray[np.int32]
    keys: NDArray[np.int32]  # the sort keys of the visits to insert
    absences: NDArray[np.int32]  # [visit] the number of rounds after which the visit was absent
    ruined: NDArray[np.int32]  # [vehicle] whether this playout has cut into its route
    string: NDArray[np.int32]  # room for two routes' visits
    # These two are empty unless a device is being modelled.
    work_prices: NDArray[np.int64]  # [unit of work]
    slowest_work: NDArray[np.int64]  # [round] the priced work of its slowest playout


def workspace_for(data: RepairData, blink_rate: float) -> Workspace:
    visits = len(data.visits)
    slots = padded(len(data.vehicles), INT32_LANES)
    return Workspace(
        rng=np.zeros(2, np.int64),
        has_capacity=aligned(slots, np.int32),
        bounds=aligned(data.travel.shape[1] + BLINK_WORD, np.int16, MAX_COARSE),
        cost_estimates=np.zeros(visits, np.int32),
        blinks=blink_table(blink_rate),
        thresholds=threshold_table(),
        keys=np.zeros(visits, np.int32),
        absences=np.zeros(visits, np.int32),
        ruined=aligned(slots, np.int32),
        string=np.zeros(visits, np.int32),
        work_prices=np.zeros(0, np.int64),
        slowest_work=np.zeros(0, np.int64),
    )
