"""The host's side of the CUDA back end: launches, memory, faults and the choice of a back end."""

import gc
import json
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

from gpu_nrpa import check, read, read_plan, solve
from gpu_nrpa.batch.batch import Batch
from gpu_nrpa.batch.task import run_task
from gpu_nrpa.engine.backends import cuda
from gpu_nrpa.engine.backends.cpu import CpuBackend
from gpu_nrpa.engine.backends.cuda import stream
from gpu_nrpa.engine.backends.cuda.backend import CudaBackend
from gpu_nrpa.engine.backends.cuda.device import Buffer
from gpu_nrpa.engine.backends.cuda.program import Specialisation, build
from gpu_nrpa.engine.backends.parity import winning_moves
from gpu_nrpa.engine.nrpa.job import NrpaParams, create_searches
from gpu_nrpa.search.nrpa.priors import biased_prior
from gpu_nrpa.settings import Settings

from ...emulator import EmulatedDevice
from ...problems import CASES, random_problem
from .devices import arrays_of, needs_compiler, on, use, use_for_any_problem

pytestmark = needs_compiler


def equal_batches(data, shape):
    return [create_searches([data], [biased_prior(data)], shape, [7]) for _ in range(2)]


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
    job, _ = equal_batches(data, NrpaParams(1, 100, batch=3, searches=4, move_code="vehicle"))
    backend = on(device)
    backend.advance(job, 1)
    changed = np.count_nonzero(job.searches.row_versions)
    device.log.clear()
    backend.advance(job, 1)
    moved = {way: sum(size for what, size in device.log if what == way) for way in ("upload", "download")}
    assert 0 < changed < job.searches.row_versions.size / 5
    assert moved["upload"] == changed * (2 * data.width + 4) + 8 * len(job)
    assert moved["download"] == job.results.scores.nbytes + job.results.winners.nbytes


def test_one_stream_has_work_queued_while_the_host_adapts_the_other(monkeypatch):
    backend = on(EmulatedDevice())
    (job, _) = equal_batches(arrays_of(), NrpaParams(1, 100, batch=2, searches=4))
    queued, update = [], job.update
    monkeypatch.setattr(
        job,
        "update",
        lambda chosen: (queued.append(any(k.handle for k in backend.streams)), update(chosen)),
    )
    backend.advance(job, 3)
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
    device = use_for_any_problem(monkeypatch, EmulatedDevice(fail_after=launches))
    monkeypatch.setattr(CudaBackend, "seconds_per_round", lambda *_: 0.0)  # so that the device is chosen
    problem, settings = random_problem(2, 20), {"algorithm": "nrpaD", "level": 2, "iterations": 5, "runs": 2}
    plan = solve(problem, **settings)
    assert (plan.search["backend"], device.fail_after < 0, device.broken_rules) == ("cpu", True, [])
    assert plan.order == solve(problem, backend="cpu", **settings).order


def test_after_a_fault_cuda_keeps_the_best_plan_and_exits_2(monkeypatch, command):
    use_for_any_problem(monkeypatch, EmulatedDevice(fail_after=40))
    case = CASES / "rare-skill.json"
    result = command("solve", case, "--backend", "cuda", "--algorithm", "nrpa", "-o", "plan.json")
    assert (result.exit_code, "the GPU failed" in result.stderr) == (2, True)
    verdict = check(read(case), read_plan("plan.json", read(case)))
    assert verdict.legal
    assert verdict.summary.missed_high == 0


def test_after_a_fault_cuda_warns_in_the_api(monkeypatch):
    use_for_any_problem(monkeypatch, EmulatedDevice(fail_after=40))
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
    assert json.loads(item.output.read_text(encoding="utf-8"))["routes"]
    assert run_on(EmulatedDevice()).status == "solved"
    assert run_on(EmulatedDevice()).status == "skipped"


def test_the_emulator_notices_buffers_freed_under_queued_work(monkeypatch):
    device = use_for_any_problem(monkeypatch, EmulatedDevice(fail_after=20))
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


@pytest.mark.parametrize(("whole_batch", "own_batch"), [(2, 2), (8, 4), (16, 4), (128, 32), (1024, 256)])
def test_the_batch_of_subproblems_follows_from_that_of_the_whole_problem(whole_batch, own_batch):
    shapes = []

    class Watching(CpuBackend):
        def advance(self, job, rounds):
            shapes.append((len(job.data.service), job.batch))
            super().advance(job, rounds)

    with mock.patch("gpu_nrpa.engine.backends.CpuBackend", Watching):
        solve(
            random_problem(2, 60),
            algorithm="gnrpa",
            backend="cpu",
            level=1,
            iterations=1,
            batch=whole_batch,
            searches=2,
        )
    assert {batch for problems, batch in shapes if problems > 1} == {own_batch}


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
