"""Files written by release 0.1.0 (commit 5b66cee) open whole. Never write them again with later code."""

import json
import shutil
from pathlib import Path

import pytest

from gpu_nrpa import check, read, read_plan, solve

RELEASE = Path(__file__).with_name("release-0.1.0")
EXPECTED = json.loads((RELEASE / "expected.json").read_text(encoding="utf-8"))
PLAN = json.loads((RELEASE / "plan.json").read_text(encoding="utf-8"))
ORDER = [(route["vehicle"], [stop["visit"] for stop in route["stops"]]) for route in PLAN["routes"]]


@pytest.mark.parametrize("files", EXPECTED)
def test_a_problem_in_each_form_means_what_it_meant(files):
    name, _, matrix = files.partition("+")
    problem = read(RELEASE / name, matrix=RELEASE / matrix if matrix else None)
    assert EXPECTED[files] == {
        "name": problem.name,
        "objective": problem.objective,
        "fingerprint": problem.fingerprint(),
        "locations": None if problem.locations is None else problem.locations.tolist(),
        "extras": [visit.extra for visit in problem.visits],
    }


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx", "sol", "html"])
def test_a_plan_in_each_format_has_its_routes_and_figures(extension):
    problem = read(RELEASE / "day.json")
    order = read_plan(RELEASE / f"plan.{extension}", problem)
    verdict = check(problem, order)
    assert order == ORDER
    assert verdict.legal
    assert {key: getattr(verdict.summary, key) for key in PLAN["summary"]} == PLAN["summary"]
    starts = [stop.start for route in verdict.routes for stop in route.stops]
    assert starts == [stop["start"] for route in PLAN["routes"] for stop in route["stops"]]


@pytest.mark.parametrize("name", ["day.json", "day.xlsx", "tables"])
def test_a_checkpoint_resumes_with_its_plan_and_its_effort(name, tmp_path):
    checkpoint = shutil.copy(RELEASE / "checkpoint.json", tmp_path)
    # One random playout could not find this plan again.
    plan = solve(read(RELEASE / name), algorithm="nrpa", level=0, checkpoint=checkpoint)
    assert plan.order == ORDER
    assert plan.search["resumed"]
    assert plan.search["playouts"] == PLAN["search"]["playouts"] + 1
    assert plan.search["history"][0] == PLAN["search"]["history"][0]


def test_a_new_plan_file_has_every_key_of_the_old_one():
    def keys(value, path=""):
        if isinstance(value, dict):
            return {path}.union(*(keys(item, f"{path}.{key}") for key, item in value.items()))
        if isinstance(value, list):
            return {path}.union(*(keys(item, path) for item in value))
        return {path}

    plan = solve(read(RELEASE / "day.json"), iterations=5)
    assert keys(PLAN) - keys(plan.to_dict()) == set()
