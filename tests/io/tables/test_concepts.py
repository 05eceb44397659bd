"""Units by row, kinds of row, tables of places, lists of trips, ticked skills, bookings and scales."""

import math
import tomllib

import pytest

from gpu_nrpa import InputError, Shipment, read_plan
from gpu_nrpa.io.problems import describe_tables

from .helpers import advice_in, read_both_ways, save_guess, warnings, write_tables

INF = math.inf
ONE_VAN = "id,x,y,shift,Payload (kg)\nT,0,0,08:00-17:00,900"
NO_LOADS = "id,x,y,shift\nT,0,0,08:00-17:00"


@pytest.fixture
def tables(tmp_path):
    def read(visits, vehicles=NO_LOADS, others=None, **options):
        day = write_tables(tmp_path / "day", visits=visits, vehicles=vehicles, **others or {})
        return read_both_ways(day, tmp_path, **options)

    return read


def with_cells(header, *cells):
    return "\n".join(
        [f"id,x,y,duration,{header}", *(f"V{n},1,{n},30,{cell}" for n, cell in enumerate(cells))]
    )


@pytest.mark.parametrize(("unit", "message"), [("", "is blank"), ("sacks", "is 'sacks'"), ("l", "cannot be")])
def test_a_row_with_no_usable_unit_is_refused(tables, unit, message):
    with pytest.raises(InputError, match=f"row 4: Weight: its unit.* {message}"):
        tables(with_cells("Weight,Unit", "1,t", "5,kg", f"2,{unit}"), ONE_VAN)


def test_a_capacity_with_no_unit_beside_several_draws_a_warning(tables):
    fleet = ONE_VAN.replace("Payload (kg)", "Payload")
    (warning,) = warnings(tables(with_cells("Weight,Unit", "1,t", "5,kg"), fleet))
    problem = tables(with_cells("Weight,Unit", "1,t", "5,kg"), fleet, columns=advice_in(warning)[0])
    assert problem.vehicles[0].capacity["weight"] / problem.visits[0].demand["weight"] == 900


def test_a_header_that_is_a_unit_is_converted(tables):
    assert tables(with_cells("lbs", "100"), ONE_VAN).visits[0].demand == {"weight": pytest.approx(45.359237)}


@pytest.mark.parametrize(
    ("header", "cells"), [("Type", "DP"), ("Pickup", ["FALSE", "TRUE"]), ("Zq", ["Drop-off", "Collect"])]
)
def test_a_pickup_by_its_kind(tables, header, cells):
    problem = tables(with_cells(f"Weight,{header}", *(f"5,{cell}" for cell in cells)), ONE_VAN)
    assert [(visit.demand, visit.pickup) for visit in problem.visits] == [
        ({"weight": 5}, {}),
        ({}, {"weight": 5}),
    ]


def test_the_two_rows_of_one_order_are_a_shipment(tables):
    visits = "Order,x,y,duration,Type,Weight\n7,1,1,10,Pickup,5\n7,2,2,10,Delivery,\n8,3,3,10,Delivery,4"
    problem = tables(visits, ONE_VAN)
    assert list(problem.shipments) == [Shipment("7 pickup", "7 delivery", {"weight": 5})]
    assert [visit.demand or visit.pickup for visit in problem.visits] == [{}, {}, {"weight": 4}]
    with pytest.raises(InputError, match="row 3: Order: its load differs"):
        tables(visits.replace("Delivery,\n", "Delivery,6\n"), ONE_VAN)


def test_a_reference_that_pairs_rows_is_offered_as_a_shipment(tables):
    visits = with_cells("Type,Order ref", "Pickup,7", "Delivery,7")
    (warning,) = warnings(tables(visits))
    assert list(tables(visits, columns=advice_in(warning)[0]).shipments) == [Shipment("V0", "V1")]


def test_a_row_called_depot_draws_a_warning(tables):
    (warning,) = warnings(tables("id,x,y,duration\nDepot,0,0,0\nA,1,1,30"))
    assert "row 2 may be the depot" in warning


