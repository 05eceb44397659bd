"""A day with every rule on goods and vehicles goes through every file, algorithm and re-plan."""

from dataclasses import replace

import pytest

from gpu_nrpa import check, generate, read, read_plan, solve, write, write_problem
from gpu_nrpa.search.params import SearchParams
from gpu_nrpa.search.regions.params import RegionParams
from gpu_nrpa.settings import ALGORITHM_NAMES, Settings
from gpu_nrpa.solver import Solver

from .problems import RULES, problem_with


@pytest.fixture(scope="module")
def goods_day():
    return generate(40, 6, seed=1, rules="goods")


@pytest.fixture(scope="module")
def goods_plan(goods_day):
    return solve(goods_day, iterations=10, backend="cpu")


def served(plan):
    return sum(len(route.stops) for route in plan.routes)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["day.json", "day.xlsx", "day"])
def test_a_problem_is_saved_whole(tmp_path, goods_day, goods_plan, name):
    write_problem(goods_day, tmp_path / name)
    found = read(tmp_path / name)
    assert check(found, goods_plan).summary == goods_plan.summary
    assert name != "day.json" or found.fingerprint() == goods_day.fingerprint()


@pytest.mark.parametrize("extension", ["json", "sol", "csv", "xlsx", "html", "geojson"])
def test_a_plan_is_saved_whole(tmp_path, goods_day, goods_plan, extension):
    path = tmp_path / f"plan.{extension}"
    write(goods_day, goods_plan, path)
    verdict = check(goods_day, read_plan(path, goods_day))
    assert verdict.legal
    assert verdict.routes == goods_plan.routes


@pytest.mark.parametrize("algorithm", ALGORITHM_NAMES)
def test_every_algorithm_serves_most_of_the_day_legally(goods_day, goods_plan, algorithm):
    plan = solve(goods_day, algorithm=algorithm, level=1, iterations=10, backend="cpu")
    assert check(goods_day, plan).legal
    assert served(plan) >= 0.6 * served(goods_plan) > 15


def test_regions_keep_every_rule(goods_day, goods_plan):
    regions = RegionParams(largest_whole=10, visits=20, first_plan_visits=15)
    params = replace(SearchParams(), regions=regions)
    plan = Solver(goods_day, Settings(iterations=10, backend="cpu"), params=params).run()
    assert check(goods_day, plan).legal
    assert served(plan) >= 0.9 * served(goods_plan)


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_changes_the_fingerprint(rule):
    assert problem_with([rule], 0, 8).fingerprint() != problem_with([], 0, 8).fingerprint()


@pytest.mark.parametrize("extension", ["json", "csv"])
def test_a_day_that_goes_as_planned_is_planned_again_and_again(tmp_path, goods_day, goods_plan, extension):
    plan = goods_plan
    for now in range(500, 1000, 97):
        write(goods_day, plan, tmp_path / f"plan.{extension}")
        saved = read_plan(tmp_path / f"plan.{extension}", goods_day)
        later = solve(goods_day, initial=saved, now=now, keep_times=10, iterations=2, backend="cpu")
        verdict = check(goods_day, later)
        assert verdict.legal
        assert not [note for note in verdict.notes if "the past is kept" in note]
        assert later.summary.rank("cost")[:2] <= plan.summary.rank("cost")[:2]
        assert past_of(later, now) == pytest.approx(past_of(plan, now))
        plan = later


def past_of(plan, now):
    stops = ((route.vehicle, stop) for route in plan.routes for stop in route.stops if stop.start < now)
    return {(vehicle, stop.visit): stop.end for vehicle, stop in stops}
