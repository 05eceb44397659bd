"""Reports in a real browser."""

import shutil

import pytest

from gpu_nrpa import write

PHONE, DESK = 390, 1280


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    path = (
        shutil.which("chromium") or shutil.which("google-chrome") or pytest.skip("Chromium is not installed")
    )
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--host-resolver-rules=MAP * ~NOTFOUND"])


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a plan's report. Nothing leaves the browser; a console error or a request fails the test."""
    pages = []

    def open_report(problem, plan, width=DESK, anchor="", person=None):
        write(problem, plan, tmp_path / ("{person}" if person else "") / "plan.html")
        page = browser.new_page(viewport={"width": width, "height": 850})
        page.faults = []
        page.requests_made = []
        page.on("console", lambda message: message.type == "error" and page.faults.append(message.text))
        page.on("pageerror", lambda error: page.faults.append(str(error)))
        page.route(
            "http*://**/*", lambda route: (page.requests_made.append(route.request.url), route.abort())
        )
        page.on(
            "request",
            lambda request: (
                request.url.startswith("file:")
                and "plan.html" not in request.url
                and page.faults.append(request.url)
            ),
        )
        page.goto((tmp_path / (person or "") / "plan.html").as_uri() + anchor)
        pages.append(page)
        return page

    yield open_report
    for page in pages:
        assert page.faults + page.requests_made == []
        page.close()


def scrolls_sideways(page):
    wider = "(part) => part.scrollWidth > part.clientWidth + 1"
    return page.evaluate(f"[...document.querySelectorAll('html, section, .fleet')].some({wider})")


def click_marker(page, layer):
    page.locator("#map").scroll_into_view_if_needed()
    spot = page.evaluate(f"report.map.latLngToContainerPoint({layer}.getLayers().at(-1).getLatLng())")
    page.locator("#map").click(position=spot)
    return page.locator(".leaflet-popup-content").last
