"""Three re-plans in a row, through each format that has times."""

import random
from dataclasses import replace

import pytest

from gpu_nrpa import Visit, check, read_plan, solve, write
from gpu_nrpa.generator import generate

from ..step_checks import EPSILON, assert_steps_join_up
from .test_new_job import a_day

TIMED_FORMATS = [".json", ".csv", ".xlsx", ".html", ".geojson"]


def past(routes, now):
    """Each step that is over, with all its times and its trip. An open end moves on with its route."""
    return {
        (route.vehicle, step.visit or step.kind.replace("return", "end"), step.start): (
            step.leaves,
            step.arrival,
            step.end,
            step.driving,
            step.distance,
            step.is_served,
        )
        for route in routes
        for step in route.steps
        if step.status and step.end < now and (step.kind != "end" or step.driving)
    }


def with_events(problem, plan, since, now, chance):
    """What a dispatcher may learn between two re-plans. Nothing contradicts what was recorded by `since`."""
    visits = {visit.id: visit for visit in problem.visits}
    for route in plan.routes:
        open_ = [stop for stop in route.stops if stop.end > since and not visits[stop.visit].is_closed]
        begun = [stop for stop in open_ if stop.start < now]
        ahead = [stop for stop in open_ if stop.start >= now]
        for stop in [stop for stop in route.stops if visits[stop.visit].status == "started"]:
            visits[stop.visit] = replace(visits[stop.visit], status="done")
        event = chance.choice(
            ["overrun", "late", "early", "started", "at the door", "cancelled", "ahead", ""]
        )
        stop = chance.choice(begun) if begun else None
        visit = stop and visits[stop.visit]
        if stop and event == "overrun":
            visits[visit.id] = replace(visit, duration=visit.duration + chance.uniform(5, 120))
        elif stop and event == "late" and stop.start > since:
            visits[visit.id] = replace(visit, actual_start=chance.uniform(stop.start, now))
        elif stop and event == "early":
            end = chance.uniform(max(stop.start, since), min(stop.end, now))
            visits[visit.id] = replace(visit, status="done", actual_end=max(end, visit.actual_start or 0))
        elif stop and event in ("started", "at the door"):
            visits[visit.id] = replace(visit, status="started" if event == "started" else "cancelled")
        elif ahead and event in ("cancelled", "ahead"):
            status = "cancelled" if event == "cancelled" else "done"
            visits[ahead[0].visit] = replace(visits[ahead[0].visit], status=status)
    for number in range(2):
        name = f"U{now:.0f}-{number}"
        visits[name] = Visit(name, chance.choice(problem.visits).location, 15, (now - 30, now + 200))
    return problem.replace(visits=list(visits.values()))


def replan_three_times(seed, path):
    chance = random.Random(seed)
    problem = a_day(chance) if seed % 2 else generate(24, 4, seed=seed, rules="all" if seed % 4 else "paper")
    keep_times = chance.choice([None, None, 0, 20])
    plan = solve(problem, iterations=1)
    write(problem, plan, path)
    now = 480
    for _ in range(3):
        since, now = now, now + chance.choice([5 * chance.randint(1, 35), chance.uniform(1, 170)])
        problem = with_events(problem, plan, since, now, chance)
        options = {"now": now, "keep_times": keep_times, "iterations": 1}
        new = solve(problem, initial=read_plan(path, problem), **options)
        write(problem, new, path)
        yield problem, plan, new, since, now
        plan = new


@pytest.mark.filterwarnings("ignore:the GeoJSON has the problem's plain x and y")
@pytest.mark.parametrize("extension", TIMED_FORMATS)
@pytest.mark.parametrize("seed", range(10))
def test_the_past_never_changes_and_check_accepts_every_plan(tmp_path, seed, extension):
    path = tmp_path / f"plan{extension}"
    for problem, old, new, since, now in replan_three_times(seed, path):
        assert past(old.routes, since).items() <= past(new.routes, now).items()
        served = {stop.visit: stop for route in new.routes for stop in route.stops}
        for visit in problem.visits:
            is_missed = visit.id in {each.visit for each in new.unserved}
            assert (visit.id in served) + is_missed + (visit.status == "cancelled") == 1
            if visit.status == "done":
                assert served[visit.id].end <= now + EPSILON
            if visit.actual_start and visit.id in served:
                assert served[visit.id].start == visit.actual_start
        for route in new.routes:
            assert_steps_join_up(route, since=now)
            assert all(step.start >= now - EPSILON for step in route.steps if step.visit and not step.status)

        for given in ({"now": now}, {}):
            verdict = check(problem, read_plan(path, problem), **given)
            assert verdict.violations == ()
            assert verdict.summary.rank("cost") == pytest.approx(new.summary.rank("cost"))
            assert past(verdict.routes, now) == past(new.routes, now)
            starts = [
                [stop.start for route in each.routes for stop in route.stops] for each in (verdict, new)
            ]
            assert starts[0] == pytest.approx(starts[1])
    assert len(past(new.routes, now)) >= 2


@pytest.mark.parametrize("extension", [".csv", ".xlsx"])
@pytest.mark.parametrize("seed", range(6))
def test_a_table_rounds_its_times_but_gives_the_same_replans_as_json(tmp_path, seed, extension):
    def starts(name):
        plans = [new for _, _, new, _, _ in replan_three_times(seed, tmp_path / name)]
        return [{stop.visit: stop.start for route in plan.routes for stop in route.stops} for plan in plans]

    for by_table, by_json in zip(starts(f"plan{extension}"), starts("plan.json")):
        assert by_table == pytest.approx(by_json, abs=1 / 60)
