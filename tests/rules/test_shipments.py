"""Two visits that one vehicle serves in order, with goods aboard between them."""

import pytest

from gpu_nrpa import InputError, Problem, Shipment, Vehicle, Visit, check, read, solve, write
from gpu_nrpa.settings import ALGORITHM_NAMES

LINE = [[10 * abs(origin - end) for end in range(5)] for origin in range(5)]
VAN = Vehicle("T", 0, shift=(0, 600), capacity={"crates": 5})
FLEET = [VAN, VAN.replace(id="U", start=1)]
PICKUP, DELIVERY = Visit("P", 4, 10), Visit("D", 1, 10)
CRATES = Shipment("P", "D", {"crates": 3})


def problem_of(visits=(PICKUP, DELIVERY), vehicles=(VAN,), shipments=(CRATES,)):
    return Problem(visits, vehicles, LINE, LINE, shipments=shipments)


def reasons(problem):
    return {each.visit: (each.reason, each.detail) for each in solve(problem, iterations=1).unserved}


def test_the_load_is_aboard_between_the_two_visits(tmp_path):
    problem = problem_of([DELIVERY, PICKUP])
    plan = solve(problem, iterations=1)
    assert [(stop.visit, stop.load["crates"]) for stop in plan.routes[0].stops] == [("P", 3), ("D", 0)]
    write(problem, plan, tmp_path / "plan.html")
    assert "3 crates for D" in (tmp_path / "plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ({"T": ["D", "P"]}, "T delivers to D before it picks up at P"),
        ({"T": ["P"]}, "T picks up at P, but does not deliver to D"),
        ({"T": ["D"]}, "T delivers to D, but has not picked up at P"),
        ({"T": ["P"], "U": ["D"]}, "U delivers to D, but it is T that picks up at P"),
    ],
)
def test_the_checker_names_a_broken_shipment(order, message):
    problem = problem_of(vehicles=FLEET)
    violation = check(problem, order).violations[0]
    assert (violation.rule, violation.message) == ("shipment", message)
    assert not solve(problem, initial=order, iterations=1).unserved


def test_each_visit_counts_at_its_own_priority():
    rival = Visit("R", 2, 500, priority=2)
    for level, served in ((1, ["P", "D"]), (3, ["R"])):
        visits = [PICKUP.replace(priority=5), DELIVERY.replace(priority=level, duration=100), rival]
        assert solve(problem_of(visits), iterations=3).order == [("T", served)]


def test_the_reasons_for_an_unserved_shipment():
    found = reasons(problem_of([PICKUP, DELIVERY.replace(skills=["gas"])]))
    assert found["D"] == ("skill", "no vehicle has gas")
    assert found["P"] == ("shipment", "its delivery D cannot be served: no vehicle has gas")
    found = reasons(problem_of([PICKUP, DELIVERY.replace(window=(0, 60))]))
    assert found["P"] == found["D"]
    assert (
        found["P"][1]
        == "with only P and then D in its route, D ends at 01:30, outside its window 00:00-01:00"
    )
    assert reasons(problem_of(shipments=[Shipment("P", "D", {"crates": 6})]))["P"][0] == "capacity"
    assert reasons(problem_of([PICKUP.replace(status="cancelled"), DELIVERY])) == {
        "D": ("shipment", "its pickup P is cancelled")
    }


def test_a_pickup_that_is_done_leaves_its_delivery_to_its_vehicle():
    problem = problem_of([PICKUP.replace(status="done", vehicle="T"), DELIVERY], FLEET)
    plan = solve(problem, iterations=1)
    assert plan.order == [("T", ["D"])]
    assert plan.routes[0].steps[0].load == {"crates": 3}
    assert check(problem, plan).legal
    assert not check(problem, {"U": ["D"]}).legal


