"""The kernels and their driver: under the warp emulator, and on a real device where there is one."""

import gc
import json
import os
import subprocess
import sys
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

from gpu_nrpa import BackendError, Problem, Vehicle, Visit, check, read, read_plan, solve
from gpu_nrpa.batch.batch import Batch
from gpu_nrpa.batch.task import run_task
from gpu_nrpa.engine.backends import cuda
from gpu_nrpa.engine.backends.cpu import CpuBackend
from gpu_nrpa.engine.backends.cuda import stream
from gpu_nrpa.engine.backends.cuda.backend import CudaBackend
from gpu_nrpa.engine.backends.cuda.device import Buffer
from gpu_nrpa.engine.backends.cuda.program import Specialisation, build
from gpu_nrpa.engine.backends.parity import first_difference, repair_searches, winning_moves
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.nrpa.searches import NrpaParams, create_searches
from gpu_nrpa.model.generator import generate
from gpu_nrpa.model.plan import OBJECTIVES
from gpu_nrpa.search.params import SubproblemParams
from gpu_nrpa.search.priors import biased_prior
from gpu_nrpa.settings import Settings

from ...emulator import EmulatedDevice
from ...problems import CASES, EXPECTED, MORE_CASES, MORE_EXPECTED, ROOT, random_problem
from ..nrpa.test_playouts import stacked_batches
from .devices import arrays_of, edited, is_caught, needs_compiler, on, use

pytestmark = needs_compiler


def equal_batches(data, shape):
    return [create_searches([data], [biased_prior(data)], shape, [7]) for _ in range(2)]


def test_every_case_plays_as_the_reference(device, reference):
    for name in EXPECTED:
        data = encode(read(CASES / f"{name}.json"), "cost").data
        assert first_difference(on(device), reference, data, batch=7, rounds=2, per_vehicle=True) is None, (
            name
        )


