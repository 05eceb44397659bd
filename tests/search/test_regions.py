"""A large problem is searched a region at a time. Small regions let these problems be small."""

import threading
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import gpu_nrpa
from gpu_nrpa import InputError, Problem, Vehicle, Visit
from gpu_nrpa.model.travel import StraightLines
from gpu_nrpa.search.params import SearchParams
from gpu_nrpa.search.regions.choice import RegionChooser
from gpu_nrpa.search.regions.large_plan import LargePlan
from gpu_nrpa.search.regions.large_problem import LargeProblem
from gpu_nrpa.search.regions.params import RegionParams
from gpu_nrpa.settings import Settings
from gpu_nrpa.solver import Solver

from ..emulator import EmulatedDevice
from ..engine.backends.devices import needs_compiler, use

SMALL = RegionParams(largest_whole=10, visits=80, batched_visits=80, first_plan_visits=50, idle_vehicles=6)


def by_regions(problem, initial=None, checkpoint=None, stop=None, progress=None, **settings):
    settings = Settings(**{"backend": "cpu", "iterations": 10} | settings)
    stop = stop or threading.Event()
    params = SearchParams(regions=SMALL)
    return Solver(problem, settings, initial, checkpoint, progress, stop, params=params).run()


def whole(problem):
    return gpu_nrpa.solve(problem, backend="cpu", iterations=10)


def scattered(count, vehicles, seed=0, **visit):
    points = np.random.default_rng(seed).uniform(0, 100, (count + 1, 2))
    visits = [Visit(str(place), place, **visit) for place in range(1, count + 1)]
    return Problem(visits, vehicles, locations=points)


def from_coordinates(day):
    return Problem(day.visits, day.vehicles, locations=day.locations, geographic=True)


@pytest.mark.parametrize("rules", ["paper", "all"])
@pytest.mark.parametrize("travel", [lambda day: day, from_coordinates], ids=["matrices", "coordinates"])
def test_regions_plan_a_day_about_as_well_as_the_whole_search(rules, travel):
    day = travel(gpu_nrpa.generate(300, 45, rules=rules))
    plan, usual = by_regions(day), whole(day)
    assert plan.search["playouts"] == 0 < usual.search["playouts"]
    assert len(plan.unserved) <= len(usual.unserved) + 1
    assert plan.summary.cost < 1.06 * usual.summary.cost
    assert plan.history[-1].value == pytest.approx(plan.summary.cost)
    assert plan.history[-1].value < 0.95 * plan.history[0].value


def test_with_too_few_vehicles_the_important_visits_are_served():
    day = gpu_nrpa.generate(300, 22)
    plan, usual = by_regions(day, iterations=100, searches=1), whole(day)
    assert usual.summary.missed_low > 40
    assert plan.summary.missed_high <= usual.summary.missed_high + 3
    assert plan.summary.missed_low <= usual.summary.missed_low + 15


@pytest.mark.parametrize("batch", [1, 4])
def test_a_run_bounded_by_work_does_not_depend_on_the_threads(batch):
    day = from_coordinates(gpu_nrpa.generate(200, 28))
    one, three = (by_regions(day, iterations=2, threads=threads, batch=batch) for threads in (1, 3))
    assert one.order == three.order
    assert one.order != by_regions(day, iterations=2, batch=batch, seed=1).order


@needs_compiler
def test_a_device_gives_the_routes_of_the_cpu(monkeypatch):
    device = use(monkeypatch, EmulatedDevice())
    day = from_coordinates(gpu_nrpa.generate(160, 22))
    on_device, on_cpu = (
        by_regions(day, iterations=1, searches=2, batch=2, backend=backend) for backend in ("cuda", "cpu")
    )
    assert (on_device.search["backend"], device.seed > 100) == ("cuda", True)
    assert on_device.order == on_cpu.order
    assert on_device.summary.cost < on_device.history[0].value


def test_threads_search_regions_side_by_side():
    day = gpu_nrpa.generate(400, 55)
    plan = by_regions(day, iterations=None, time_limit=2, threads=3)
    assert plan.search["repair_playouts"] > 0
    assert plan.history[-1].value == pytest.approx(plan.summary.cost)


def test_regions_under_way_share_nothing_and_every_visit_has_its_turn():
    day = gpu_nrpa.generate(400, 45)
    plan = LargePlan(LargeProblem(day, "cost"), by_regions(day, iterations=1).order)
    chooser = RegionChooser(plan, SMALL, np.random.default_rng(0))
    seen = set()
    for _ in range(8):
        regions = [chooser.next_for_annealing() for _ in range(2)]
        first, second = ({member.vehicle for member in region.members} for region in regions)
        assert not first & second
        assert not set(regions[0].visits) & set(regions[1].visits)
        for region in regions:
            seen.update(region.visits.tolist())
            chooser.release(region)
    assert len(seen) == 400


def test_a_visit_meets_the_one_far_vehicle_that_can_serve_it():
    fleet = [Vehicle("T", 0, capacity={"load": 10}, count=60)]
    fleet += [
        Vehicle("crane", 7, capacity={"load": 11}),
        Vehicle("expert", 9, capacity={"load": 1}, skills=["x"]),
    ]
    fleet += [Vehicle("known", 11, capacity={"load": 1})]
    problem = scattered(300, fleet, demand={"load": 1})
    visits = list(problem.visits)
    visits[50] = replace(visits[50], demand={"load": 11})
    visits[150] = replace(visits[150], skills=["x"])
    visits[250] = replace(visits[250], vehicle="known")
    assert not by_regions(problem.replace(visits=visits)).unserved


