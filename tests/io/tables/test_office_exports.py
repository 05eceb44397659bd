"""Tables as offices' own systems export them, each with its right result."""

import math
import re

import pytest

from gpu_nrpa import InputError, read, solve

from ...files import OFFICE_EXPORTS
from .helpers import advice_in, warnings, with_first_advice

INF = math.inf
AMSTERDAM = {"depot": "52.37,4.90", "vehicles": 2}
LYON = {"depot": "45.76,4.84", "vehicles": 1}
UTRECHT = {"depot": "52.0,5.0", "vehicles": 1}
TWO_WINDOWS = [((480, 600), (840, 960))] * 2


def day(name, **options):
    return read(OFFICE_EXPORTS / name, **options)


def planned(problem):
    return solve(problem, iterations=3, backend="cpu")


def served(plan):
    return {stop.visit: route.vehicle for route in plan.routes for stop in route.stops}


@pytest.mark.parametrize(
    ("name", "options", "field", "values"),
    [
        ("unit-in-a-column/day", {}, "duration", [120, 45, 30]),
        ("unit-in-a-column/load", {}, "demand", [{"weight": 1200}, {"weight": 400}]),
        ("status-in-other-words/shop", {}, "id", ["A"]),
        ("priority-misread/letters", {}, "level", [3, 1, 2]),
        ("priority-misread/severity", {}, "level", [3, 1]),
        ("pickup-as-delivery/day", {}, "pickup", [{}, {"Pallets": 5}]),
        ("pickup-rows", {}, "demand", [{"load": 8}, {}]),
        ("noise/day", {}, "id", ["A", "B"]),
        ("ordinary-cells-refused/moderate", {}, "level", [2, 1]),
        ("ordinary-cells-refused/ordered", {}, "id", ["A", "B"]),
        ("ordinary-cells-refused/thousands", {}, "demand", [{"weight": 1500}]),
        ("ordinary-cells-refused/always", {}, "window", [(540, 720), (-INF, INF)]),
        ("no-window-written-as-zero/day", {}, "window", [(540, 720), (-INF, INF), (600, 900)]),
        ("no-window-written-as-zero/due", {}, "window", [(-INF, 1440)]),
        ("depot-row", {}, "id", ["1", "2"]),
        ("priority-five-first", {}, "level", [1, 5]),
        ("window-end-advice/english.csv", LYON, "window", [(780, 900), (600, 660)]),
        ("window-end-advice/german.csv", LYON, "window", [(780, 900), (600, 660)]),
        ("priority-scales/points.csv", LYON, "priority_points", [90, 40, 15]),
        ("priority-scales/words.csv", LYON, "level", [1, 2, 3, 2]),
        ("skill-columns/both", {}, "skills", [{"Gas"}, {"Electric"}] * 2),
        ("second-window-columns/pairs.csv", UTRECHT, "windows", TWO_WINDOWS),
        ("second-window-columns/ranges.csv", UTRECHT, "windows", TWO_WINDOWS),
        ("ids-with-point-zero/pins", {}, "vehicle", ["101", None, "102"]),
    ],
)
def test_the_visits_are_read_rightly_with_no_warning(name, options, field, values):
    problem = day(name, **options)
    assert [getattr(visit, field) for visit in problem.visits] == values
    assert warnings(problem) == []


@pytest.mark.parametrize(
    ("name", "options", "vehicles", "figure", "value"),
    [
        ("arrival-window/day", {}, 1, "missed_high", 0),
        ("pickup-as-delivery/day", {}, 1, "missed_high", 0),
        ("pickup-rows", {}, 1, "missed_high", 0),
        ("depot-row", {"depot": "45.76,4.84"}, 1, "missed_high", 0),
        ("lon-lat-header", {}, 1, "distance", 78.9),
        ("lon-lat-cell/tasks.csv", AMSTERDAM, 1, "distance", 6.4),
        (
            "lon-lat-cell/tasks.csv",
            AMSTERDAM | {"columns": {"destinationLonLat": "coordinates"}},
            1,
            "distance",
            6.4,
        ),
        ("fleet-file-name", {"depot": "45.76,4.84", "shift": "08:00-16:00"}, 2, "missed_high", 0),
        ("places-table", {}, 1, "distance", 7.6),
        ("coordinate-names/destino.csv", {"depot": "40.43,-3.69", "vehicles": 1}, 1, "distance", 7.5),
        ("skill-columns/both", {}, 2, "missed_high", 0),
        ("skill-columns/fleet", {}, 2, "missed_high", 0),
        ("second-window-columns/pairs.csv", UTRECHT, 1, "missed_high", 0),
        ("ids-with-point-zero/places", {}, 1, "distance", 45 * 50 / 60),
        ("matrix-as-list/day", {}, 1, "distance", 45 * 50 / 60),
    ],
)
def test_all_is_served_with_no_warning(name, options, vehicles, figure, value):
    problem = day(name, **options)
    plan = planned(problem)
    assert (plan.unserved, plan.summary.vehicles, warnings(problem)) == ((), vehicles, [])
    assert getattr(plan.summary, figure) == pytest.approx(value, abs=0.05)


