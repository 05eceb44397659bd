"""The kernels and their driver: under the warp emulator, and on a real device where there is one."""

import os
import subprocess
import sys

import numpy as np
import pytest

from gpu_nrpa import BackendError, read, solve
from gpu_nrpa.engine.backends.cuda import stream
from gpu_nrpa.engine.backends.cuda.program import Specialisation
from gpu_nrpa.engine.backends.parity import first_difference, repair_searches, winning_moves
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.generator import generate
from gpu_nrpa.model.plan import OBJECTIVES
from gpu_nrpa.model.problem import Assignments
from gpu_nrpa.settings import MOVE_CODES

from ...emulator import EmulatedDevice
from ...problems import CASES, EXPECTED, MORE_CASES, MORE_EXPECTED, ROOT, random_problem
from ..nrpa.test_playouts import stacked_batches
from .devices import (
    arrays_of,
    edited,
    is_caught,
    needs_compiler,
    on,
    one_tick_short,
    use,
    use_for_any_problem,
)

pytestmark = needs_compiler


def test_every_case_plays_as_the_reference(device, reference):
    for name in EXPECTED:
        data = encode(read(CASES / f"{name}.json"), "cost").data
        assert (
            first_difference(on(device), reference, data, batch=7, rounds=2, move_code="vehicle") is None
        ), name


def test_random_problems_play_as_the_reference(device, reference):
    for seed, visits in enumerate((1, 30, 31, 32, 33, 65, 130)):
        data = encode(random_problem(seed, visits), ("cost", "vehicles")[seed % 2]).data
        assert (
            first_difference(on(device), reference, data, batch=5, rounds=2, move_code=MOVE_CODES[seed % 3])
            is None
        )


def test_every_extended_rule_plays_as_the_reference(device, reference):
    problems = [read(MORE_CASES / f"{name}.json") for name in MORE_EXPECTED]
    arrays = [encode(problem, problem.objective).data for problem in problems]
    for seed, visits in enumerate((1, 31, 32, 33, 40, 50, 65, 130)):
        arrays.append(encode(random_problem(seed, visits, extended=True), OBJECTIVES[seed % 4]).data)
    for data in arrays:
        assert first_difference(on(device), reference, data, batch=5, rounds=2) is None


@pytest.mark.parametrize(("visits", "vehicles", "stocks"), [(1100, 70, 2), (90, 6, 45)])
def test_more_than_a_word_of_columns_types_or_dimensions(device, reference, visits, vehicles, stocks):
    data = arrays_of(1, visits, vehicles=vehicles, stocks=stocks)
    assert Specialisation.of(data).dimensions > 32 or (data.width > 1024 and data.type_count > 32)
    assert first_difference(on(device), reference, data, batch=1, rounds=2) is None


def test_stacked_subproblems_play_as_the_reference(device, reference):
    ours, theirs = stacked_batches()
    on(device).advance(ours, 5)
    reference.advance(theirs, 5)
    assert np.array_equal(ours.results.scores, theirs.results.scores)
    assert winning_moves(ours) == winning_moves(theirs)


@pytest.mark.parametrize(
    "settings",
    [
        {"algorithm": "nrpaDQ", "level": 3, "iterations": 4, "batch": 3, "runs": 3},
        {"algorithm": "gnrpa", "level": 2, "iterations": 2, "batch": 1, "searches": 2},
    ],
)
def test_a_whole_search_gives_the_cpus_routes(device, monkeypatch, settings):
    use(monkeypatch, device)
    problem = random_problem(2, 20)
    plan = solve(problem, backend="cuda", **settings)
    assert plan.search["backend"] == "cuda"
    assert plan.order == solve(problem, backend="cpu", **settings).order


@pytest.mark.parametrize(("seed", "architecture"), [(1, 750), (2000, 750), (3000, 800)])
def test_lane_and_block_order_do_not_matter(cpu, seed, architecture):
    assert (
        first_difference(on(EmulatedDevice(seed, architecture)), cpu, arrays_of(), batch=37, rounds=2) is None
    )


def test_the_emulator_fails_on_a_divergent_intrinsic(cpu):
    broken = edited("warp_sum(unplayed)", "lane < 16 ? warp_sum(unplayed) : 0")
    with pytest.raises(AssertionError, match="divergent warp intrinsic"):
        first_difference(on(broken), cpu, arrays_of(), batch=1, rounds=1)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (
            "data.distance(origin, visit)",
            "(origin < data.width ? data.distance(visit, origin) : data.distance(origin, visit))",
        ),
        ("if (BREAKS && ", "if (false && "),
        ("start = break_start + 1;", "start = break_start;"),
        ("load.free_capacity[word] -= taken;", ""),
        ("type += LANES) used[type] = 0;", "type += LANES) {}"),
    ],
    ids=[
        "transposed matrix",
        "dropped break",
        "start at the break's start",
        "dropped stocks",
        "unwritten memory",
    ],
)
def test_the_comparison_catches_a_broken_kernel(cpu, old, new):
    arrays = [encode(generate(40, 5), "cost").data, one_tick_short()]
    assert not any(first_difference(on(EmulatedDevice()), cpu, data, batch=9, rounds=2) for data in arrays)
    assert any(first_difference(on(edited(old, new)), cpu, data, batch=9, rounds=2) for data in arrays)