def test_places_are_linked_by_the_column_that_names_them(tables):
    others = {"customers": "No,Account,x,y\n1,Bakery,3,4\n2,School,6,8", "depots": "Name,x,y\nYard,0,1"}
    problem = tables("id,duration,Who\nA,30,school\nB,30,Bakery", "id,shift\nT,08:00-17:00", others)
    assert (problem.locations.tolist(), warnings(problem)) == ([[0, 1], [6, 8], [3, 4]], [])
    with pytest.raises(InputError, match=r"row 4 \(C\): no table of places gives the coordinates of 'Mill'"):
        tables("id,duration,Who\nA,30,school\nB,30,Bakery\nC,30,Mill", "id,shift\nT,08:00-17:00", others)


def test_a_rule_in_a_table_of_places_draws_a_warning(tables):
    others = {"locations": "id,x,y,Opening hours\nS,3,4,09:00-12:00"}
    (warning,) = warnings(tables("id,duration,location\nA,30,S", others=others))
    assert "'Opening hours' is not used" in warning


def test_a_list_of_trips_has_units_ways_back_and_gaps(tables):
    day = ("id,duration\nA,30\nB,30", "id,start,shift\nT,D,08:00-17:00")
    trips = "Origin,Destination,Seconds,Metres\nD,A,600,5000\nA,D,660,5000\nD,B,300,2000"
    problem = tables(*day, {"matrix": trips})
    assert problem.durations.tolist() == [[0, 10, 5], [11, 0, INF], [5, INF, 0]]
    assert problem.distances[0].tolist() == [0, 5, 2]
    assert ["'A' to 'B'" in each for each in warnings(problem)] == [True, True]
    with pytest.raises(InputError, match="row 5: Seconds: an earlier row has another for 'D' to 'A'"):
        tables(*day, {"matrix": trips + "\nD,A,60,5000"})


def test_skills_in_several_columns_and_ticked_ones_add_up(tables):
    fleet = "id,x,y,shift,Gas,Water,Roofs\nT,0,0,08:00-17:00,x,yes,"
    problem = tables(with_cells("Skill 1,Skill 2,Needs roofs", "gas,water,N", "gas,,Y"), fleet)
    assert [{name.lower() for name in each.skills} for each in (*problem.visits, *problem.vehicles)] == [
        {"gas", "water"},
        {"gas", "roofs"},
        {"gas", "water"},
    ]


@pytest.mark.parametrize(
    "header", ["From,To,From,To", "From,To,From.1,To.1", "tw1_start,tw1_end,tw2_start,tw2_end"]
)
def test_two_windows_in_four_columns(tables, header):
    problem = tables(with_cells(header, "08:00,10:00,14:00,16:00", "09:00,11:00,,"))
    assert [list(visit.all_windows) for visit in problem.visits] == [[(480, 600), (840, 960)], [(540, 660)]]


@pytest.mark.parametrize(("bound", "window"), [("service", (540, 630)), ("start", (540, 540))])
def test_a_booking_starts_at_its_time_and_lasts_to_its_end(tables, bound, window):
    (visit,) = tables("id,x,y,Scheduled start,Scheduled end\nA,1,1,09:00,10:30", windows_bound=bound).visits
    assert (visit.duration, visit.window) == (90, window)


def test_a_usual_duration_stands_in_for_a_blank(tables):
    visits = "id,x,y,duration\nA,1,1,45\nB,1,1,"
    assert [visit.duration for visit in tables(visits, duration=20).visits] == [45, 20]
    with pytest.raises(InputError, match="row 3: duration: the cell is empty; --duration"):
        tables(visits)
    with pytest.raises(InputError, match="duration: expected a number from 0"):
        tables(visits, duration=-1)


