"""`after` and `with`: the checker, the search, the reasons and re-planning."""

import json
import math
import random
from dataclasses import replace

import pytest

from bench.links import linked_day
from gpu_nrpa import InputError, PlayoutEngine, Vehicle, Visit, check, generate, read, read_plan, solve, write
from gpu_nrpa.settings import ALGORITHM_NAMES

from . import brute_force
from .problems import on_a_line, stops_of, tiny_linked

ANN, BOB = (Vehicle(name, 0, shift=(480, 1020)) for name in ("Ann", "Bob"))
TIGHT = (7, 19)  # The best plans of these seeds allow their links only a few minutes.
QUICK = {"iterations": 5, "backend": "cpu"}


def pair(**link):
    """Only Ann may serve A, which ends at 10:00. Only Bob may serve B."""
    visits = [Visit("A", 1, 60, (540, 600), vehicle="Ann"), Visit("B", 2, 30, vehicle="Bob", **link)]
    return on_a_line(visits, [ANN, BOB])


def changed(problem, name, **changes):
    return problem.replace(visits=[replace(v, **changes) if v.id == name else v for v in problem.visits])


@pytest.mark.parametrize("seed", range(24))
def test_tiny_problems_equal_the_brute_force(seed):
    problem = tiny_linked(seed)
    iterations = 200 if seed in TIGHT else 40
    summary = solve(problem, iterations=iterations, backend="cpu").summary
    assert (*summary.missed_by_priority, summary.cost) == pytest.approx(brute_force.optimum(problem))


@pytest.mark.parametrize("seed", range(12))
def test_the_checker_agrees_with_the_brute_force(seed):
    problem = tiny_linked(seed)
    plans = list(brute_force.plans(problem.visits, problem.vehicles))
    plans = [*random.Random(seed).sample(plans, 120), *(plan for plan in plans if sum(map(len, plan)) < 3)]
    legal = [brute_force.is_legal(problem, routes) for routes in plans]
    orders = [{v.id: [stop.id for stop in own] for v, own in zip(problem.vehicles, plan)} for plan in plans]
    assert [check(problem, order).legal for order in orders] == legal
    assert any(legal) and not all(legal)


@pytest.mark.parametrize(
    ("link", "start"),
    [({"after": "A"}, 600), ({"after": "A", "gap": (45, None)}, 645), ({"with_": "A"}, 540)],
)
def test_a_vehicle_waits_for_its_link(link, start):
    assert stops_of(solve(pair(**link), iterations=2, backend="cpu"))["B"][1].start == start


def test_a_longest_gap_delays_the_first_visit():
    problem = changed(pair(after="A", gap=(0, 15), window=(720, 800)), "A", window=(480, 1020))
    assert stops_of(solve(problem, **QUICK))["A"][1].end == 705


@pytest.mark.parametrize(
    ("link", "order", "message"),
    [
        ({"after": "A"}, {"Bob": ["B"]}, "B must start after A, which is not served"),
        ({"with_": "A"}, {"Ann": ["A"]}, "A must start with B, which is not served"),
        (
            {"after": "A", "window": (480, 600)},
            {"Ann": ["A"], "Bob": ["B"]},
            "A ends at 10:00, and no waiting",
        ),
    ],
)
def test_the_checker_names_a_broken_link(link, order, message):
    (violation,) = check(pair(**link), order).violations
    assert violation.rule == "link" and message in violation.message


@pytest.mark.parametrize(
    ("link", "of_a", "reasons", "detail"),
    [
        ({"after": "A"}, {"skills": ["gas"]}, {"A": "skill", "B": "link"}, "after A, which is not served"),
        ({"with_": "A"}, {"skills": ["gas"]}, {"A": "skill", "B": "link"}, "with A, which cannot be served"),
        ({"after": "A"}, {"status": "cancelled"}, {"B": "link"}, "after A, which is cancelled"),
        ({"after": "A", "window": (480, 600)}, {}, {"B": "link"}, "Bob has room for it, but it must start"),
        ({"with_": "A"}, {"vehicle": "Bob"}, {"A": "link", "B": "link"}, "takes 2 qualified vehicles"),
        ({"after": "A", "skills": ["gas"]}, {}, {"B": "skill"}, "lacks gas"),
    ],
)
def test_the_reason_is_link_only_if_the_link_is_the_cause(link, of_a, reasons, detail):
    unserved = solve(changed(pair(**link), "A", **of_a), **QUICK).unserved
    assert {each.visit: each.reason for each in unserved} == reasons
    assert detail in unserved[-1].detail


def test_a_visit_that_has_no_room_anyway_is_crowded_out():
    problem = pair(after="A", priority="low")
    problem.visits = [*problem.visits, Visit("C", 1, 515, vehicle="Bob")]
    assert [(each.visit, each.reason) for each in solve(problem, **QUICK).unserved] == [("B", "crowded_out")]


