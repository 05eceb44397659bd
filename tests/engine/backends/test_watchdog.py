"""No launch may outlast a display's watchdog, and splitting the work changes no result."""

from dataclasses import replace

import numpy as np
import pytest

from bench.modelled_device import Clock, ModelledBackend, ModelledDevice
from gpu_nrpa import Problem, Vehicle, Visit
from gpu_nrpa.engine.backends.cuda import backend as cuda_backend
from gpu_nrpa.engine.backends.cuda.params import LaunchParams
from gpu_nrpa.engine.backends.cuda.watchdog import _most_stops, most_playouts, most_repair_waves
from gpu_nrpa.engine.backends.parity import first_difference, repair_searches
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.nrpa.job import NrpaParams, create_searches
from gpu_nrpa.engine.pacing import Pacer
from gpu_nrpa.engine.repair.job import BEST
from gpu_nrpa.engine.threads import ThreadPool
from gpu_nrpa.generator import generate
from gpu_nrpa.search.nrpa.priors import biased_prior

from ...emulator import EmulatedDevice
from .devices import arrays_of, needs_compiler, on

pytestmark = needs_compiler


def long_routes(visits, vehicles, minutes=3, cost_per_hour=30):
    points = np.random.default_rng(0).uniform(0, 6, (visits + 1, 2))
    km = np.linalg.norm(points[:, None] - points[None], axis=2)
    fleet = [Vehicle(f"T{n}", 0, shift=(480, 1020), cost_per_hour=cost_per_hour) for n in range(vehicles)]
    return Problem([Visit(str(n), n + 1, minutes) for n in range(visits)], fleet, km, 2 * km)


def launches(device):
    return sum(what == "launch" for what, _ in device.log)


def allow_waves(monkeypatch, waves):
    """A wave is 16 playouts, for the emulated card has one multiprocessor."""
    monkeypatch.setattr(cuda_backend, "most_repair_waves", lambda *_: waves)


@pytest.mark.parametrize(("visits", "vehicles", "minutes"), [(100, 1, 3), (200, 4, 5)])
def test_a_modelled_launch_on_long_paid_routes_keeps_within_its_bound(visits, vehicles, minutes):
    pytest.importorskip("cupy", reason="CuPy is not installed; it comes with the dev extra")
    searches = repair_searches(encode(long_routes(visits, vehicles, minutes), "cost").data, 8, rounds=20)
    device = ModelledDevice("t4", Clock(), 1, ThreadPool(1))
    ModelledBackend(device, ThreadPool(1), print, False).run_repair(searches)
    waves = most_repair_waves(searches.problem, searches.nodes.shape[1], LaunchParams())
    assert 0 < device.longest_launch * waves < 0.5


@pytest.mark.parametrize(
    ("rules", "stops"), [({}, 49), ({"cost_per_hour": 1}, 49), ({"max_duration": 120}, 10)]
)
def test_the_bound_takes_routes_as_long_as_the_shift_and_any_limit_allow(rules, stops):
    visits = [Visit(str(n), 0, 11) for n in range(100)]
    problem = Problem(visits, [Vehicle("T", 0, shift=(480, 1020), **rules)], [[0]], [[0]])
    assert _most_stops(encode(problem, "cost").data) == stops


@pytest.mark.parametrize("rules", ["paper", "all"])
def test_rounds_in_slices_and_searches_in_groups_give_the_same_plans(device, cpu, monkeypatch, rules):
    """The day is short-staffed, so the list of absent visits matters."""
    allow_waves(monkeypatch, 1)
    data = encode(generate(50, 3, rules=rules), "cost").data
    ours, theirs = (repair_searches(data, batch=7, rounds=20) for _ in range(2))
    ours.pacer = Pacer(clock=lambda: 0.0, first_units=1)
    on(device).run_repair(ours)
    cpu.run_repair(theirs)
    for name in ("plans", "totals", "absences"):
        assert np.array_equal(getattr(ours, name), getattr(theirs, name)), name


@pytest.mark.parametrize(
    ("waves", "batch", "groups"), [(2, 10, 1), (1, 8, 2), (1, 9, 3), (1, 17, 0), (0, 2, 0)]
)
def test_a_launch_has_no_more_playouts_than_allowed(monkeypatch, waves, batch, groups):
    allow_waves(monkeypatch, waves)
    device = EmulatedDevice()
    searches = repair_searches(arrays_of(), batch, rounds=5)
    on(device).run_repair(searches)
    assert launches(device) == groups * (2 + 2 * searches.rounds)
    assert np.all(searches.totals["routes"] > 0)


@pytest.mark.parametrize("fail_after", [3, 50])
def test_after_a_fault_between_launches_the_cpu_gives_the_same_plans(cpu, monkeypatch, fail_after):
    allow_waves(monkeypatch, 1)
    data = encode(generate(50, 3), "cost").data
    ours, theirs = (repair_searches(data, batch=8, rounds=20) for _ in range(2))
    backend = on(EmulatedDevice(fail_after=fail_after), may_fall_back=True)
    backend.run_repair(ours)
    cpu.run_repair(theirs)
    assert backend.name == "cpu"
    assert np.array_equal(ours.plans, theirs.plans)
    assert np.array_equal(ours.absences, theirs.absences)


def test_repair_ends_between_two_slices_of_rounds(monkeypatch):
    allow_waves(monkeypatch, 1)
    device = EmulatedDevice()
    searches = repair_searches(arrays_of(), batch=8, rounds=20)
    searches.pacer = Pacer(lambda: 0.0, must_end=lambda: launches(device) >= 6, first_units=1)
    on(device).run_repair(searches)
    assert searches.unplayed.tolist() == [17, 17, 20]
    assert np.array_equal(searches.plans[2, BEST], searches.starts[0])


def test_a_batch_of_playouts_ends_between_two_launches(monkeypatch):
    monkeypatch.setattr(cuda_backend, "most_playouts", lambda *_: 4)
    device, data = EmulatedDevice(), arrays_of()
    pacer = Pacer(must_end=lambda: launches(device) >= 5)
    job = create_searches([data], [biased_prior(data)], NrpaParams(1, 9, batch=1000), [0], pacer)
    on(device).advance(job, 9)
    assert np.isfinite(job.results.scores["cost"]).sum() == 8
    assert job.best()[0].cost in job.results.scores["cost"][0, :8]


def test_playouts_that_walk_long_routes_get_smaller_launches():
    def allowed(*day):
        return most_playouts(encode(long_routes(*day), "cost").data, LaunchParams())

    assert allowed(300, 30, 3, 0) > allowed(300, 30, 60) > 5 * allowed(300, 30, 3) > 0
    assert allowed(1000, 3, 0.25) == 0


def test_a_playout_too_long_for_a_launch_is_played_on_the_cpu(cpu):
    device = EmulatedDevice()
    backend = on(device)
    backend.params = replace(backend.params, max_launch_seconds=1e-6)
    assert first_difference(backend, cpu, arrays_of(), batch=2, rounds=2) is None
    assert not device.log
