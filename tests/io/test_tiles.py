"""Another server for the report's street background."""

import pytest

from gpu_nrpa import Problem, Vehicle, Visit, solve
from gpu_nrpa.io.report.tiles import OPENSTREETMAP, tile_server

CREDIT = "</script><u>Maps & Co</u>"


def test_the_report_asks_the_named_server_and_its_credit_stays_text(opened, monkeypatch):
    monkeypatch.setenv("GPU_NRPA_TILES", "http://127.0.0.1:8080/{z}/{x}/{y}.png?key=</script>")
    monkeypatch.setenv("GPU_NRPA_TILES_CREDIT", CREDIT)
    problem = Problem([Visit("A", 1)], [Vehicle("T", 0)], locations=[(1, 1), (1.05, 1)], geographic=True)
    page = opened(problem, solve(problem, iterations=1, backend="reference"))
    assert page.requests_made + page.faults == []
    assert "from 127.0.0.1:8080" in page.text_content(".tools label")
    page.check("#tiles")
    page.wait_for_selector("#no-tiles:visible")
    assert f"OpenStreetMap contributors, {CREDIT}" in page.text_content(".leaflet-control-attribution")
    assert {url.split("/")[2] for url in page.requests_made} == {"127.0.0.1:8080"}
    page.uncheck("#tiles")
    page.wait_for_load_state("networkidle")
    page.faults, page.requests_made = [], []


def test_an_address_may_have_leaflets_other_placeholders(monkeypatch):
    monkeypatch.setenv("GPU_NRPA_TILES", "https://{s}.maps.example/{z}/{x}/{-y}{r}.png")
    assert tile_server().host == "maps.example"


@pytest.mark.parametrize(
    "url",
    [
        "maps.example/{z}/{x}/{y}.png",
        "javascript:alert('{z}/{x}/{y}')",
        "https://maps.example/tiles",
        "https://maps.example/{z}/{x}/{y}.png?key={key}",
    ],
)
def test_a_wrong_address_draws_a_warning(monkeypatch, url):
    monkeypatch.setenv("GPU_NRPA_TILES", url)
    with pytest.warns(RuntimeWarning, match="GPU_NRPA_TILES is not used"):
        assert tile_server() == OPENSTREETMAP
