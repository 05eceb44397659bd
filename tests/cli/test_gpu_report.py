"""`gpu-report`, with the emulator in place of a card."""

import subprocess
from dataclasses import replace

import pytest

from gpu_nrpa import doctor, gpu_report, io
from gpu_nrpa.engine.backends import cuda
from gpu_nrpa.engine.backends.cuda.backend import CudaBackend
from gpu_nrpa.engine.backends.cuda.params import LaunchParams
from gpu_nrpa.generator import generate

from ..emulator import EmulatedDevice
from ..engine.backends.devices import edited, needs_compiler, use

QUICKLY = ("--seconds", 0.02, "--seeds", 1, "--threads", 1)


@pytest.fixture
def day(monkeypatch, tmp_path):
    monkeypatch.setattr(doctor, "REFERENCE_COMPARISON", doctor.Comparison((5,), 5, 2, 2))
    monkeypatch.setattr(doctor, "DEVICE_COMPARISON", doctor.Comparison((30,), 30, 3, 8))
    monkeypatch.setattr("gpu_nrpa.throughput.CUDA_BATCHES", (2,))
    monkeypatch.setattr(CudaBackend, "params", replace(LaunchParams(), repair_batch=2))
    io.write_problem(generate(20, 3).replace(name="North | <b>*"), tmp_path / "day.json", False)
    return tmp_path / "day.json"


def rows(text, section):
    table = [
        line for line in text.partition(f"## {section}")[2].partition("\n#")[0].splitlines() if "|" in line
    ]
    return [line[2:-2].split(" | ") for line in table[2:]]


@needs_compiler
def test_it_has_the_machine_the_parity_both_kernels_and_the_plans(command, monkeypatch, day):
    use(monkeypatch, EmulatedDevice())
    result = command("gpu-report", day, *QUICKLY)
    text = day.with_name("gpu-report.md").read_text(encoding="utf-8")
    assert (result.exit_code, result.stdout) == (0, text)
    for fact in ("GPU 0: warp emulator", "NVIDIA driver: ", "numba ", "CPU: ", "Python 3.", "**Passed.**"):
        assert fact in text
    assert text.count("are identical") == 2

    name = r"North \| \<b\>\* (20 visits, 3 vehicles)"
    kernels = rows(text, "Kernels")
    assert [row[:2] for row in kernels] == [[name, "From an empty plan"], [name, "Repair"]]
    for _, _, *rates, _ in kernels:
        on_the_emulator, on_the_cpu = (float(rate.replace(",", "")) for rate in rates)
        assert 0 < on_the_emulator < on_the_cpu
    ((problem, *plans, _, choice),) = rows(text, "Plans")
    assert (problem, len(plans), choice) == (name, 3, "CPU: a GPU is not expected to pay below 100 visits")
    assert all("missed " in plan and "cost" in plan for plan in plans)


@needs_compiler
def test_a_card_that_disagrees_is_reported_and_not_measured(command, monkeypatch, day):
    use(monkeypatch, edited("return start + service;", "return start;"))
    result = command("gpu-report", day, *QUICKLY, "-o", "card.md")
    text = day.with_name("card.md").read_text(encoding="utf-8")
    assert (result.exit_code, "FAILED at 30 visits" in text, "## Kernels" in text) == (1, True, False)


@needs_compiler
@pytest.mark.parametrize(
    ("failure", "status", "ending"),
    [
        (gpu_report.BackendError("the GPU failed"), 1, "the GPU failed"),
        (KeyboardInterrupt, 130, "interrupted"),
    ],
)
def test_a_report_that_is_cut_short_keeps_what_it_has(command, monkeypatch, day, failure, status, ending):
    def fail(*_):
        raise failure

    use(monkeypatch, EmulatedDevice())
    monkeypatch.setattr(gpu_report.Sweep, "run", fail)
    result = command("gpu-report", day, *QUICKLY)
    text = day.with_name("gpu-report.md").read_text(encoding="utf-8")
    assert (result.exit_code, text.count("are identical")) == (status, 2)
    assert ending in text.splitlines()[-1]


def test_without_a_card_it_says_why_and_writes_nothing(command, tmp_path):
    if cuda.count_devices()[0]:
        pytest.skip("this machine has a CUDA device")
    result = command("gpu-report")
    assert (result.exit_code, result.stdout, list(tmp_path.glob("*.md"))) == (2, "", [])
    assert "install" in result.stderr or "macOS" in result.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-o", "day.json"], "must end in .md"),
        (["-o", "no/r.md"], "does not exist"),
        (["no.json"], "no.json"),
        (["--seconds", "nan"], "seconds: "),
    ],
)
def test_bad_arguments_are_refused_before_the_card_is_opened(command, monkeypatch, words, cause):
    monkeypatch.setattr(cuda, "open_cuda", None)
    result = command("gpu-report", *words)
    assert (result.exit_code, cause in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("gpu", "verdict"),
    [((1, 5), "behind"), ((0, 9), "level"), ((0, 7), "ahead"), ((0, 6), "ahead, even of 4 times the time")],
)
def test_the_verdict_follows_the_ranks(gpu, verdict):
    assert gpu_report._verdict(gpu, (0, 9), (0, 7)) == verdict


def test_the_drivers_version_is_that_of_its_own_tool(monkeypatch):
    monkeypatch.setattr(
        subprocess, "run", lambda *_, **__: subprocess.CompletedProcess((), 0, "550.54.15\n" * 2)
    )
    assert gpu_report._driver_version() == "550.54.15"
    monkeypatch.undo()
    monkeypatch.setattr(gpu_report, "_DRIVER_QUERY", ["no-such-program"])
    assert gpu_report._driver_version().startswith("unknown")
