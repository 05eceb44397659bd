"""Plans written in every format, and the report in a real browser."""

import csv
import json
import re
import shutil
import subprocess
from dataclasses import replace

import openpyxl
import pytest

from gpu_nrpa import InputError, Problem, Visit, check, read, read_plan, solve, write
from gpu_nrpa.io import PLAN_EXTENSIONS, write_problem

from ..problems import CASES

IDS = [
    "<script>document.title='run'</script>",
    "=1+1",
    "007",
    "'=x",
    "@a",
    "-2",
    'é,"; |',
    "</script><img src=x>",
    " padded ",
]


@pytest.fixture(scope="module")
def awkward(day):
    extra = {"address": "=HYPERLINK(1)", "<b>phone</b>": "+33 1", "status": "new\nline"}
    visits = [replace(v, id=name, extra=extra, vehicle=None) for v, name in zip(day.visits, IDS)]
    vehicles = [replace(v, id=name, extra={"address": "<i>x"}) for v, name in zip(day.vehicles, IDS)]
    problem = Problem(
        [*visits, Visit("=2+2", 0, skills=["<u>"])], vehicles, day.distances, day.durations, name=IDS[0]
    )
    return problem, solve(problem, iterations=2, initial={IDS[0]: ["<gone>"]})


@pytest.mark.parametrize("extension", PLAN_EXTENSIONS)
def test_each_plan_we_write_reads_back_and_is_legal(tmp_path, extension, day, day_plan, awkward):
    hopeless = read(CASES / "window-holds-service.json")
    for problem, plan in ((day, day_plan), awkward, (hopeless, solve(hopeless))):
        write(problem, plan, tmp_path / f"plan{extension}")
        order = read_plan(tmp_path / f"plan{extension}", problem)
        assert [route for route in order if route[1]] == plan.order
        assert check(problem, order).summary == plan.summary
        assert solve(problem, initial=order, iterations=1).summary.rank("cost") <= plan.summary.rank("cost")
    assert [path.name for path in tmp_path.iterdir()] == [f"plan{extension}"]


def test_the_json_plan_has_the_documented_keys(tmp_path, awkward):
    write(*awkward, tmp_path / "plan.json")
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert plan == json.loads(json.dumps(awkward[1].to_dict()))
    assert (plan["format"], list(plan["summary"])) == (
        1,
        ["missed_high", "missed_low", "vehicles", "distance", "cost", "missed_by_priority", "balanced"],
    )
    assert plan["routes"][0]["stops"][0].keys() >= {"visit", "arrival", "start", "end"}
    assert plan["routes"][0]["stops"][0]["extra"]["<b>phone</b>"] == "+33 1"
    assert plan["unserved"][-1] == {"visit": "=2+2", "reason": "skill", "detail": "no vehicle has <u>"}
    assert plan["search"].keys() >= {"algorithm", "backend", "seed", "playouts", "seconds"}


def test_text_stays_text_in_csv(tmp_path, awkward):
    write(*awkward, tmp_path / "plan.csv")
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert not [cell for row in rows for cell in row.values() if cell[:1] in tuple("=+-@")]
    assert {"007", "'=1+1", "'=2+2"} <= {row["visit"] for row in rows}
    assert len(rows) == len(awkward[0].visits)
    assert (rows[0]["address"], rows[0]["vehicle's address"], rows[-1]["reason"]) == (
        "'=HYPERLINK(1)",
        "<i>x",
        "skill",
    )


def test_text_stays_text_in_a_workbook(tmp_path, awkward):
    write(*awkward, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    cells = [cell for page in book for row in page.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert {*IDS, "=2+2", "=HYPERLINK(1)", "<gone>"} <= {cell.value for cell in cells}


@pytest.mark.parametrize("name", ["day.xlsx", "day"])
def test_awkward_ids_survive_a_template(tmp_path, awkward, name):
    write_problem(awkward[0], tmp_path / name)
    assert [visit.id for visit in read(tmp_path / name).visits] == [
        visit.id.strip() for visit in awkward[0].visits
    ]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, day, day_plan):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write(day, day_plan, tmp_path / "plan.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


PROBE = """<script>
const all = (selector) => [...document.querySelectorAll(selector)];
document.querySelector("tr[data-route]").dispatchEvent(new Event("pointerenter"));
const found = {
  title: document.title, fetched: performance.getEntriesByType("resource").length,
  injected: all("img, u, section script").length,
  names: all("article td:nth-child(2) b").map((b) => b.textContent),
  dots: all("#map circle").length, crosses: all("#map .missed").length, sheets: all("article").length,
  services: all("rect.service").filter((bar) => bar.getBoundingClientRect().width > 0).length,
  kinds: ["drive", "wait", "break", "window"].filter((kind) => all("rect." + kind).length),
  curves: all(".curve").length, picked: all(".picked").length,
  overflows: document.documentElement.scrollWidth > innerWidth,
};
document.body.textContent = encodeURIComponent(JSON.stringify(found));
</script>"""


def test_the_report_in_chromium(tmp_path, awkward):
    from urllib.parse import unquote

    browser = (
        shutil.which("chromium") or shutil.which("google-chrome") or pytest.skip("Chromium is not installed")
    )
    problem, plan = awkward
    page = tmp_path / "plan.html"
    write(problem, plan, page)
    assert not re.search(r"https?:", page.read_text())
    page.write_text(page.read_text().replace("</body>", PROBE + "</body>"))
    offline = [
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        f"--user-data-dir={tmp_path / 'profile'}",
        "--window-size=1280,900",
    ]
    dom = subprocess.run(
        [browser, *flags, *offline, "--dump-dom", page.as_uri()], capture_output=True, text=True, timeout=120
    )
    stops = [stop.visit for route in plan.routes for stop in route.stops]
    assert json.loads(unquote(re.search(r"<body>(\S+)", dom.stdout)[1].removesuffix("</body></html>"))) == {
        "title": f"{IDS[0]}: plan",
        "fetched": 0,
        "injected": 0,
        "names": stops,
        "dots": len(stops),
        "crosses": len(plan.unserved),
        "sheets": len(plan.routes),
        "services": len(stops),
        "kinds": ["drive", "wait", "break", "window"],
        "curves": 3,
        "picked": 3,
        "overflows": False,
    }