def test_goods_aboard_stay_with_their_vehicle_in_a_re_plan():
    """U is at the delivery already, and the new visit would displace any other."""
    morning = solve(
        problem_of([PICKUP.replace(vehicle="T"), DELIVERY.replace(window=(200, 215), priority=5)], FLEET),
        iterations=1,
    )
    urgent = Visit("urgent", 4, 10, (200, 215), vehicle="T")
    heavy = Visit("heavy", 3, 0, (60, 100), vehicle="T", pickup={"crates": 3})
    problem = problem_of([PICKUP, DELIVERY.replace(window=(200, 215), priority=5), urgent, heavy], FLEET)
    plan = solve(problem, initial=morning, now=55, move_cost=0, iterations=2)
    assert plan.order == [("T", ["P", "D"])]
    moved = check(problem, [("T", ["P"]), ("U", ["D"])], now=55)
    assert [violation.visit for violation in moved.violations] == ["D"]


def test_goods_that_cannot_be_delivered_stay_aboard():
    morning = solve(problem_of([PICKUP, DELIVERY.replace(window=(200, 300))]), iterations=1)
    heavy = Visit("heavy", 3, pickup={"crates": 3})
    light = Visit("light", 3, pickup={"crates": 2})
    plan = solve(
        problem_of([PICKUP, DELIVERY.replace(status="cancelled"), heavy, light]),
        initial=morning,
        now=165,
        iterations=2,
    )
    assert plan.order == [("T", ["P", "light"])]
    assert any("the goods from P stay aboard T" in note for note in plan.notes)


@pytest.mark.parametrize("algorithm", ALGORITHM_NAMES)
def test_every_algorithm_serves_many_shipments_with_tight_windows(algorithm):
    visits, shipments = [], []
    for number in range(20):
        opens = 25 * number
        visits.append(Visit(f"P{number}", 1 + number % 4, 2, (opens, opens + 60)))
        visits.append(Visit(f"D{number}", 1 + number * 3 % 4, 2, (opens, opens + 100)))
        shipments.append(Shipment(f"P{number}", f"D{number}", {"crates": 2}))
    problem = problem_of(visits, [VAN.replace(count=20, shift=(0, 700))], shipments)
    assert not solve(problem, algorithm=algorithm, level=1, iterations=2).unserved


@pytest.mark.parametrize(
    ("shipments", "message"),
    [
        (
            [CRATES, {"pickup": "X", "delivery": "P"}],
            r"shipments\[1\]: delivery: 'P' is in shipments\[0\] too",
        ),
        ([{"pickup": "P", "delivery": "Z"}], r"shipments\[0\]: delivery: there is no visit 'Z'"),
        ([{"pickup": "P", "delivery": "P"}], r"shipments\[0\]: 'P' is both"),
        ([{"pickup": "P"}], r"shipments\[0\]: the key 'delivery' is missing"),
        ([{"pickup": "P", "delivery": "D", "lode": {}}], "unknown key 'lode'; did you mean 'load'"),
        ([{"pickup": "P", "delivery": "D", "load": 3}], r"shipments\[0\]: load: expected stocks"),
    ],
)
def test_a_wrong_shipment_is_refused(shipments, message):
    with pytest.raises(InputError, match=message):
        problem_of([PICKUP, DELIVERY, Visit("X", 2)], shipments=shipments)


def tables_with(tmp_path, shipments, status=""):
    (tmp_path / "vehicles.csv").write_text("id,start_x,start_y,shift,capacity:crates\nT,0,0,08:00-17:00,5\n")
    (tmp_path / "visits.csv").write_text(f"id,x,y,duration,status\nP,3,4,5,{status}\nD,6,8,5,\nX,1,1,5,\n")
    (tmp_path / "shipments.csv").write_text(shipments)
    return read(tmp_path)


def test_a_table_lists_the_shipments(tmp_path):
    problem = tables_with(tmp_path, "Pickup,Delivery,load\nP,D,3\n")
    assert problem.shipments == (CRATES,)
    assert not any("limits nothing" in note for note in problem.notes)
    assert tables_with(tmp_path, "pickup,delivery,load:crates\nP,D,3\n", "done").shipments == (CRATES,)
    with pytest.raises(InputError, match=r"row 3.*'D' is in a shipment already, in row 2"):
        tables_with(tmp_path, "pickup,delivery\nP,D\nX,D\n")
    with pytest.raises(InputError, match=r"'load:boxes'; it names no one stock"):
        tables_with(tmp_path, "pickup,delivery,load:boxes\nP,D,1\n")