# Open ends, limits on visits and start-bound windows are in the arrays, and have no line in the kernel.
DROPPED_RULES = {
    "later windows": ("window = WINDOWS - 1;", "window = 0;"),
    "the break's deadline": ("time > record.latest_break ? NEVER : arrival", "arrival"),
    "the break's opening": ("max(time + trip, record.earliest_break)", "time + trip"),
    "a break after the return": ("times.earliest + trip <= arrivals.unrested", "false"),
    "max_distance": ("distance <= record.max_distance && ", ""),
    "max_duration": (" && duration <= record.max_duration", ""),
    "a later departure": ("departure = min(departure, last_departure + 1)", "departure += 0"),
    "limit on driving": ("driving <= record.max_driving", "true"),
    "cost of driving": ("record.unit_driving_cost", "0.0"),
    "cost of service": ("record.unit_service_cost", "0.0"),
    "cost of a move": ("__dmul_rn(record.unit_surcharge, surcharge)", "0.0"),
    "hourly cost": ("record.unit_time_cost", "0.0"),
    "overtime": ("record.unit_overtime_cost", "0.0"),
    "balance": ("record.unit_balance_cost", "0.0"),
    "priorities": ("unkept_priority += data.priority(visit)", "++unkept_priority"),
}


@pytest.mark.parametrize("rule", DROPPED_RULES)
def test_the_comparison_catches_each_dropped_rule(cpu, rule):
    objective = "balanced" if rule == "balance" else "cost"
    problem = random_problem(1, 60, extended=True)
    if rule == "cost of a move":
        problem.assignments = Assignments(
            {visit.id: problem.vehicles[0].id for visit in problem.visits[::2]}, 7.5
        )
    data = encode(problem, objective).data
    assert first_difference(on(EmulatedDevice()), cpu, data, batch=9, rounds=2) is None
    assert is_caught(lambda: first_difference(on(edited(*DROPPED_RULES[rule])), cpu, data, batch=9, rounds=2))


def test_the_comparison_catches_a_missing_synchronisation(cpu, monkeypatch):
    collect = stream.StreamWorker.collect

    def hasty(self):
        self.stream.wait = lambda: None
        collect(self)

    monkeypatch.setattr(stream.StreamWorker, "collect", hasty)
    assert first_difference(on(EmulatedDevice()), cpu, arrays_of(), batch=5, rounds=2)


def test_a_device_that_disagrees_is_not_trusted(monkeypatch, command):
    use_for_any_problem(monkeypatch, edited("load.free_capacity[word] -= taken;", ""))
    problem = random_problem(0, 33)
    with pytest.raises(BackendError, match="disagrees with the CPU"):
        solve(problem, algorithm="gnrpa", backend="cuda", iterations=1)
    assert solve(problem, algorithm="gnrpa", iterations=1).search["backend"] == "cpu"


SANITIZED = """
from tests.emulator import SANITIZERS
from tests.engine.backends.test_cuda import *
from gpu_nrpa.engine.backends.cpu import CpuBackend
from gpu_nrpa.engine.backends import reference  # which loads the reference from the cache
from gpu_nrpa.engine.backends.parity import first_repair_difference
from gpu_nrpa.engine.threads import ThreadPool
import sys
device = EmulatedDevice(flags=SANITIZERS, edit=lambda source: source.replace(*sys.argv[1:]))
for visits in (31, 32, 70):
    assert first_difference(on(device), CpuBackend(ThreadPool(1)), arrays_of(0, visits), 5, 2, True) is None
on(device).advance(stacked_batches()[0], 3)
on(device).advance(stacked_batches(extended=True)[0], 3)
for extended in (False, True):
    data = arrays_of(3, 40, extended=extended)
    assert first_repair_difference(on(device), CpuBackend(ThreadPool(1)), data, batch=3, rounds=15) is None
    assert first_repair_difference(on(device), CpuBackend(ThreadPool(1)), data, batch=40, rounds=2) is None
"""


@pytest.mark.parametrize("overrun", [False, True])
def test_the_kernels_are_clean_under_asan_and_ubsan(overrun, day_plan, reference):
    runtimes = [
        subprocess.getoutput(f"g++ -print-file-name={name}") for name in ("libasan.so", "libstdc++.so")
    ]
    if not all(map(os.path.isabs, runtimes)):
        pytest.skip("g++ has no AddressSanitizer runtime here")
    for extended in (False, True):
        repair_searches(arrays_of(extended=extended), 1, 1)
        stacked_batches(extended)[0].update()  # compiles outside the sanitizer, where it is quicker
    environment = os.environ | {"LD_PRELOAD": " ".join(runtimes), "ASAN_OPTIONS": "detect_leaks=0"}
    edit = ["step < steps; step", "step <= steps; step" if overrun else "step < steps; step"]
    run = subprocess.run(
        [sys.executable, "-c", SANITIZED, *edit], env=environment, cwd=ROOT, capture_output=True, text=True
    )
    assert (run.returncode != 0, "heap-buffer-overflow" in run.stderr) == (overrun, overrun), run.stderr[
        -2000:
    ]
