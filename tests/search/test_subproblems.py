import numpy as np
import pytest

from gpu_nrpa.engine.partition import PartitionParams
from gpu_nrpa.search.subproblems import partition, put_back

from ..engine.repair.test_refiner import refiner_for
from ..problems import random_problem


@pytest.mark.parametrize("seed", range(5))
def test_subproblems_cover_the_routes_and_go_back_unchanged(seed):
    encoding, refiner = refiner_for(random_problem(seed, 90))
    refiner.insert_unserved()
    routes = refiner.routes(refiner.best)
    subproblems = partition(encoding.data, routes, 15, 1, np.random.default_rng(seed), PartitionParams())
    assert sorted(member for subproblem in subproblems for member in subproblem.members) == list(
        range(len(routes))
    )
    results = [(subproblem, subproblem.to_global(subproblem.to_local(routes))) for subproblem in subproblems]
    assert sorted(put_back(encoding.data, routes, results + results)) == sorted(routes)
