"""The shared memory that a repair search takes on a device: the layout of `kernels/repair_plan.cuh`.

A batch is cut to fit a fixed allowance, on every back end, so that the CPU can replay any device's run.
"""

from ..arrays import ProblemArrays, padded
from .linked_plan import ROUTE_TOTALS, TOTALS
from .node_arrays import VEHICLE

MAX_BATCH = 16  # A block has at most this many warps.
BYTES_PER_PLAYOUT = 4096  # With this allowance, a full batch fits the 64 KiB of any card since sm_70.
ALIGNMENT = 16
POSITION_BYTES = 16
RESTED_BYTES = 8
OFFER_BYTES = 16
CANDIDATE_BYTES = 16


def shared_bytes(problem: ProblemArrays, node_slots: int, vehicle_slots: int, batch: int) -> int:
    def total(*sizes: int) -> int:
        return sum(padded(size, ALIGNMENT) for size in sizes)

    has_route_rules = problem.types["has_route_rules"].any()
    plan = total(
        TOTALS.itemsize,
        node_slots * POSITION_BYTES,
        node_slots * RESTED_BYTES if problem.extended else 0,
        vehicle_slots * ROUTE_TOTALS.itemsize if has_route_rules else 0,
        vehicle_slots * problem.dimension_count * 4,  # free capacities
        node_slots * 2,  # predecessors
        node_slots * 2,  # the absent list
        vehicle_slots * 2,  # sizes
    )
    scratch = max(node_slots * 4, vehicle_slots * OFFER_BYTES)
    tables = total(TOTALS.itemsize, vehicle_slots * VEHICLE.itemsize, node_slots * 2)
    return tables + plan + batch * (CANDIDATE_BYTES + plan + scratch)


def fitting_batch(problem: ProblemArrays, node_slots: int, vehicle_slots: int, batch: int) -> int:
    batch = min(batch, MAX_BATCH)
    allowance = batch * BYTES_PER_PLAYOUT
    while batch > 1 and shared_bytes(problem, node_slots, vehicle_slots, batch) > allowance:
        batch -= 1
    return batch
