"""Every back end counts the same simulated days."""

import math

import pytest

from bench.links import linked_day
from gpu_nrpa import BackendError, generate, simulate, solve
from gpu_nrpa.risk import device as device_module
from gpu_nrpa.risk import simulator
from gpu_nrpa.risk.arrays import Counts
from gpu_nrpa.risk.events import events_of
from gpu_nrpa.risk.simulator import Simulator
from gpu_nrpa.risk.spreads import Spreads

from ...emulator import EmulatedDevice
from .devices import edited, needs_compiler, use

DAYS = 555
MUTATIONS = [
    ("day_bits + key[event]", "day_bits"),
    ("table[event] + (bits", "(bits"),
    ("later(later(arrival, allowed), opens[event])", "later(arrival, opens[event])"),
    ("later(later(arrival, allowed), opens[event])", "later(arrival, allowed)"),
    (" + gap[event]", ""),
    (" && end <= last_end[event]", ""),
    (" && start <= last_start[event]", ""),
    ("is_counted && ", ""),
    ("whole + (bins > whole)", "whole"),
]


@pytest.fixture(scope="module")
def linked():
    problem = linked_day(generate(30, 5, seed=2), seed=2, share=0.4).linked
    return problem, solve(problem, iterations=2, backend="cpu")


@pytest.fixture(scope="module")
def events(linked):
    problem, plan = linked
    return events_of(problem, plan.routes, -math.inf, Spreads(0.4, 0.2), seed=5).events


@pytest.fixture(scope="module")
def expected(events, reference):
    return Simulator(reference, print).counts(events, DAYS)


def on_device(device, events):
    counts = Counts.zeros(events)
    device_module.DeviceSimulation(device).run(events, counts, 0, DAYS)
    return counts


def test_the_cpu_equals_the_reference(cpu, events, expected, monkeypatch):
    monkeypatch.setattr(simulator, "THREAD_EVENTS", 1000)
    monkeypatch.setattr(simulator, "SLICE_EVENTS", 530 * len(events.own))
    assert Simulator(cpu, print).counts(events, DAYS).equals(expected)
    assert 0 < expected.on_time.min() < DAYS and (expected.starts.sum(axis=1) == DAYS).all()


@needs_compiler
def test_the_kernel_equals_the_reference_over_several_launches(device, events, expected, monkeypatch):
    monkeypatch.setattr(device_module, "EVENTS_PER_LAUNCH", 150 * len(events.own))
    assert on_device(device, events).equals(expected)


@needs_compiler
@pytest.mark.parametrize(("old", "new"), MUTATIONS)
def test_a_mutation_of_the_kernel_is_caught(events, expected, old, new):
    assert not on_device(edited(old, new), events).equals(expected)


@needs_compiler
def test_the_api_gives_the_same_on_a_device(device, linked, monkeypatch):
    use(monkeypatch, device)
    assert simulate(*linked, days=100, backend="cuda") == simulate(*linked, days=100, backend="cpu")


@needs_compiler
def test_a_device_that_is_wrong_or_fails_is_not_trusted(linked, monkeypatch):
    use(monkeypatch, edited(*MUTATIONS[0]))
    with pytest.raises(BackendError, match="disagree with the CPU"):
        simulate(*linked, days=100, backend="cuda")
    failing = use(monkeypatch, EmulatedDevice(fail_after=1))
    monkeypatch.setattr(simulator, "GPU_EVENTS", 0)
    assert simulate(*linked, days=100) == simulate(*linked, days=100, backend="cpu")
    assert failing.fail_after < 0
