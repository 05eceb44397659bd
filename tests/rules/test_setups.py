"""A setup is paid once for the visits that follow each other at one location."""

import pytest

from gpu_nrpa import Problem, Vehicle, Visit, check, read, solve
from gpu_nrpa.engine.encoding import encode

ROADS = [[0, 10, 10], [10, 0, 1], [10, 1, 0]]
VAN = Vehicle("T", 0, shift=(0, 101))
PARCELS = [
    Visit(f"{name}{number}", place, 5, setup=20)
    for name, place in (("A", 1), ("B", 2))
    for number in range(4)
]


def test_parcels_for_one_address_share_their_setup():
    plan = solve(Problem(PARCELS, [VAN], ROADS, ROADS), iterations=5)
    (route,) = plan.routes
    assert [stop.end - stop.start for stop in route.stops] == [25, 5, 5, 5] * 2
    assert route.arrival == 101


def test_there_is_no_setup_at_the_start():
    problem = Problem([Visit("V", 0, 5, setup=20)], [VAN], ROADS, ROADS)
    assert check(problem, {"T": ["V"]}).routes[0].duration == 5


@pytest.mark.parametrize(("bound", "is_served"), [("service", False), ("start", True)])
def test_the_setup_is_part_of_the_service_in_a_window(bound, is_served):
    problem = Problem([Visit("V", 1, 5, (10, 34), setup=20)], [VAN], ROADS, ROADS, windows_bound=bound)
    plan = solve(problem, iterations=1)
    assert [each.reason for each in plan.unserved] == ["window"] * (not is_served)


def test_a_visit_that_fits_only_after_its_neighbour_is_not_blamed_on_its_window():
    visits = [Visit("first", 1, 5, setup=20, skills=["none has it"]), Visit("V", 1, 5, (30, 45), setup=20)]
    unserved = solve(Problem(visits, [VAN], ROADS, ROADS), iterations=1).unserved
    assert "by way of other visits" in unserved[1].detail


def test_setups_at_locations_of_their_own_need_no_walk():
    assert not any(encode(Problem(PARCELS[::4], [VAN], ROADS, ROADS), "cost").data.uses)


def test_a_re_plan_knows_that_the_vehicle_is_there():
    problem = Problem(PARCELS, [VAN], ROADS, ROADS)
    later = solve(problem, initial=solve(problem, iterations=5).order, now=37, keep_times=0, iterations=5)
    assert not later.unserved
    assert not [note for note in later.notes if "took" in note or "lasts" in note]
    more = problem.replace(visits=[*PARCELS, Visit("new", 0, 0, (101, 101))])
    assert not solve(more, initial=later, now=42, iterations=5).unserved


def test_rows_with_the_same_coordinates_are_one_location(tmp_path):
    (tmp_path / "vehicles.csv").write_text("id,start_x,start_y,shift\nT,0,0,08:00-17:00\n")
    (tmp_path / "visits.csv").write_text("id,x,y,duration,setup\nA,3,4,5,20\nB,3,4,5,20\nC,3,5,5,\n")
    first, second, third = read(tmp_path).visits
    assert (first.setup, third.setup) == (20, 0)
    assert first.location == second.location != third.location
