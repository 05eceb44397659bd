"""The 16-bit bounds of an insertion's scan never rule out a position that could win."""

import numpy as np
import pytest

from gpu_nrpa.engine.repair import coarse
from gpu_nrpa.engine.repair.costs import MAX_EDGE, SHARE_BITS

WHOLE = 1 << SHARE_BITS


@pytest.mark.parametrize("min_share", [0, 1, WHOLE // 1000, WHOLE // 3, WHOLE])
def test_a_position_passes_at_its_own_cost(min_share):
    random = np.random.default_rng(min_share)
    for _ in range(2000):
        there, back, split = (int(MAX_EDGE ** random.random()) for _ in range(3))
        share = int(random.choice([min_share, random.integers(min_share, WHOLE + 1)]))
        cost = (there * share >> SHARE_BITS) + (back * share >> SHARE_BITS)
        if random.random() < 0.2:  # an empty route, with this cost of opening
            cost += split
            split = -split
        else:
            cost -= split * share >> SHARE_BITS

        entry = int(coarse.coarse_distances(np.array([[0, there], [there, 0]]), 1)[0, 1])
        bound = entry - coarse.coarse_edge(split)
        to_next = min(back, coarse.MAX_DISTANCE_TO_NEXT)
        limit = coarse.coarse_limit.py_func(cost, coarse.inverse_share(min_share), to_next)
        assert -(2**15) <= bound <= limit < coarse.MAX_COARSE


def test_a_longer_detour_does_not():
    cost = 2**20
    limit = coarse.coarse_limit.py_func(cost, coarse.inverse_share(WHOLE // 2), 0)
    assert limit == 2 * cost >> coarse.DISTANCE_SHIFT
