"""The repair kernel and its driver: under the warp emulator, and on a real device where there is one."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from bench.links import linked_day
from gpu_nrpa import BackendError, check, solve
from gpu_nrpa.engine.backends.cuda.backend import SAMPLE_ROUNDS, CudaBackend
from gpu_nrpa.engine.backends.cuda.params import LaunchParams
from gpu_nrpa.engine.backends.cuda.repair import GRAPH_ROUNDS
from gpu_nrpa.engine.backends.parity import first_repair_difference, repair_searches
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.repair import shared_memory
from gpu_nrpa.generator import generate
from gpu_nrpa.model.plan import OBJECTIVES

from ...emulator import EmulatedDevice, EmulatorFailure
from ...problems import random_problem
from .devices import arrays_of, edited, needs_compiler, on, use, use_for_any_problem

pytestmark = needs_compiler
OUTPUTS = ("plans", "totals", "absences")
IN_THE_SEARCH = 2 * SAMPLE_ROUNDS + 8  # The self-check has fewer launches than this.


@pytest.fixture
def small_card(monkeypatch):
    monkeypatch.setattr(CudaBackend, "params", LaunchParams(repair_batch=6))


@pytest.mark.parametrize("extended", [False, True])
def test_rounds_equal_the_references(device, reference, extended):
    for seed, visits in enumerate((1, 9, 27, 33)):
        data = encode(random_problem(seed, visits, extended=extended), OBJECTIVES[seed % (3 + extended)]).data
        assert first_repair_difference(on(device), reference, data, batch=3, rounds=8) is None


@pytest.mark.parametrize(("seed", "architecture"), [(1, 750), (2000, 800)])
@pytest.mark.parametrize("rules", ["paper", "all"])
def test_the_order_of_lanes_warps_and_blocks_does_not_matter(cpu, seed, architecture, rules):
    data = encode(generate(60, 7, seed, rules), "cost").data
    assert (
        first_repair_difference(on(EmulatedDevice(seed, architecture)), cpu, data, batch=16, rounds=10)
        is None
    )


def test_more_vehicles_absent_visits_and_neighbours_than_lanes(device, cpu):
    assert (
        first_repair_difference(on(device), cpu, arrays_of(1, 300, vehicles=40), batch=2, rounds=25) is None
    )


def test_a_batch_of_several_warps_in_the_merge(device, cpu):
    data = encode(generate(60, 7), "cost").data
    assert first_repair_difference(on(device), cpu, data, batch=100, rounds=3) is None


def test_rounds_that_a_graph_replays(device, cpu):
    assert first_repair_difference(on(device), cpu, arrays_of(), batch=2, rounds=4 * GRAPH_ROUNDS + 3) is None


def test_the_emulator_fails_on_a_divergent_block_barrier(cpu):
    broken = edited(
        "__syncthreads();  // The totals are summed.", "if (threadIdx.x < LANES) __syncthreads();"
    )
    with pytest.raises(EmulatorFailure, match="divergent block barrier"):
        first_repair_difference(on(broken), cpu, arrays_of(), batch=40, rounds=1)


def test_the_host_asks_for_just_the_shared_memory_that_the_kernel_uses(cpu, monkeypatch):
    monkeypatch.setattr(shared_memory, "NODE_BYTES", 14)
    with pytest.raises(EmulatorFailure, match="beyond the block's shared memory"):
        first_repair_difference(on(EmulatedDevice()), cpu, arrays_of(0, 200), batch=2, rounds=1)


def test_a_launch_uploads_lists_and_no_matrix():
    device = EmulatedDevice()
    backend = on(device)
    searches = repair_searches(arrays_of(0, 200), batch=2, rounds=1)
    backend.run_repair(searches)
    device.log.clear()
    backend.run_repair(searches)
    assert sum(size for what, size in device.log if what == "upload") < searches.data.travel.nbytes / 20


def test_a_plan_too_large_for_shared_memory_is_repaired_on_the_cpu(cpu):
    device = EmulatedDevice()
    device.shared_bytes = 1024
    assert first_repair_difference(on(device), cpu, arrays_of(), batch=2, rounds=3) is None
    assert not device.log


@pytest.mark.parametrize(("objective", "extended"), [("vehicles", False), ("cost", True)])
def test_a_whole_search_is_the_same_on_every_back_end(device, monkeypatch, small_card, objective, extended):
    use(monkeypatch, device)
    problem = generate(14, 4, rules="all" if extended else "paper")
    plan = solve(problem, backend="cuda", iterations=4, objective=objective)
    recorded = {name: plan.search[name] for name in ("iterations", "batch", "searches", "seed", "objective")}
    assert (plan.search["backend"], recorded["batch"]) == ("cuda", 6)
    for backend in ("cpu", "reference"):
        replay = solve(problem, backend=backend, **recorded)
        assert (replay.order, replay.search["repair_playouts"]) == (
            plan.order,
            plan.search["repair_playouts"],
        )


def test_a_re_plan_is_the_same_on_every_back_end(device, monkeypatch, small_card):
    use(monkeypatch, device)
    problem = generate(18, 3, rules="all")
    old = solve(problem, algorithm="nrpa", level=0, backend="cpu")
    options = {"initial": old, "now": "09:40", "move_cost": 2, "iterations": 3}
    plan = solve(problem, backend="cuda", **options)
    assert plan.changes
    shape = {name: plan.search[name] for name in ("batch", "searches")}
    for backend in ("cpu", "reference"):
        assert solve(problem, backend=backend, **options, **shape).routes == plan.routes


def test_a_search_with_links_is_the_same_on_every_back_end(device, monkeypatch, small_card):
    use(monkeypatch, device)
    problem = linked_day(generate(14, 4), seed=0, share=0.3).linked
    plan = solve(problem, backend="cuda", iterations=2)
    assert {stop.visit for route in plan.routes for stop in route.stops} >= problem.links.group_of.keys()
    shape = {name: plan.search[name] for name in ("batch", "searches")}
    for backend in ("cpu", "reference"):
        assert solve(problem, backend=backend, iterations=2, **shape).routes == plan.routes


def test_a_large_wide_search_repeats_on_any_number_of_threads():
    problem = generate(230, 30)
    orders = [solve(problem, iterations=4, batch=2, searches=12, threads=threads).order for threads in (1, 3)]
    assert orders[0] == orders[1]


def test_a_fault_in_a_run_bounded_by_work_changes_nothing(monkeypatch, small_card):
    device = use_for_any_problem(monkeypatch, EmulatedDevice(fail_after=IN_THE_SEARCH))
    plan = solve(generate(30, 4), iterations=20)
    assert (plan.search["backend"], device.fail_after < 0, device.broken_rules) == ("cpu", True, [])
    assert plan.order == solve(generate(30, 4), backend="cpu", iterations=20, batch=6, searches=1).order


@pytest.mark.parametrize("algorithm", ["auto", "gnrpa"])
def test_after_a_fault_a_timed_search_takes_the_cpus_shape(monkeypatch, algorithm):
    use_for_any_problem(monkeypatch, EmulatedDevice(fail_after=IN_THE_SEARCH if algorithm == "auto" else 12))
    problem = generate(30, 4)
    plan = solve(problem, algorithm=algorithm, time_limit=0.5, threads=2)
    shape = (plan.search["backend"], plan.search["searches"], plan.search["batch"])
    assert shape == ("cpu", 2, 1 if algorithm == "auto" else 16)
    assert check(problem, plan).legal


def test_two_threads_that_submit_jobs_at_once_each_get_their_own_results(cpu, monkeypatch):
    """The emulator also fails if a thread uses the device without activating it."""
    device = EmulatedDevice()
    backend = on(device)
    wait = device.wait

    def slow_wait(stream):
        time.sleep(0.01)  # The other thread gets its chance to interfere.
        wait(stream)

    monkeypatch.setattr(device, "wait", slow_wait)
    template = repair_searches(arrays_of(), batch=2, rounds=10)

    def job(seed):
        """All the jobs share one problem, and so they share the device's buffers."""
        outputs = {name: getattr(template, name).copy() for name in OUTPUTS}
        return replace(template, keys=template.keys + seed, **outputs)

    jobs = [job(seed) for seed in range(6)]
    both_ready = threading.Barrier(2)

    def submit(own_jobs):
        both_ready.wait()
        for each in own_jobs:
            backend.run_repair(each)

    with ThreadPoolExecutor(2) as threads:
        list(threads.map(submit, (jobs[:3], jobs[3:])))
    assert len({each.plans.tobytes() for each in jobs}) == len(jobs)
    assert (backend.name, device.broken_rules) == ("cuda", [])
    for seed, found in enumerate(jobs):
        expected = job(seed)
        cpu.run_repair(expected)
        for name in OUTPUTS:
            assert np.array_equal(getattr(found, name), getattr(expected, name)), (seed, name)


