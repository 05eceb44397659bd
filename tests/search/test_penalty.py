import pytest

from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.repair.successors import to_successors
from gpu_nrpa.search.auto.params import AnnealingParams
from gpu_nrpa.search.auto.penalty import MAX_EDGES, UnservedPenalty
from gpu_nrpa.search.incumbent import scored

from .stages import deliveries, vans

WHOLE, PART = [(0, [0, 1, 2])], [(0, [0, 1])]


def edges_after(*epochs, best=WHOLE):
    data = encode(deliveries(3, vans(1)), "cost").data
    penalty = UnservedPenalty(data, AnnealingParams(unserved_penalty=3, penalty_step=4))
    for plans in epochs:
        penalty.steer([to_successors(data, routes) for routes in plans], [scored(data, best)] * len(plans))
    return penalty.edges


@pytest.mark.parametrize(("worse", "factor"), [(0, 1 / 4), (1, 1 / 2), (2, 1), (3, 2), (4, 4)])
def test_it_moves_with_the_share_of_plans_that_serve_less_than_their_best(worse, factor):
    assert edges_after([PART], [PART], [PART] * worse + [WHOLE] * (4 - worse)) == pytest.approx(48 * factor)


def test_a_visit_that_the_best_plan_misses_too_does_not_raise_it():
    assert edges_after([PART], best=PART) == 3


def test_it_stays_between_its_bounds_and_leaves_them_at_once():
    assert edges_after(*[[WHOLE]] * 50, [PART]) == 12
    assert edges_after(*[[PART]] * 600, [WHOLE]) == MAX_EDGES / 4
