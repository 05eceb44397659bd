"""Service times that depend on the vehicle."""

import pytest

from gpu_nrpa import InputError, Problem, Vehicle, Visit, check, read, solve
from gpu_nrpa.engine.encoding import encode

ROADS = [[0, 10], [10, 0]]
JUNIOR = Vehicle("junior", 0, shift=(480, 1020))
SENIOR = Vehicle("senior", 0, shift=(480, 1020), fixed_cost=50)


def test_a_window_that_only_the_senior_can_keep():
    visit = Visit("V", 1, 30, (540, 580), duration_by_vehicle={"junior": 45})
    problem = Problem([visit], [JUNIOR, SENIOR], ROADS, ROADS)
    assert solve(problem, iterations=1).order == [("senior", ["V"])]
    (violation,) = check(problem, {"junior": ["V"]}).violations
    assert violation.message == "V ends at 09:45, outside its window 09:00-09:40"

    (unserved,) = solve(problem.replace(vehicles=[JUNIOR]), iterations=1).unserved
    assert unserved.reason == "window"
    assert "its 45 minutes do not fit" in unserved.detail


def test_vehicles_with_the_same_times_stay_one_type():
    fleet = [JUNIOR.replace(count=3)]
    visit = Visit("V", 1, 30, duration_by_vehicle={"junior-1": 45, "junior-3": 45})
    assert sorted(map(len, encode(Problem([visit], fleet, ROADS, ROADS), "cost").fleet)) == [1, 2]


def test_an_unknown_vehicle_is_refused():
    with pytest.raises(InputError, match=r"visits\[0\] \(V\): duration_by_vehicle: there is no vehicle 'T9'"):
        Problem([Visit("V", 1, duration_by_vehicle={"T9": 5})], [JUNIOR], ROADS, ROADS)


def tables_with(tmp_path, cell):
    (tmp_path / "vehicles.csv").write_text(
        "id,start_x,start_y,shift_start,shift_end\nAnn,0,0,08:00,17:00\nT:2,0,0,08:00,17:00\n"
    )
    (tmp_path / "visits.csv").write_text(f'id,x,y,duration,duration_by_vehicle\nV,3,4,30,"{cell}"\n')
    return read(tmp_path)


@pytest.mark.parametrize("cell", ["Ann: 45; T:2: 90", "ann=0:45, T:2=1h 30m", "T:2: 1,5 h | Ann: 45"])
def test_a_table_lists_vehicles_with_their_minutes(tmp_path, cell):
    assert tables_with(tmp_path, cell).visits[0].duration_by_vehicle == {"Ann": 45, "T:2": 90}


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("45", "expected vehicles"), ("Bob: 4", "no vehicle 'Bob'"), ("Ann: 4; Ann: 5", "twice")],
)
def test_a_wrong_cell_is_refused(tmp_path, cell, cause):
    with pytest.raises(InputError, match=f"row 2.*{cause}"):
        tables_with(tmp_path, cell)
