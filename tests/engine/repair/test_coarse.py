"""The 16-bit bounds of an insertion's scan never rule out a position that could win."""

import numpy as np
import pytest

from gpu_nrpa.engine.repair import coarse
from gpu_nrpa.engine.repair.costs import MAX_EDGE, SHARE_BITS

WHOLE = 1 << SHARE_BITS
SHIFTS = (coarse.DISTANCE_SHIFT, coarse.DISTANCE_SHIFT + coarse.TIME_COST_SHIFT)


def bound_of(there, back, split_cost, share, shift):
    entry = int(coarse.coarse_distances(np.array([[0, there], [there, 0]]), 1)[0, 1])
    to_next = min(back, coarse.MAX_DISTANCE_TO_NEXT) >> coarse.DISTANCE_SHIFT
    cost = min(entry + to_next, coarse.MAX_ENTRY) * coarse.coarse_share.py_func(share, shift) >> 16
    return cost - coarse.rounded_up.py_func(split_cost, shift)


@pytest.mark.parametrize("shift", SHIFTS)
@pytest.mark.parametrize("share", [0, 1, WHOLE // 1000, WHOLE // 3, WHOLE])
def test_a_position_passes_at_its_own_cost(share, shift):
    random = np.random.default_rng(share)
    for _ in range(2000):
        there, back, split = (int(MAX_EDGE ** random.random()) for _ in range(3))
        # One route in five is empty, and `split` is then the cost of opening it.
        split_cost = -split if random.random() < 0.2 else split * share >> SHARE_BITS
        cost = (there * share >> SHARE_BITS) + (back * share >> SHARE_BITS) - split_cost
        bound = bound_of(there, back, split_cost, share, shift)
        assert -(2**15) <= bound <= coarse.coarse_limit.py_func(cost, shift) < coarse.MAX_COARSE


@pytest.mark.parametrize("shift", SHIFTS)
@pytest.mark.parametrize("share", [WHOLE // 3, WHOLE])
def test_a_detour_that_is_a_tenth_longer_does_not(share, shift):
    edge = 2**22
    limit = coarse.coarse_limit.py_func(2 * edge * share >> SHARE_BITS, shift)
    assert bound_of(edge * 11 // 10, edge * 11 // 10, 0, share, shift) > limit
