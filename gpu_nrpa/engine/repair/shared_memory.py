"""The memory that a repair playout takes on a device: the layout of `kernels/repair_plan.cuh`.

Every back end counts playouts against one fixed allowance, so that the CPU can replay any device's run.
"""

from ..arrays import LANES, ProblemArrays, padded
from .linked_plan import ROUTE_TOTALS, TOTALS
from .params import MAX_WAITING

BYTES_PER_PLAYOUT = 4096
PLAYOUTS_PER_MULTIPROCESSOR = 16  # With that allowance, these fit the 64 KiB of any card since sm_70.
ALLOCATION_UNIT = 256  # A device rounds a block's shared memory up to this.
ALIGNMENT = 16
NODE_BYTES = 16
RESTED_BYTES = 8
ROUTE_BYTES = 12
TESTED_TOGETHER = 3 * LANES  # These two are those of `list_where`.
TESTED_SPAN = 31 * LANES


def _total(*sizes: int) -> int:
    return sum(padded(size, ALIGNMENT) for size in sizes)


def _totals_bytes(problem: ProblemArrays) -> int:
    return ROUTE_TOTALS.itemsize if problem.keeps_totals else 0


def plan_bytes(problem: ProblemArrays, node_slots: int, vehicle_slots: int) -> int:
    return _total(
        node_slots * NODE_BYTES,
        node_slots * RESTED_BYTES if problem.extended else 0,
        vehicle_slots * ROUTE_BYTES,
        vehicle_slots * _totals_bytes(problem),
        vehicle_slots * problem.dimension_count * 4,  # free capacities
    )


def playout_bytes(problem: ProblemArrays, node_slots: int, vehicle_slots: int) -> int:
    """The shared memory of a block of `run_repair`."""
    waiting = MAX_WAITING * 2 + 4
    scratch = max(node_slots * 2, MAX_WAITING * 4)  # It holds a list of nodes, or the sort keys.
    used = plan_bytes(problem, node_slots, vehicle_slots) + _total(waiting, _totals_bytes(problem), scratch)
    # The test of positions reads whole blocks of nodes, and at least a group of them from each start.
    last_start = (node_slots - 1) // TESTED_SPAN * TESTED_SPAN
    return max(used, max(padded(node_slots), last_start + TESTED_TOGETHER) * NODE_BYTES)


def merge_bytes(node_slots: int, batch: int) -> int:
    """The shared memory of a block of `merge_playouts`."""
    return _total(2 * TOTALS.itemsize, node_slots * 4, node_slots * 2, node_slots, batch)


def fitting_playouts(problem: ProblemArrays, node_slots: int, vehicle_slots: int, playouts: int) -> int:
    """How many playouts of this size fit the allowance of `playouts`."""
    each = padded(playout_bytes(problem, node_slots, vehicle_slots), ALLOCATION_UNIT)
    fitting = min(PLAYOUTS_PER_MULTIPROCESSOR, PLAYOUTS_PER_MULTIPROCESSOR * BYTES_PER_PLAYOUT // each)
    return playouts * fitting // PLAYOUTS_PER_MULTIPROCESSOR