@pytest.mark.parametrize(
    ("name", "options", "field", "values"),
    [
        ("rule-in-both-tables/day", {}, "skills", [{"Reefer"}, {"Van"}]),
        ("priority-misread/blank", {}, "level", [5, 2]),
        ("wrong-column-guessed/dutch.csv", AMSTERDAM, "window", [(780, 900), (540, 660)]),
        ("hours-dot-minutes/day", {}, "duration", [90, 45, 135]),
        ("wrong-advice/day", {}, "duration", [15, 20]),
        ("wrong-advice/day", {}, "window", [(780, 960), (540, 660)]),
        ("booked-start-and-end/visits.csv", UTRECHT, "duration", [60, 60, 60]),
        ("ids-with-point-zero/priorities.csv", UTRECHT, "level", [1, 5, 2]),
    ],
)
def test_the_first_advice_gives_the_right_visits(name, options, field, values):
    problem = with_first_advice(OFFICE_EXPORTS / name, **options)
    assert [getattr(visit, field) for visit in problem.visits] == values
    assert warnings(problem) == []


def test_each_unknown_status_is_named_with_what_it_may_mean():
    told = warnings(day("status-in-other-words/day"))
    assert [re.search("Status: '(.*?)'", each)[1] for each in told] == [
        "Gepland",
        "Geannuleerd",
        "Ziek",
        "Aanwezig",
    ]
    columns = advice_in(told[0])[-1] | advice_in(told[1])[0] | advice_in(told[2])[0] | advice_in(told[3])[-1]
    problem = day("status-in-other-words/day", columns=columns)
    assert (served(planned(problem)), warnings(problem)) == ({"A": "Bob"}, [])


def test_bookings_that_overlap_take_a_vehicle_each():
    problem = with_first_advice(
        OFFICE_EXPORTS / "booked-start-and-end/visits.csv", **UTRECHT | {"vehicles": 3}
    )
    assert [(route.stops[0].start, len(route.stops)) for route in planned(problem).routes].count(
        (510, 1)
    ) == 2


def test_times_name_no_vehicles_a_size_is_no_duration_and_money_is_no_stock():
    assert [each.id for each in day("wrong-column-guessed/dutch.csv", **AMSTERDAM).vehicles] == ["1", "2"]
    assert [each.duration for each in day("wrong-column-guessed/parcels.csv", **AMSTERDAM).visits] == [0, 0]
    assert served(planned(day("wrong-column-guessed/rate"))) == {"A": "Ann"}


def test_leave_is_read_and_a_placeholder_is_refused():
    assert [vehicle.id for vehicle in day("wrong-advice/day").vehicles] == ["Bob"]
    with pytest.raises(InputError, match="a real name in the place of NAME"):
        day("wrong-advice/day", columns={"Time at stop (minutes)": "demand:NAME"})


def test_a_split_shift_is_a_shift_with_a_break():
    (vehicle,) = day("ordinary-cells-refused/split").vehicles
    assert (vehicle.shift, vehicle.break_) == ((480, 1080), (720, 840))


def test_too_few_vehicles_for_the_names_in_a_column():
    with pytest.raises(InputError, match=r"'Driver' names 3 vehicles \(Kim, Lou, Max\).*--vehicles 3"):
        day("unclear-message/stops.csv", **AMSTERDAM)


def test_a_depots_row_is_noted_and_gives_the_start():
    problem = day("depot-row")
    assert problem.locations[problem.vehicles[0].start].tolist() == [45.76, 4.84]
    assert any("row 2: it is the depot" in note for note in problem.notes)


def test_bare_numbers_draw_a_warning_only_if_they_decide_who_is_left_out(tmp_path):
    for name in ("orders.csv", "vans.csv"):
        text = (OFFICE_EXPORTS / "priority-five-first" / name).read_text()
        (tmp_path / name).write_text(text.replace(" (5 = most urgent)", ""))
    plan = planned(read(tmp_path))
    (warning,) = [note for note in plan.notes if "decide who is left out" in note]
    assert list(served(plan)) == ["Brochures"]
    turned = planned(read(tmp_path, columns=advice_in(warning)[0]))
    assert (list(served(turned)), warnings(turned)) == (["Dialysis fluid"], [])
    assert (
        warnings(planned(read(tmp_path, columns={"Weight (kg)": "remark", "Capacity (kg)": "remark"}))) == []
    )


def test_in_the_report_urgent_jobs_stand_out_a_number_is_a_link_and_the_search_comes_last(command, tmp_path):
    command("solve", OFFICE_EXPORTS / "report/day", "--iterations", 1, "-o", "plan.html")
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    sheets = page[page.index('<section id="sheets">') : page.index('<section id="search">')]
    assert re.findall(r'<b>(\w)</b> <span class="pill high">', sheets) == ["A"]
    assert '<a href="tel:5550102">555-0102</a>' in sheets