def test_a_few_visits_find_the_nearest_of_many_homes():
    points = np.random.default_rng(1).uniform(0, 40, (2020, 2))
    fleet = [Vehicle(f"T{home}", home, shift=(480, 1020)) for home in range(20, 2020)]
    problem = Problem([Visit(f"V{place}", place, 20) for place in range(20)], fleet, locations=points)
    round_trips = 2 * np.linalg.norm(points[:20, None] - points[20:], axis=2).min(axis=1).sum()
    plan = gpu_nrpa.solve(problem, backend="cpu", iterations=20)
    assert not plan.unserved
    assert plan.summary.distance <= 1.01 * round_trips


def test_one_long_route_is_improved_in_stretches():
    tour = scattered(400, [Vehicle("T", 0)])
    plan = by_regions(tour, iterations=20)
    assert not plan.unserved
    assert plan.summary.distance < 1.08 * whole(tour).summary.distance
    assert plan.history[-1].value == pytest.approx(plan.summary.distance)
    assert plan.history[-1].value < 0.97 * plan.history[0].value


@pytest.mark.parametrize(
    "limit",
    [
        {"shift": (0, 1500)},
        {"max_duration": 1500, "cost_per_hour": 10},
        {"max_distance": 900},
        {"max_driving": 1100, "open_end": True},
        {"max_visits": 220},
        {"capacity": {"load": 220}},
    ],
    ids=lambda limit: next(iter(limit)),
)
def test_stretches_share_what_their_route_has_to_spare(limit):
    """The plan is checked, so it cannot pass the limit. It must still come near it."""
    vehicle = Vehicle("T", 0, **{"capacity": {"load": 1000}} | limit)
    plan = by_regions(scattered(400, [vehicle], duration=2, demand={"load": 1}))
    assert 200 <= len(plan.routes[0].stops) < 400


def test_a_start_is_mended_and_never_made_worse():
    day = gpu_nrpa.generate(200, 28)
    good = gpu_nrpa.solve(day, backend="cpu", iterations=30)
    assert by_regions(day, good, iterations=1).summary.rank("cost") <= good.summary.rank("cost")
    (first, stops), (second, others), *rest = good.order
    broken = [(first, [*stops, "unknown", *others]), ("nobody", stops), (second, stops[:1]), *rest]
    mended = by_regions(day, broken, iterations=1)
    assert len(mended.unserved) <= 2
    assert mended.summary.cost < by_regions(day, iterations=1).summary.cost


def test_a_route_that_is_legal_by_a_hair_is_kept():
    """The ticks round its trips up, so no region can take it."""
    problem = scattered(200, [Vehicle("T", 0, count=30, shift=(0, 400))])
    stops = ["1", "2", "3"]
    length = gpu_nrpa.check(problem, {"T-1": stops}).routes[0].duration
    visits = [replace(visit, vehicle="exact") if visit.id in stops else visit for visit in problem.visits]
    problem = problem.replace(
        visits=visits, vehicles=[*problem.vehicles, Vehicle("exact", 0, shift=(0, length))]
    )
    assert not by_regions(problem, {"exact": stops}).unserved


def test_a_checkpoint_resumes(tmp_path):
    day = from_coordinates(gpu_nrpa.generate(200, 28))
    first = by_regions(day, checkpoint=tmp_path / "saved")
    second = by_regions(day, checkpoint=tmp_path / "saved", iterations=1)
    assert second.search["resumed"]
    assert second.summary.rank("cost") <= first.summary.rank("cost")


def test_a_stop_ends_the_search_with_the_plan_so_far():
    stop = threading.Event()
    day = gpu_nrpa.generate(200, 28)
    plan = by_regions(day, stop=stop, progress=lambda _: stop.set(), iterations=None, time_limit=1000)
    assert plan.search["interrupted"]
    assert len(plan.unserved) < 20


def test_a_day_from_coordinates_never_makes_its_matrices(tmp_path, monkeypatch):
    gpu_nrpa.solve(gpu_nrpa.generate(20, 3), backend="cpu", iterations=1)  # A compile has its own peak.
    gpu_nrpa.write_problem(gpu_nrpa.generate(5001, 500), tmp_path / "day.json")
    made = []
    make = StraightLines.whole.func
    monkeypatch.setattr(
        StraightLines, "whole", property(lambda lines: made.append(len(lines)) or make(lines))
    )
    day = gpu_nrpa.read(tmp_path / "day.json", travel_factor=1.1)
    tracemalloc.start()
    try:
        plan = gpu_nrpa.solve(day, backend="cpu", time_limit=0.1, checkpoint=tmp_path / "saved")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 4 * 5001**2  # This is half of one matrix.
    assert 0 < len(plan.unserved) < 1000
    assert any("almost no time" in note for note in plan.notes)
    again = gpu_nrpa.solve(day, backend="cpu", time_limit=0.1, initial=plan, now="11:00", move_cost=0)
    assert len(again.unserved) <= len(plan.unserved)
    for name in ("plan.json", "plan.html", "plan.geojson", "plan.csv"):
        gpu_nrpa.write(day, plan, tmp_path / name)
        assert gpu_nrpa.check(day, gpu_nrpa.read_plan(tmp_path / name, day)).summary == plan.summary
    assert max(made, default=0) <= 200


def test_the_other_algorithms_refuse_what_they_cannot_encode():
    problem = scattered(3, [Vehicle("T", 0, count=5001)])
    with pytest.raises(
        InputError, match="only the algorithm `auto` takes over 10,000 visits or 5,000 vehicles"
    ):
        gpu_nrpa.solve(problem, algorithm="gnrpa")
    assert not gpu_nrpa.solve(problem, backend="cpu", iterations=1).unserved
