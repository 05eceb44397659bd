"""No launch may outlast a display's watchdog, and splitting the work changes no result."""

from dataclasses import replace

import numpy as np
import pytest

from bench.gpu_model import solve_modelled
from gpu_nrpa import Problem, Vehicle, Visit
from gpu_nrpa.engine.backends.cuda import backend as cuda_backend
from gpu_nrpa.engine.backends.cuda.params import LaunchParams
from gpu_nrpa.engine.backends.cuda.watchdog import most_playouts
from gpu_nrpa.engine.backends.parity import first_difference, first_repair_difference, repair_searches
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.nrpa.job import NrpaParams, create_searches
from gpu_nrpa.engine.pacing import Pacer
from gpu_nrpa.engine.repair.job import BEST
from gpu_nrpa.generator import generate
from gpu_nrpa.search.nrpa.priors import biased_prior
from gpu_nrpa.settings import Settings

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


def allow_rounds(monkeypatch, rounds):
    monkeypatch.setattr(cuda_backend, "most_repair_rounds", lambda *_: rounds)


def test_on_a_modelled_card_long_paid_routes_get_short_launches():
    """An epoch in one launch would take over 3 s."""
    pytest.importorskip("cupy", reason="CuPy is not installed; it comes with the dev extra")
    plan = solve_modelled(long_routes(100, 1), "t4", Settings(iterations=8, searches=2, threads=1))
    modelled = plan.search["modelled"]
    assert modelled["longest_launch_seconds"] < 0.5
    assert modelled["device_seconds"] > 3


@pytest.mark.parametrize("rules", ["paper", "all"])
@pytest.mark.parametrize("rounds", [2, 12])
def test_rounds_and_searches_split_over_launches_give_the_same_plans(device, cpu, monkeypatch, rules, rounds):
    """The day is short-staffed, so the order of the absent list matters."""
    allow_rounds(monkeypatch, rounds)
    assert (
        first_repair_difference(on(device), cpu, encode(generate(50, 3, rules=rules), "cost").data, 3, 20)
        is None
    )


@pytest.mark.parametrize(("rounds", "gathers", "runs"), [(60, 1, 1), (12, 1, 5), (2, 2, 20 + 10), (0, 0, 0)])
def test_a_launch_has_no_more_rounds_of_searches_than_allowed(monkeypatch, rounds, gathers, runs):
    allow_rounds(monkeypatch, rounds)
    device = EmulatedDevice()
    searches = repair_searches(arrays_of(), batch=2, rounds=20)
    on(device).run_repair(searches)
    assert launches(device) == gathers + runs
    assert np.all(searches.totals["routes"] > 0)


@pytest.mark.parametrize("fail_after", [3, 25])
def test_after_a_fault_between_launches_the_cpu_gives_the_same_plans(cpu, monkeypatch, fail_after):
    allow_rounds(monkeypatch, 2)
    data = encode(generate(50, 3), "cost").data
    ours, theirs = (repair_searches(data, batch=2, rounds=20) for _ in range(2))
    backend = on(EmulatedDevice(fail_after=fail_after), may_fall_back=True)
    backend.run_repair(ours)
    cpu.run_repair(theirs)
    assert backend.name == "cpu"
    assert np.array_equal(ours.plans, theirs.plans)
    assert np.array_equal(ours.absences, theirs.absences)


def test_repair_ends_between_two_launches(monkeypatch):
    allow_rounds(monkeypatch, 2)
    device = EmulatedDevice()
    searches = repair_searches(arrays_of(), batch=2, rounds=20)
    searches.pacer = Pacer(must_end=lambda: launches(device) >= 4)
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
