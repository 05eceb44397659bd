"""Positions of equal cost, under the rules on a route's totals."""

import numba
import pytest

from gpu_nrpa import Problem, Vehicle, Visit
from gpu_nrpa.engine.repair.recreate import cheapest_position

from .test_refiner import refiner_for

PARCELS = 40


@numba.njit
def scan(data, solution, workspace, visit):
    return cheapest_position(data, solution, workspace, visit, 0, visit)


@pytest.mark.parametrize(
    ("minutes", "break_window"),
    [(1, (690, 840)), (11, (690, 840)), (8.7, (690, 840)), (11.9, (490, 630))],
    ids=["no break", "a break", "too late for a break after", "too early for a break before"],
)
def test_of_tied_positions_only_the_first_has_its_route_walked(minutes, break_window):
    van = Vehicle(
        "T", 0, shift=(480, 1020), cost_per_hour=30, break_={"duration": 45, "window": break_window}
    )
    roads = [[0, 8], [8, 0]]
    visits = [Visit(str(n), 1, minutes) for n in range(PARCELS)]
    _, refiner = refiner_for(Problem(visits, [van], roads, roads), blink_rate=0.0)
    last = PARCELS - 1
    refiner.load([(0, list(range(last)))])
    assert scan(refiner.data, refiner.current, refiner.workspace, last) == 0
    # The list of stops is left as the last walk wrote it.
    assert refiner.current.stops[:2].tolist() == [0, last]
