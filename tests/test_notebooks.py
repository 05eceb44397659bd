"""A plan as Python shows it: its repr, its map in a notebook, its plot and its frames."""

import copy
import io
import pickle
import re
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.figure import Figure

from gpu_nrpa import InputError, Problem, Vehicle, Visit, solve, to_frames

POINTS = [(0, 0), (40, 0), (40, 10), (0, 10), (-5, 0)]


def square(vehicle="T", **changes):
    """Its only route goes east, north and west. No vehicle may serve the last visit."""
    visits = [Visit(name, place, 1, (100 * place, 100 * place + 50)) for place, name in enumerate("ABC", 1)]
    visits.append(Visit("D", 4, skills=["rare"]))
    return Problem(visits, [Vehicle(vehicle, 0, **changes)], locations=POINTS)


def displayed(plan):
    """What a notebook's kernel sends for a cell that ends with the plan."""
    bundle, _ = DisplayFormatter().format(plan)
    as_xml = bundle["text/html"].replace("&nbsp;", " ").replace("&ensp;", " ")
    return bundle["text/plain"], ElementTree.fromstring(re.sub(' xmlns="[^"]*"', "", as_xml))


def test_a_notebook_shows_one_line_and_the_map():
    plan = solve(square(), iterations=1)
    text, page = displayed(plan)
    assert text == repr(plan) == "<Plan: 3 of 4 visits, 1 vehicle, 100.00 km, cost 100.00>"
    drawn = np.array([point.split(",") for point in page.find(".//polyline").get("points").split()], float)
    scale = (drawn[1, 0] - drawn[0, 0]) / 40
    assert (drawn - drawn[0]) / (scale, -scale) == pytest.approx(np.array([*POINTS[:4], (0, 0)]), abs=0.05)
    assert ((drawn > 0) & (drawn < (640, 480))).all()
    assert [circle.findtext("title") for circle in page.iter("circle")] == list("ABCD")


def test_markup_in_the_users_text_stays_text_in_a_notebook(awkward):
    problem, plan = awkward
    _, page = displayed(plan)
    ours = {"div", "p", "svg", "polyline", "circle", "rect", "title", "span", "small"}
    assert {element.tag for element in page.iter()} <= ours
    assert {circle.findtext("title") for circle in page.iter("circle")} == problem.visit_index.keys()
    legend = "".join(page.findall("p")[1].itertext())
    assert "<script>" in legend
    assert all(route.vehicle in legend for route in plan.routes)
    assert "mathjax_ignore" in page.get("class")


def test_every_kind_of_plan_has_a_map(day, day_plan):
    no_coordinates = Problem(day.visits, day.vehicles, day.distances, day.durations)
    sketched = solve(no_coordinates, iterations=1)
    replanned = solve(day.replace(visits=day.visits[5:]), initial=day_plan, now="12:00", iterations=1)
    assert "a sketch" in "".join(displayed(sketched)[1].itertext())
    for plan in (sketched, replanned, pickle.loads(pickle.dumps(day_plan)), copy.deepcopy(day_plan)):
        assert len(displayed(plan)[1].findall(".//polyline")) == len(plan.routes) == 2
    for problem in (day.replace(visits=[]), Problem([], [], [[0]], [[0]])):
        assert displayed(solve(problem))[1].find("svg") is not None
    assert DisplayFormatter().format(replace(day_plan, places=None))[0].keys() == {"text/plain"}


def test_a_day_across_the_date_line_stays_together():
    places = [(-17, 179.9), (-17, -179.9)]
    problem = Problem([Visit("A", 1)], [Vehicle("T", 0)], locations=places, geographic=True)
    ax = solve(problem, iterations=1).plot(Figure().subplots())
    assert ax.lines[0].get_xdata() == pytest.approx([179.9, 180.1, 179.9])
    assert ax.get_aspect() == pytest.approx(1.046, abs=0.001)


@pytest.mark.parametrize("name", ["T", r"$\bad{$", "_first"])
def test_a_plot_has_the_route_under_its_name(name):
    figure = Figure()
    ax = figure.subplots()
    assert solve(square(name, open_end=True), iterations=1).plot(ax) is ax
    assert list(map(tuple, ax.lines[0].get_xydata())) == POINTS[:4]
    assert [each.get_offsets().tolist() for each in ax.collections] == [[[0, 0]], [[-5, 0]]]
    labels = [text.get_text().replace(r"\$", "$").strip("\u200b") for text in ax.legend().get_texts()]
    assert labels == [name, "depot", "unserved"]
    figure.savefig(io.BytesIO())


def test_what_cannot_be_plotted_says_why(day_plan, monkeypatch):
    with pytest.raises(InputError, match="no places"):
        replace(day_plan, places=None).plot()
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"\[plot\]"):
        day_plan.plot()


def test_frames_have_coordinates(day, day_plan):
    problem = square(open_end=True)
    stops, routes, unserved = to_frames(problem, solve(problem, iterations=1))
    assert list(zip(stops["x"], stops["y"])) == POINTS[1:4]
    assert list(zip(unserved["x"], unserved["y"])) == POINTS[4:]
    assert (routes["start_x"][0], routes["end_x"][0]) == (0, None)

    stops = to_frames(day, day_plan).stops
    locations = [day.visits[day.visit_index[visit]].location for visit in stops["visit"]]
    assert np.array_equal(stops[["lat", "lon"]], day.locations[locations])


def test_a_users_text_keeps_the_name_of_an_axis():
    problem = square()
    problem.visits = [visit.replace(extra={"x": "mine"}) for visit in problem.visits]
    stops = to_frames(problem, solve(problem, iterations=1)).stops
    assert (stops["x"][0], stops["location_x"][0]) == ("mine", 40)
