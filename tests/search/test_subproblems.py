import numpy as np
import pytest

from gpu_nrpa.search.subproblems import partition, put_back

from ..engine.repair.test_refiner import refiner_for
from ..problems import random_problem


@pytest.mark.parametrize("seed", range(5))
def test_groups_cover_the_routes_and_go_back_unchanged(seed):
    encoding, refiner = refiner_for(random_problem(seed, 90))
    refiner.fill_in()
    routes = refiner.routes(refiner.best)
    groups = partition(encoding.tensors, routes, 15, 1, np.random.default_rng(seed))
    assert sorted(member for group in groups for member in group.members) == list(range(len(routes)))
    offers = [(group, group.outward(group.inward(routes))) for group in groups]
    assert sorted(put_back(encoding.tensors, routes, offers + offers)) == sorted(routes)
