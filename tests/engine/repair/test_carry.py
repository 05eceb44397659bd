"""A carry reverses or moves a stretch that is longer than any removed string."""

import numpy as np
import pytest

import gpu_nrpa
from gpu_nrpa import Problem, Vehicle, Visit
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.repair.params import Acceptance, RepairParams
from gpu_nrpa.engine.repair.refiner import create_refiner

STOPS = 240


def ladder():
    """Two close rows of places. The shortest tour goes out along one and back along the other."""
    out = [(x, 0) for x in range(STOPS // 2)]
    back = [(x, 1.5) for x in reversed(range(STOPS // 2))]
    visits = [Visit(str(place), place) for place in range(1, STOPS)]
    return Problem(visits, [Vehicle("T", 0)], locations=[*out, *back])


def length_after_descent(problem, stops, carry_percent):
    encoding = encode(problem, "distance")
    params = RepairParams(carry_percent=carry_percent)
    refiner = create_refiner(encoding.data, params, [0])
    refiner.load(encoding.routes([("T", list(map(str, stops)))]))
    refiner.run(Acceptance(unserved_penalty=2**40), 4000)
    return gpu_nrpa.check(problem, encoding.order(refiner.best_routes())).summary.distance


def test_a_crossing_is_undone():
    shortest = STOPS - 2 + 2 * 1.5
    crossed = [*range(1, 60), *range(179, 59, -1), *range(180, STOPS)]
    assert length_after_descent(ladder(), crossed, 30) == pytest.approx(shortest)
    assert length_after_descent(ladder(), crossed, 0) > shortest + 0.5


def test_a_tour_of_many_cities_is_near_the_shortest():
    """The shortest tour of a square grid with an even side has only unit edges."""
    points = np.random.default_rng(0).permutation([(x, y) for x in range(20) for y in range(20)])
    tour = Problem([Visit(str(place), place) for place in range(1, 400)], [Vehicle("T", 0)], locations=points)
    assert gpu_nrpa.solve(tour, backend="cpu", iterations=20).summary.distance < 1.01 * 400