@pytest.mark.parametrize(
    ("header", "cells", "levels"),
    [
        ("Priority (1=low; 5=high)", "154", [5, 1, 2]),
        ("Priority (1 = highest)", "154", [1, 5, 4]),
        ("Priority (higher is more urgent)", ["200", "10", "50"], [1, 3, 2]),
        ("Priority", ["4 - Critical", "1 - Low"], [2, 5]),
        ("Priority", ["P0", "P2", "P1"], [1, 3, 2]),
        ("Priority", "CAB", [3, 1, 2]),
        ("Priority", "10", [1, 3]),
    ],
)
def test_a_scale_of_priorities(tables, header, cells, levels):
    problem = tables(with_cells(header, *cells))
    assert ([visit.level for visit in problem.visits], warnings(problem)) == (levels, [])


def test_an_unknown_priority_is_one_error_for_all_its_rows(tables):
    visits = with_cells("Priority", "Gold", "Low", "gold", "Gold")
    with pytest.raises(InputError, match="row 2: Priority: 'Gold' has no meaning") as raised:
        tables(visits)
    assert str(raised.value).count("has no meaning") == 1
    assert [visit.level for visit in tables(visits, columns=advice_in(str(raised.value))[0]).visits] == [
        1,
        3,
        1,
        1,
    ]


def test_a_row_is_closed_by_any_of_its_statuses_or_by_a_date(tables):
    header = "Status,Fulfillment Status,Financial Status,Cancelled at"
    cells = ["open,unfulfilled,paid,", "open,fulfilled,paid,", "open,,refunded,2027-01-04 09:00:00 +0100"]
    problem = tables(with_cells(header, *cells))
    assert ([visit.id for visit in problem.visits], warnings(problem)) == (["V0"], [])


@pytest.mark.parametrize(
    ("of_visits", "of_vehicles", "warns"),
    [
        (("Territory", "North", "South"), ("Area", "North", "South"), True),
        (("Zone", "1", "2"), ("Zone", "1", "2"), True),
        (("Features", "Tail lift", ""), ("Features", '"Tail lift, Fridge"', ""), True),
        (("Company", "Acme", "Acme"), ("Company", "Acme", "Acme"), False),
        (("Type", "Repair", "Survey"), ("Type", "Van", "Car"), False),
    ],
)
def test_words_in_both_tables_draw_a_warning_if_they_could_matter(tables, of_visits, of_vehicles, warns):
    header, first, second = of_vehicles
    fleet = f"id,x,y,shift,{header}\nT,0,0,08:00-17:00,{first}\nU,0,0,08:00-17:00,{second}"
    told = warnings(tables(with_cells(*of_visits), fleet))
    assert len(told) == warns
    for warning in told:
        problem = tables(with_cells(*of_visits), fleet, columns=advice_in(warning)[0])
        assert [problem.visits[0].skills <= each.skills for each in problem.vehicles] == [True, False]
        assert warnings(tables(with_cells(*of_visits), fleet, columns=advice_in(warning)[-1])) == []


def test_a_time_of_day_is_no_duration_and_a_customers_number_is_no_window(tables):
    (visit,) = tables("id,x,y,Delivery time,Ship to\nA,1,1,14:00,900", duration=10).visits
    assert (visit.duration, visit.window) == (10, (840, 850))


def test_a_mark_groups_thousands_only_if_the_table_shows_its_decimal_mark(tables):
    assert tables(with_cells("Weight", '"1,500"', "2.5"), ONE_VAN).visits[0].demand == {"weight": 1500}
    with pytest.raises(InputError, match="row 2: Weight: '1,500' is ambiguous"):
        tables(with_cells("Weight", '"1,500"', "2"), ONE_VAN)
    with pytest.raises(InputError, match="row 2: Weight: '1,500' is ambiguous"):
        tables("id;lat;lon;duration;Weight\nA;52.1;4.9;30;1,500", ONE_VAN)


def test_ids_that_pandas_wrote_as_floats_are_whole_even_in_an_older_plan(tables, tmp_path):
    problem = tables("id,x,y,duration\n11.0,1,1,30\n12.0,1,2,30")
    (tmp_path / "plan.json").write_text('{"routes": [{"vehicle": "T", "stops": ["12.0", "11.0"]}]}')
    assert list(read_plan(tmp_path / "plan.json", problem)) == [("T", ["12", "11"])]
    assert list(problem.visit_index) == ["11", "12"]
    assert list(tables("id,x,y,duration\n1.0,1,1,30\n1.1,1,2,30").visit_index) == ["1.0", "1.1"]


