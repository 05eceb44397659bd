"""The policy, the bias that is added to it, and the fixed-point scales of both."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit.decorators import jit_inline
from ..jit.simd import MULHI_BITS, Vector, mulhi_u16, vmax

FIXED_ONE = 256  # This stands for a weight of 1.

# With noise, and a bias of at most 90, these keep every draw inside int16.
MIN_WEIGHT = -32 * FIXED_ONE
MAX_WEIGHT = 64 * FIXED_ONE
ILLEGAL = -32768  # This logit is below every legal one.
MAX_DRAW = 32767

# A bias has three terms, each with its own bits of fraction. A term is a weight per coarse tick.
WAIT, SLACK, IDLE = range(3)
WAIT_BITS = 14
SLACK_BITS = MULHI_BITS
IDLE_BITS = 14


class Policy(NamedTuple):
    """The weights of one search, and how a move finds its own.

    A move's code is row × width + column. The first `fleet_rows` rows choose the vehicle type of the
    n-th route. Then come layers, with a row per origin. Each vehicle or each type has its own layer if its
    stride is not 0. With both strides 0, all vehicles share one layer.
    """

    weights: NDArray[np.int16]
    fleet_rows: int
    type_stride: int
    vehicle_stride: int
    # The terms count against WAITing, SLACK before a window closes, and an IDLE end of the shift.
    bias: NDArray[np.int32]


@jit_inline
def first_row(policy: Policy, vehicle_type: int, vehicle: int) -> int:
    return policy.fleet_rows + policy.type_stride * vehicle_type + policy.vehicle_stride * vehicle


@jit_inline
def visit_penalty(arrival: Vector, ready: Vector, latest: Vector, wait_bias: int, slack_bias: int) -> Vector:
    """The bias against each visit of a block, from coarse times."""
    start = vmax(arrival, ready)
    wait = (start - arrival) << (MULHI_BITS - WAIT_BITS)
    return mulhi_u16(wait, wait_bias) + mulhi_u16(latest - start, slack_bias)


@jit_inline
def end_penalty(spare_time: int, coarse_shift: int, idle_bias: int) -> int:
    """The bias against ending a route with time to spare."""
    return (spare_time >> coarse_shift) * idle_bias >> IDLE_BITS
