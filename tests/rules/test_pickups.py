"""Goods that are collected on the way."""

import math

import pytest

from gpu_nrpa import Problem, Vehicle, Visit, check, read, solve, write
from gpu_nrpa.engine.encoding import encode

LINE = [[abs(origin - end) for end in range(4)] for origin in range(4)]
VAN = Vehicle("T", 0, shift=(0, 600), capacity={"crates": 5}, open_end=True)
COLLECT = Visit("collect", 1, 10, pickup={"crates": 3})
DELIVER = Visit("deliver", 2, 10, demand={"crates": 4})


def test_a_pickup_waits_until_a_delivery_has_made_room():
    problem = Problem([COLLECT, DELIVER], [VAN], LINE, LINE)
    plan = solve(problem, iterations=1)
    assert [(stop.visit, stop.load) for stop in plan.routes[0].stops] == [
        ("deliver", {"crates": 0}),
        ("collect", {"crates": 3}),
    ]
    assert plan.to_dict()["routes"][0]["stops"][1]["load"] == {"crates": 3}
    (violation,) = check(problem, {"T": ["collect", "deliver"]}).violations
    assert violation.message == "T carries 7 crates after collect, over its capacity of 5"


def test_a_visits_demand_is_unloaded_first():
    swap = Visit("swap", 1, demand={"crates": 5}, pickup={"crates": 5})
    assert not solve(Problem([swap], [VAN], LINE, LINE), iterations=1).unserved


def test_a_pickup_that_no_vehicle_can_carry():
    (unserved,) = solve(
        Problem([COLLECT.replace(pickup={"crates": 6})], [VAN], LINE, LINE), iterations=1
    ).unserved
    assert (unserved.reason, unserved.detail[:17]) == ("capacity", "it needs 6 crates")


def test_pickups_alone_and_backhauls_need_no_walk():
    pickups = [COLLECT, COLLECT.replace(id="more")]
    one_way = [[math.inf if (origin, end) == (1, 2) else 1 for end in range(4)] for origin in range(4)]
    for visits, roads in ((pickups, LINE), ([*pickups, DELIVER], one_way)):
        problem = Problem(visits, [VAN], roads, roads)
        assert not any(encode(problem, "cost").data.uses)
        assert len(solve(problem, iterations=1).unserved) == 1


@pytest.mark.parametrize(("crates", "is_served"), [(2, True), (3, False)])
def test_a_re_plan_counts_what_has_been_collected(crates, is_served):
    """A new delivery would have been aboard from the start, beside the pickup."""
    later = Visit("later", 3, 10, (100, 200))
    morning = solve(Problem([COLLECT.replace(window=(0, 20)), later], [VAN], LINE, LINE), iterations=1)
    problem = Problem([COLLECT, later, DELIVER.replace(demand={"crates": crates})], [VAN], LINE, LINE)
    plan = solve(problem, initial=morning, now=30, iterations=1)
    assert (not plan.unserved) == is_served
    assert check(problem, plan).legal


@pytest.mark.parametrize(
    ("capacity", "visits"),
    [
        ("capacity:crates", "demand:crates,pickup:crates"),
        ("capacity:crates", "Notes,Pickup: crates"),
        ("capacity", "demand,pickup"),
        ("Capacity (t)", "Weight (kg),pickup (kg)"),
    ],
)
def test_a_table_has_a_column_for_each_stock(tmp_path, capacity, visits):
    (tmp_path / "vehicles.csv").write_text(f"id,start_x,start_y,shift,{capacity}\nT,0,0,08:00-17:00,5\n")
    (tmp_path / "visits.csv").write_text(f"id,x,y,duration,{visits}\nA,3,4,5,2,3\n")
    problem = read(tmp_path)
    assert problem.visits[0].pickup == dict.fromkeys(problem.vehicles[0].capacity, 3)


def test_a_column_of_that_name_may_still_be_a_remark(tmp_path):
    (tmp_path / "vehicles.csv").write_text("id,start_x,start_y,shift,capacity\nT,0,0,08:00-17:00,5\n")
    (tmp_path / "visits.csv").write_text("id,x,y,duration,demand,pickup\nA,3,4,5,2,at the gate\n")
    assert read(tmp_path).visits[0].extra == {"pickup": "at the gate"}


def test_the_plans_table_and_report_show_the_loads(tmp_path):
    problem = Problem([COLLECT, DELIVER], [VAN], LINE, LINE)
    for name in ("plan.csv", "plan.html"):
        write(problem, solve(problem, iterations=1), tmp_path / name)
    header, *rows = (tmp_path / "plan.csv").read_text(encoding="utf-8-sig").splitlines()
    column = header.split(",").index("load:crates")
    assert [row.split(",")[column] for row in rows] == ["0", "3"]
    assert "collect 3 crates" in (tmp_path / "plan.html").read_text(encoding="utf-8")