def test_a_minor_visit_is_served_for_the_sake_of_an_urgent_one():
    visits = [Visit("A", 1, 250, priority=5), Visit("B", 1, 250, after="A"), Visit("C", 1, 250, priority=2)]
    assert solve(on_a_line(visits, [ANN]), **QUICK).order == [("Ann", ["A", "B"])]


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ([{"after": "B"}, {"after": "C"}, {"after": "A"}], "circle: . after . after . after ."),
        ([{"after": "B"}, {"with_": "A"}, {}], "circle: . with . after . with ."),
        ([{"after": "A"}, {}, {}], "A is after itself"),
        ([{}, {"with_": "Z"}, {}], r"visits\[1\] \(B\): with: there is no visit 'Z'"),
        ([{}, {"after": "A", "gap": (30, 10)}, {}], "gap"),
        ([{}, {"gap": (30, None)}, {}], "gap"),
    ],
)
def test_bad_links_are_refused(links, message):
    with pytest.raises(InputError, match=message):
        on_a_line([Visit(name, 1, 10, **link) for name, link in zip("ABC", links)], [ANN])


def test_what_cannot_keep_links_refuses_by_name():
    for algorithm in ALGORITHM_NAMES[1:]:
        with pytest.raises(InputError, match=f"`{algorithm}` cannot keep links, and B is `after` A"):
            solve(pair(after="A"), algorithm=algorithm)
    with pytest.raises(InputError, match="cannot keep links"):
        PlayoutEngine(pair(after="A"))


@pytest.mark.parametrize("rules", ["paper", "all"])
def test_a_generated_day_serves_every_link_for_little_more(rules):
    day = linked_day(generate(100, 18, 0, rules), seed=0)
    unlinked, linked = (solve(problem, iterations=30, backend="cpu") for problem in day[:2])
    assert len(day.linked.links.group_of) == 10 and not linked.unserved
    assert linked.summary.cost < 1.1 * unlinked.summary.cost
    stops = stops_of(linked)
    for visit, other, gap in day.linked.links.all:
        (own, stop), (others, before) = stops[visit], stops[other]
        if gap:
            assert gap[0] - 1e-6 <= stop.start - before.end <= gap[1] + 1e-6
        else:
            assert own != others and stop.start == pytest.approx(before.start)


def test_the_same_work_gives_the_same_plan_on_any_threads():
    problem = linked_day(generate(40, 8, 1), seed=1, share=0.3).linked
    first, second = (solve(problem, iterations=4, backend="cpu", threads=threads) for threads in (1, 2))
    assert first.order == second.order and len(first.unserved) < 3


@pytest.mark.parametrize("kind", ["json", "csv", "xlsx", "html"])
def test_a_replan_waits_for_a_visit_that_ran_late(tmp_path, kind):
    problem = pair(after="A", gap=(30, None))
    write(problem, solve(problem, **QUICK), tmp_path / f"plan.{kind}")
    later = changed(problem, "A", status="done", actual_start=540, actual_end=615)
    for now in (615, 625):  # By the second, Bob is on his way.
        plan = solve(later, initial=read_plan(tmp_path / f"plan.{kind}", later), now=now, **QUICK)
        assert stops_of(plan)["B"][1].start == pytest.approx(645)
        assert check(later, plan).legal


def test_a_replan_drops_a_visit_whose_first_is_cancelled():
    problem = pair(after="A")
    plan = solve(changed(problem, "A", status="cancelled"), initial=solve(problem, **QUICK), now=490, **QUICK)
    assert [(each.visit, each.reason) for each in plan.unserved] == [("B", "link")]


@pytest.mark.parametrize("seed", range(4))
def test_a_day_is_replanned_hour_by_hour_and_keeps_its_links(seed):
    problem = linked_day(generate(30, 7, seed, ("paper", "all")[seed % 2]), seed, share=0.4).linked
    plan = first = solve(problem, **QUICK)
    for now in (550, 640, 800, 900):
        plan = solve(problem, initial=plan, now=now, keep_times=20 if now == 640 else None, **QUICK)
        assert check(problem, plan).legal
        assert not [note for note in plan.notes if "though" in note]
        assert len(plan.unserved) <= len(first.unserved)


def test_json_has_dates_people_and_links(tmp_path):
    days = ("2027-03-01", "2027-03-02")
    document = {
        "start_date": days[0],
        "locations": [{"x": 0, "y": 0}, {"x": 5, "y": 0}],
        "vehicles": [{"id": "Ann", "start": 0, "shift": [f"{day}T08:00", f"{day}T16:00"]} for day in days],
        "visits": [
            {"id": "A", "location": 1, "duration": 30, "vehicle": "Ann"},
            {"id": "B", "location": 1, "duration": 30, "after": "A", "gap": [1440, None], "vehicle": "Ann"},
        ],
    }
    (tmp_path / "week.json").write_text(json.dumps(document))
    problem = read(tmp_path / "week.json")
    assert problem.visits[1].gap == (1440, math.inf)
    assert solve(problem, **QUICK).order == [("Ann 2027-03-01", ["A"]), ("Ann 2027-03-02", ["B"])]
    del document["start_date"]
    (tmp_path / "week.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"vehicles\[0\].*needs a start_date"):
        read(tmp_path / "week.json")