def test_the_host_does_its_other_work_while_rounds_are_queued():
    device = EmulatedDevice()
    searches = repair_searches(arrays_of(), batch=2, rounds=5)
    queued = []
    searches.meanwhile = lambda: queued.append(sum(map(len, device.streams)))
    on(device).run_repair(searches)
    assert len(queued) == 1
    assert queued[0] > 2 * searches.rounds


def test_if_that_work_fails_no_round_is_left_queued():
    device = EmulatedDevice()
    searches = repair_searches(arrays_of(), batch=2, rounds=5)
    searches.meanwhile = lambda: 1 / 0
    with pytest.raises(ZeroDivisionError):
        on(device).run_repair(searches)
    assert not any(device.streams)


def test_a_thread_that_must_be_undisturbed_keeps_the_device_between_its_jobs():
    backend = on(EmulatedDevice())
    own, other = (repair_searches(arrays_of(), batch=2, rounds=2) for _ in range(2))
    with ThreadPoolExecutor(1) as thread, backend.undisturbed():
        backend.run_repair(own)
        waiting = thread.submit(backend.run_repair, other)
        time.sleep(0.2)
        assert own.totals["routes"].all() and not other.totals["routes"].any()
    waiting.result()
    assert np.array_equal(own.plans, other.plans)


def test_a_repair_kernel_that_disagrees_is_not_trusted(monkeypatch):
    use(monkeypatch, edited("is_seen & can_serve", "can_serve"))
    with pytest.raises(BackendError, match="disagrees with the CPU"):
        solve(generate(40, 5), backend="cuda", iterations=1)
