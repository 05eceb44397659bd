"""The report of a week, and one person's page, in a real browser."""

import pytest

from ..browser import DESK, PHONE, scrolls_sideways

pytestmark = pytest.mark.parametrize("width", [PHONE, DESK])


def visits_of(plan, person):
    routes = sorted((route for route in plan.routes if route.person == person), key=lambda route: route.date)
    return [stop.visit for route in routes for stop in route.stops]


def test_the_week_is_shown_by_day_and_by_person(opened, week, week_plan, width):
    page = opened(week, week_plan, width)
    routes = week_plan.routes
    assert not scrolls_sideways(page)
    assert page.locator("#week .off").count() == 6 * 5 - len(week.vehicles)
    totals = [sum(len(route.stops) for route in routes if route.date.day == day) for day in range(1, 6)]
    assert page.locator("#week tfoot b").all_text_contents() == list(map(str, [*totals, 88]))
    assert page.locator("rect.service").count() == 88
    assert page.locator("#timeline h3").first.text_content() == "Mon 2027-03-01"
    assert "Starts at least 60 minutes after J8" in " ".join(page.locator(".link").all_text_contents())

    shown = "report.routes.map((layer) => report.map.hasLayer(layer))"
    page.select_option("#technician", "day-2027-03-02")
    assert page.evaluate(shown) == [route.date.day == 2 for route in routes]
    page.select_option("#technician", "person-t1")
    assert page.evaluate(shown) == [route.person == "T1" for route in routes]

    page.click("#week a[href='#person-t1']")
    assert page.locator("article .visit > b:visible").all_text_contents() == visits_of(week_plan, "T1")
    page.click(".back:visible")
    page.locator("#week td a[href^='#route']").first.click()
    assert page.locator("article:visible").count() == 1 and not scrolls_sideways(page)


def test_a_card_starts_with_its_address_and_a_number_to_tap(opened, week, week_plan, width):
    page = opened(week, week_plan, width, person="T1")
    visits = visits_of(week_plan, "T1")
    assert page.locator(".visit > b").all_text_contents() == visits
    assert page.locator(".visit > :first-child:is(address)").all_text_contents() == [
        f"{visit[1:]} Canal Street" for visit in visits
    ]
    links = page.evaluate("[...document.querySelectorAll('address + a')].map((link) => link.href)")
    assert links == [f"tel:+3120555{int(visit[1:]) - 1:04}" for visit in visits]
    assert page.locator("script").count() == 0 and not scrolls_sideways(page)
