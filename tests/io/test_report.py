"""The report in a real browser."""

import pytest

from gpu_nrpa import Problem, read, solve

from ..browser import DESK, PHONE, click_marker, scrolls_sideways
from ..files import MESSY_INPUTS
from ..problems import CASES, IDS


@pytest.mark.parametrize("width", [PHONE, DESK])
def test_the_map_zooms_and_filters_and_text_stays_text(opened, awkward, width):
    problem, plan = awkward
    page = opened(problem, plan, width)
    stops = [stop.visit for route in plan.routes for stop in route.stops]
    assert page.locator("article .visit b").all_text_contents() == stops
    assert page.locator("rect.service").count() == len(stops)
    assert page.locator(".curve").count() == 3
    assert not scrolls_sideways(page)

    zoom = page.evaluate("report.map.getZoom()")
    page.click(".leaflet-control-zoom-in")
    page.wait_for_function(f"report.map.getZoom() > {zoom}")
    page.wait_for_function("!report.map._animatingZoom")
    page.select_option("#technician", "0")
    shown = page.evaluate("report.routes.map((layer) => report.map.hasLayer(layer))")
    assert shown == [index == 0 for index in range(len(plan.routes))]

    text = click_marker(page, "report.routes[0]").text_content()
    assert all(
        part in text
        for part in (plan.routes[0].vehicle, plan.routes[0].stops[-1].visit, "<b>phone</b>: +33 1")
    )
    page.select_option("#technician", "")
    page.evaluate("void report.unserved.getLayers().at(-1).openPopup()")
    assert "no vehicle has <u>" in page.locator(".leaflet-popup-content").last.text_content()
    assert page.locator("img, u, section script").count() == 0
    assert page.title() == f"{IDS[0]}: plan"
    links = page.evaluate("[...document.links].map((link) => link.getAttribute('href'))")
    assert all(
        link.startswith(("#", "https://www.google.com/maps/dir/?api=1&destination=")) for link in links
    )


def test_a_link_opens_one_technicians_cards(opened, day, day_plan):
    route = day_plan.routes[1]
    page = opened(day, day_plan, PHONE, f"#route-{route.vehicle.lower()}")
    assert page.locator("article:visible").count() == 1 and not page.locator("#map").is_visible()
    assert page.locator("li:visible .go").count() == len(route.stops)
    assert page.locator("li.pause:visible").count() == 1
    assert not scrolls_sideways(page)
    page.click(".back:visible")
    page.wait_for_function("report.map.hasLayer(report.unserved)")


def test_tiles_load_only_when_asked_for_and_with_their_credit(opened, day, day_plan):
    page = opened(day, day_plan)
    assert page.requests_made == []
    page.check("#tiles")
    page.wait_for_selector("#no-tiles:visible")
    assert "OpenStreetMap" in page.text_content(".leaflet-control-attribution")
    assert all(url.startswith("https://tile.openstreetmap.org/") for url in page.requests_made)
    page.uncheck("#tiles")
    page.wait_for_load_state("networkidle")
    page.faults, page.requests_made = [], []


def test_printing_gives_each_technician_a_page(opened, day, day_plan):
    page = opened(day, day_plan)
    page.emulate_media(media="print")
    breaks = page.evaluate(
        "[...document.querySelectorAll('article')].map((a) => getComputedStyle(a).breakBefore)"
    )
    assert breaks == ["page"] * len(day_plan.routes)


def test_plain_coordinates_no_coordinates_a_stray_and_an_empty_day(opened):
    for problem in map(
        read,
        (MESSY_INPUTS / "stock-remark/day", CASES / "rare-skill.json", MESSY_INPUTS / "bad-geocode/zero"),
    ):
        page = opened(problem, solve(problem, iterations=1))
        assert page.evaluate("report.map.getBounds().contains(report.routes[0].getBounds())")
        assert page.evaluate(
            "report.map.getBoundsZoom(report.routes[0].getBounds()) < report.map.getZoom() + 3"
        )
    empty = Problem([], [], [], [])
    assert "0 / 0" in opened(empty, solve(empty)).text_content(".figures")
