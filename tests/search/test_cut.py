"""Cutting a plan into subproblems, and putting their results back."""

from dataclasses import replace

import numpy as np
import pytest

from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.partition import PartitionParams
from gpu_nrpa.engine.repair.job import CURRENT, create_repair_job
from gpu_nrpa.engine.repair.params import RepairParams
from gpu_nrpa.engine.repair.successors import missed_in, to_routes, to_successors
from gpu_nrpa.search.auto.best_plans import BestPlans
from gpu_nrpa.search.auto.cut import Cut, cut_plan
from gpu_nrpa.search.auto.epoch import Epoch
from gpu_nrpa.search.incumbent import Incumbent, missed_priorities, served

from ..engine.repair.test_refiner import refiner_for
from ..problems import random_problem
from .stages import appointments, deliveries, routes_of_size, vans


def cut(data, routes, size, spare=0, seed=0, around_unserved=False):
    plan = to_successors(data, routes)
    rng = np.random.default_rng(seed)
    return cut_plan(data, plan, size, spare, rng, PartitionParams(), around_unserved)


@pytest.mark.parametrize("adds_routes", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_subproblems_share_no_node_hold_whole_routes_and_go_back_unchanged(cpu, seed, adds_routes):
    encoding, refiner = refiner_for(random_problem(seed, 90, vehicles=14))
    data = encoding.data
    refiner.insert_unserved()
    routes = refiner.best_routes()[1:]
    plan = to_successors(data, routes)
    assert (to_routes(data, plan), missed_in(data, plan)) == (routes, missed_priorities(data, routes))

    subproblems = cut(data, routes, 15, spare=1, seed=seed)
    nodes = np.concatenate(subproblems).tolist()
    assert len(subproblems) > 1
    assert len(nodes) == len(set(nodes))
    assert set(served(routes)) <= set(nodes)
    assert all(set(plan[each]) - {-1} <= set(each) for each in subproblems)

    whole = Cut(plan, subproblems, np.zeros(data.visit_count))
    job = create_repair_job(data, refiner.data, RepairParams(), whole.starts(adds_routes), 1, 1, [seed])
    epoch = Epoch([whole], job)
    cpu.run_repair(job)  # It has no rounds.
    assert np.array_equal(epoch.plans(CURRENT)[0], plan)


@pytest.mark.parametrize("seed", range(5))
def test_a_subproblem_has_routes_that_are_near_each_other(seed):
    """Each route is at a place of its own on a line, so the first subproblem's places have no wide gap."""
    data = encode(appointments(40, 2), "cost").data
    by_place = np.argsort(data.distance[data.width, :80], kind="stable")
    routes = [(0, pair.tolist()) for pair in by_place.reshape(40, 2)]
    first = cut(data, routes, 16, seed=seed)[0]
    vehicles = first[first >= 80]
    assert (len(vehicles), np.ptp(vehicles) < 12) == (8, True)


def test_around_unserved_visits_the_other_routes_are_left_alone():
    data = encode(deliveries(200, vans(30)), "cost").data
    (nodes,) = cut(data, routes_of_size(10, 199), 40, spare=3, around_unserved=True)
    assert 199 in nodes
    assert 40 <= np.count_nonzero(nodes < 200) < 50
    assert np.count_nonzero(nodes >= 220) == 3


@pytest.mark.parametrize("has_a_route", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_an_unserved_visit_is_cut_out_with_the_one_vehicle_that_may_serve_it(seed, has_a_route):
    problem = deliveries(200, vans(40))
    visits = [replace(problem.visits[0], vehicle="van-7"), *problem.visits[1:]]
    data = encode(problem.replace(visits=visits), "cost").data
    pinned = int((data.latest[:, :200] < 0).any(axis=0).argmax())
    own_type = int(data.latest[:, pinned].argmax())
    others = [visit for visit in range(200) if visit != pinned]
    routes = [(1 - own_type, others[first : first + 10]) for first in range(0, 199, 10)]
    if has_a_route:
        routes[0] = (own_type, routes[0][1])
    (nodes,) = [each for each in cut(data, routes, 20, spare=1, seed=seed) if pinned in each]
    assert 200 + data.types["first_vehicle"][own_type] in nodes


def test_a_plan_that_serves_more_is_scored_at_once_and_a_cheaper_one_later():
    data = encode(deliveries(20, vans(4, fixed_cost=1000)), "cost").data
    incumbent = Incumbent(data)
    bests = BestPlans(incumbent, [routes_of_size(5, 19)])
    bests.offer([to_successors(data, routes_of_size(5, 20))])
    assert bests.plans[0].routes == incumbent.best.routes == routes_of_size(5, 20)
    bests.offer([to_successors(data, routes_of_size(10, 20))])
    assert len(incumbent.best.routes) == 4
    bests.offer([to_successors(data, routes_of_size(7, 20))])
    bests.score()
    assert bests.plans[0].routes == incumbent.best.routes == routes_of_size(10, 20)