def address_columns(tmp_path, header, cells):
    (tmp_path / "stops.csv").write_text(f"Job,Duration,{header}\n1,5,{cells}")
    mapping, doubts = describe_tables(tmp_path / "stops.csv")
    (sheet,) = tomllib.loads(mapping)["sheets"].values()
    return [label for label, name in sheet["columns"].items() if name == "address"], doubts


@pytest.mark.parametrize(
    "header",
    [
        "Address,Post Code,Town",
        "Address 1,Address 2,Address 3",
        "Address Line 1,Address Line 2,Zip",
        "Straße,Nr.,PLZ",
    ],
)
def test_every_part_of_an_address_is_sent(tmp_path, header):
    assert address_columns(tmp_path, header, "High Street,12,Leeds") == (header.split(","), [])


@pytest.mark.parametrize("other", ["Customer Address", "Pickup Address"])
def test_of_two_addresses_the_sites_is_taken_and_the_other_draws_a_warning(tmp_path, other):
    columns, (doubt,) = address_columns(tmp_path, f"{other},Site Address", "9 Bank St,12 High Street")
    assert columns == ["Site Address"] and other in doubt


def test_p_and_d_are_pickups_and_deliveries(tables):
    visits = tables("id,x,y,duration,Weight (kg),P/D\nA,1,1,5,40,P\nB,1,2,5,30,D", ONE_VAN).visits
    assert [(visit.pickup, visit.demand) for visit in visits] == [({"weight": 40}, {}), ({}, {"weight": 30})]


@pytest.mark.parametrize(
    "cells", [("Financial Status", "paid", "refunded"), ("Method", "Courier", "Store Pickup")]
)
def test_an_order_that_may_need_no_visit_draws_advice_that_leaves_it_out(tables, cells):
    visits = "id,x,y,duration,status,{}\nA,1,1,5,open,{}\nB,1,2,5,open,{}".format(*cells)
    (warning,) = warnings(tables(visits))
    problem = tables(visits, columns=advice_in(warning)[0])
    assert (list(problem.visit_index), warnings(problem)) == (["A"], [])


def test_closed_hours_are_not_offered_as_a_window(tables):
    told = warnings(
        tables("id,x,y,duration,Open,Close,Closed From,Closed To\nA,1,1,30,08:00,17:00,12:00,13:00")
    )
    assert len(told) == 2 and not any("=window" in warning for warning in told)


def test_minutes_and_seconds_and_the_symbols_for_ticks(tables):
    visits = "id,x,y,Service Time (mm:ss),skill:Gas\nA,1,1,02:30,✓\nB,1,2,01:00,✗\nC,1,3,00:30,✔\ufe0f"
    found = [(visit.duration, set(visit.skills)) for visit in tables(visits).visits]
    assert found == [(2.5, {"Gas"}), (1, set()), (0.5, {"Gas"})]


def test_a_new_priority_that_would_tie_with_a_saved_one_is_doubted(tmp_path):
    (tmp_path / "stops.csv").write_text("id,x,y,duration,Priority\nA,1,1,30,P1\nB,1,2,30,P2")
    saved = save_guess(tmp_path / "stops.csv", tmp_path / "saved.toml")
    (tmp_path / "stops.csv").write_text("id,x,y,duration,Priority\nA,1,1,30,P1\nB,1,2,30,P0")
    (doubt,) = describe_tables(tmp_path / "stops.csv", mapping=saved)[1]
    assert "'P0' is read as 1, but that is the level of P1 too" in doubt


def test_a_depots_hours_draw_a_warning(tables):
    (warning,) = warnings(
        tables("id,x,y,duration,kind,window\nHQ,0,0,,depot,06:00-15:00\nA,1,1,30,delivery,")
    )
    assert "its hours are ignored" in warning