def test_random_problems_play_as_the_reference(device, reference):
    for seed, visits in enumerate((1, 30, 31, 32, 33, 65, 130)):
        data = encode(random_problem(seed, visits), ("cost", "vehicles")[seed % 2]).data
        assert (
            first_difference(on(device), reference, data, batch=5, rounds=2, per_vehicle=seed % 3 == 0)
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
    # Only a visit that takes no time, at the very start of a break, tells that instant from the break's end.
    visits = [Visit("long", 0, 30, (50, 200)), Visit("instant", 0, 0, (60, 60))]
    sharp = Problem(
        [*visits, Visit("after", 0, 0, (120, 149))],
        [Vehicle("T", 0, shift=(0, 200), break_=(60, 120))],
        [[0]],
        [[0]],
    )
    arrays = [encode(problem, "cost").data for problem in (generate(40, 5), sharp)]
    assert not any(first_difference(on(EmulatedDevice()), cpu, data, batch=9, rounds=2) for data in arrays)
    assert any(first_difference(on(edited(old, new)), cpu, data, batch=9, rounds=2) for data in arrays)


# Open ends, limits on visits and start-bound windows are in the arrays, and have no line in the kernel.
DROPPED_RULES = {
    "later windows": ("window < WINDOWS", "window < 1"),
    "the break's deadline": ("if (time > record.latest_break) return NEVER;", ""),
    "the break's opening": ("max(time + trip, record.earliest_break)", "time + trip"),
    "a break after the return": ("times.earliest + trip <= arrivals.unrested", "false"),
    "max_distance": ("distance <= record.max_distance && ", ""),
    "max_duration": (" && duration <= record.max_duration", ""),
    "a later departure": ("departure = min(departure, last_departure + 1)", "departure += 0"),
    "hourly cost": ("record.unit_time_cost", "0.0"),
    "overtime": ("record.unit_overtime_cost", "0.0"),
    "balance": ("record.unit_balance_cost", "0.0"),
    "priorities": ("unkept_priority += data.priority(visit)", "++unkept_priority"),
}


@pytest.mark.parametrize("rule", DROPPED_RULES)
def test_the_comparison_catches_each_dropped_rule(cpu, rule):
    objective = "balanced" if rule == "balance" else "cost"
    data = encode(random_problem(1, 60, extended=True), objective).data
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
    use(monkeypatch, edited("load.free_capacity[word] -= taken;", ""))
    problem = random_problem(0, 33)
    with pytest.raises(BackendError, match="disagrees with the CPU"):
        solve(problem, algorithm="gnrpa", backend="cuda", iterations=1)
    assert solve(problem, algorithm="gnrpa", iterations=1).search["backend"] == "cpu"


SANITIZED = """
from tests.emulator import SANITIZERS
from tests.engine.backends.test_cuda import *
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
"""


@pytest.mark.parametrize("overrun", [False, True])
def test_the_kernels_are_clean_under_asan_and_ubsan(overrun, day_plan, reference):
    runtimes = [
        subprocess.getoutput(f"g++ -print-file-name={name}") for name in ("libasan.so", "libstdc++.so")
    ]
    if not all(map(os.path.isabs, runtimes)):
        pytest.skip("g++ has no AddressSanitizer runtime here")
    for extended in (False, True):
        repair_searches(arrays_of(extended=extended), 1, 1, False)
        stacked_batches(extended)[0].update()  # compiles outside the sanitizer, where it is quicker
    environment = os.environ | {"LD_PRELOAD": " ".join(runtimes), "ASAN_OPTIONS": "detect_leaks=0"}
    edit = ["step < steps; step", "step <= steps; step" if overrun else "step < steps; step"]
    run = subprocess.run(
        [sys.executable, "-c", SANITIZED, *edit], env=environment, cwd=ROOT, capture_output=True, text=True
    )
    assert (run.returncode != 0, "heap-buffer-overflow" in run.stderr) == (overrun, overrun), run.stderr[
        -2000:
    ]


def test_declared_signatures_are_the_compiled_ones():
    for kernel in build(EmulatedDevice(), Specialisation.of(arrays_of())):
        assert ["*" * p.is_pointer + p.dtype.str[1:] for p in kernel.parameters] == kernel.handle[1]


def test_a_wrong_argument_never_reaches_a_launch():
    scatter = build(EmulatedDevice(), Specialisation.of(arrays_of())).scatter_rows
    shorts, ints = (Buffer(64, (4,), np.dtype(dtype), None) for dtype in ("i2", "i4"))
    right = {"staged": shorts, "targets": ints, "weights": shorts, "width": 4, "count": 1}
    assert [value.dtype.str[1:] for value in scatter.bind(**right)] == ["u8", "u8", "u8", "i4", "i4"]
    for wrong in (
        {"targets": shorts},
        {"width": 4.0},
        {"width": ints},
        {"staged": np.zeros(4, "i2")},
        {"extra": 1},
    ):
        with pytest.raises(TypeError):
            scatter.bind(**right | wrong)
    with pytest.raises(OverflowError):
        scatter.bind(**right | {"count": 2**31})
    with pytest.raises(TypeError, match="cannot copy"):
        stream.Stream(EmulatedDevice()).upload_now(np.zeros((4, 4), "i4").T)


def test_a_round_moves_only_changed_rows_scores_and_winners():
    device, data = EmulatedDevice(), arrays_of(0, 65)
    search_batch, _ = equal_batches(data, NrpaParams(1, 100, batch=3, searches=4, per_vehicle=True))
    backend = on(device)
    backend.advance(search_batch, 1)
    changed = np.count_nonzero(search_batch.searches.row_versions)
    device.log.clear()
    backend.advance(search_batch, 1)
    moved = {way: sum(size for what, size in device.log if what == way) for way in ("upload", "download")}
    assert 0 < changed < search_batch.searches.row_versions.size / 5
    assert moved["upload"] == changed * (2 * data.width + 4) + 8 * len(search_batch)
    assert moved["download"] == search_batch.results.scores.nbytes + search_batch.results.winners.nbytes


def test_one_stream_has_work_queued_while_the_host_adapts_the_other(monkeypatch):
    backend = on(EmulatedDevice())
    (search_batch, _) = equal_batches(arrays_of(), NrpaParams(1, 100, batch=2, searches=4))
    queued, update = [], search_batch.update
    monkeypatch.setattr(
        search_batch,
        "update",
        lambda chosen: (queued.append(any(k.handle for k in backend.streams)), update(chosen)),
    )
    backend.advance(search_batch, 3)
    assert queued == [True] * 5 + [False]


def test_too_little_memory_shrinks_the_launch_and_changes_nothing(cpu):
    ours, theirs = equal_batches(arrays_of(), NrpaParams(1, 2, batch=150, searches=2))
    roomy, said = EmulatedDevice(), []
    backend = on(roomy)
    backend.run_playouts(ours)
    needed = roomy.memory - roomy.free_bytes()
    on(EmulatedDevice(memory=needed - 35_000), log=said.append).advance(ours, 2)
    cpu.advance(theirs, 2)
    assert len(said) == 2
    assert "short of memory" in said[0]
    assert np.array_equal(ours.results.scores, theirs.results.scores)
    assert winning_moves(ours) == winning_moves(theirs)


def test_the_default_shape_follows_the_devices_size_and_memory():
    device, small, large = EmulatedDevice(), arrays_of(0, 100), arrays_of(0, 1000)
    device.multiprocessors = 100
    searches, batch = on(device).launch_shape(small, 10**5)
    assert searches * batch >= 100 * 64
    assert np.prod(on(device).launch_shape(large, 10**5)) < searches * batch / 4
    device.memory = 2**24
    assert on(device).launch_shape(small, 10**5)[0] < searches / 4


@pytest.mark.parametrize("launches", [0, 20, 23, 40])
def test_after_a_fault_auto_ends_on_the_cpu_with_the_same_routes(monkeypatch, launches):
    device = use(monkeypatch, EmulatedDevice(fail_after=launches))
    monkeypatch.setattr(CudaBackend, "seconds_per_round", lambda *_: 0.0)  # so that the device is chosen
    problem, settings = random_problem(2, 20), {"algorithm": "nrpaD", "level": 2, "iterations": 5, "runs": 2}
    plan = solve(problem, **settings)
    assert (plan.search["backend"], device.fail_after < 0, device.broken_rules) == ("cpu", True, [])
    assert plan.order == solve(problem, backend="cpu", **settings).order


def test_after_a_fault_cuda_keeps_the_best_plan_and_exits_2(monkeypatch, command):
    use(monkeypatch, EmulatedDevice(fail_after=40))
    case = CASES / "rare-skill.json"
    result = command("solve", case, "--backend", "cuda", "--algorithm", "nrpa", "-o", "plan.json")
    assert (result.exit_code, "the GPU failed" in result.stderr) == (2, True)
    verdict = check(read(case), read_plan("plan.json", read(case)))
    assert verdict.legal
    assert verdict.summary.missed_high == 0


def test_after_a_fault_cuda_warns_in_the_api(monkeypatch):
    use(monkeypatch, EmulatedDevice(fail_after=40))
    with pytest.warns(RuntimeWarning, match="the GPU failed: cudaErrorLaunchFailure"):
        plan = solve(read(CASES / "rare-skill.json"), backend="cuda", algorithm="nrpa")
    assert plan.summary.missed_high == 0


def test_after_a_fault_a_batch_item_fails_and_is_run_again(monkeypatch, tmp_path):
    runner = SimpleNamespace(run=lambda tasks: ((key, run_task(task)) for key, task in tasks))
    settings = Settings(backend="cuda", algorithm="nrpa", level=2, iterations=6)

    def run_on(device):
        use(monkeypatch, device)
        batch = Batch([CASES / "rare-skill.json"], tmp_path, settings, {"matrix": None})
        batch.run(runner, lambda item: None)
        return batch.items[0]

    item = run_on(EmulatedDevice(fail_after=40))
    assert (item.status, "the GPU failed" in item.error) == ("failed", True)
    assert json.loads(item.output.read_text())["routes"]
    assert run_on(EmulatedDevice()).status == "solved"
    assert run_on(EmulatedDevice()).status == "skipped"


def test_the_emulator_notices_buffers_freed_under_queued_work(monkeypatch):
    device = use(monkeypatch, EmulatedDevice(fail_after=20))
    give_up = CudaBackend._give_up

    def without_waiting(self, fault):
        self.streams = []
        give_up(self, fault)

    monkeypatch.setattr(CudaBackend, "_give_up", without_waiting)
    monkeypatch.setattr(CudaBackend, "seconds_per_round", lambda *_: 0.0)
    solve(random_problem(2, 20), algorithm="nrpaD", level=2, iterations=5, runs=2)
    gc.collect()
    assert device.broken_rules


@pytest.mark.parametrize(("batch", "place"), [(1, "CPU"), (4096, "GPU")])
def test_the_papers_algorithms_take_the_faster_back_end_and_say_so(monkeypatch, command, batch, place):
    use(monkeypatch, EmulatedDevice()).multiprocessors = 40
    result = command(
        "solve", CASES / "rare-skill.json", "--algorithm", "nrpa", "--level", 0, "--batch", batch
    )
    assert f"running on the {place}: it should be the faster" in result.stderr
    assert ("nrpa on cuda" in result.stdout) == (place == "GPU")


def test_the_self_check_plays_a_sample_of_bounded_size():
    def bytes_moved(visits):
        device = EmulatedDevice()
        on(device).prepare(arrays_of(0, visits, vehicles=14), repairs=False)
        return sum(size for what, size in device.log if what == "upload")

    assert bytes_moved(900) < 1.2 * bytes_moved(100)


def test_subproblems_have_their_own_shape_on_a_device():
    shapes = []

    class Watching(CpuBackend):
        def advance(self, search_batch, rounds):
            shapes.append((len(search_batch.data.service), search_batch.batch))
            super().advance(search_batch, rounds)

    with mock.patch("gpu_nrpa.engine.backends.CpuBackend", Watching):
        solve(
            random_problem(2, 60),
            algorithm="gnrpa",
            backend="cpu",
            level=1,
            iterations=1,
            batch=1024,
            searches=2,
        )
    assert {batch for problems, batch in shapes if problems > 1} == {SubproblemParams().wide_shape.batch}


def test_bench_sweeps_batch_sizes_on_a_device(monkeypatch, command):
    use(monkeypatch, EmulatedDevice())
    monkeypatch.setattr("gpu_nrpa.throughput.CUDA_BATCHES", (2, 8))
    result = command("bench", CASES / "rare-skill.json", "--backend", "cuda", "--seconds", "0.01")
    assert result.stdout.count("a launch") == 3
    assert "repair playouts/s" in result.stdout


def test_without_a_device_auto_says_why_and_cuda_exits_2(command):
    if cuda.count_devices()[0]:
        pytest.skip("this machine has a CUDA device")
    result = command("solve", CASES / "rare-skill.json", "--iterations", 1)
    assert (result.exit_code, result.stderr.count("running on the CPU: ")) == (0, 1)
    result = command("solve", CASES / "rare-skill.json", "--backend", "cuda")
    assert result.exit_code == 2
    assert "install" in result.stderr
    result = command("doctor")
    assert (result.exit_code, "CUDA: not available" in result.stdout, "SIMD level" in result.stdout) == (
        0,
        True,
        True,
    )
