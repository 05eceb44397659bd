"""What can be proven of the real toolchain without a GPU: NVRTC's output, and our calls into CuPy."""

import ctypes
import inspect
import re
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest

from bench.kernel_costs import compile_for, instructions
from bench.kernel_report import ARCHITECTURES, RULES, SPECIALISATIONS
from gpu_nrpa.engine.backends.cuda.device import DeviceFault, Grid, OutOfMemory
from gpu_nrpa.engine.backends.cuda.program import Specialisation, signatures
from gpu_nrpa.engine.backends.cuda.sources import PLAYOUT_FILES, REPAIR_FILES, SIMULATION_FILES, source
from gpu_nrpa.engine.repair.cost_counters import UNITS

cupy = pytest.importorskip("cupy", reason="CuPy is not installed; it comes with the dev extra")
cupy_device = import_module("gpu_nrpa.engine.backends.cuda.cupy_device")  # it imports CuPy
runtime = cupy.cuda.runtime


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_nvrtc_compiles_every_specialisation_within_64_registers(architecture):
    for specialisation in SPECIALISATIONS:
        usage, _ = compile_for(specialisation, architecture)
        assert usage.keys() == {"run_playouts", "pick_winners", "scatter_rows"}
        assert all(kernel["registers"] <= 64 and not kernel["spills"] for kernel in usage.values()), (
            specialisation
        )


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_the_largest_problem_compiles_without_spills(architecture):
    assert compile_for(Specialisation(10, 6, True, True), architecture)[0]["run_playouts"]["spills"] == 0
    assert "run_playouts" in compile_for(Specialisation(1, 256, True, True), architecture)[0]


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("files", [PLAYOUT_FILES, REPAIR_FILES])
def test_every_rule_compiles_without_spills(architecture, files):
    for specialisation in RULES.values():
        usage, _ = compile_for(specialisation, architecture, files)
        assert len(usage) > 1
        assert not any(kernel["spills"] for kernel in usage.values()), specialisation


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_the_simulation_compiles_without_spills(architecture):
    usage = compile_for(SPECIALISATIONS[0], architecture, SIMULATION_FILES)[0]["simulate_days"]
    assert usage["registers"] <= 64 and not usage["spills"]


def test_every_unit_of_work_has_its_instructions():
    units = {
        "run_repair": (*UNITS, "playout", "outcome", "filter", "stock", "room", "copy", "sum", "pass", "leg"),
        "merge_playouts": ("merge", "choice", "node", "absent"),
        "load_plans": ("load", "build", "removal", "stretch", "absent"),
        "gather_subproblems": ("gather",),
    }
    for kernel, names in units.items():
        counts = instructions(RULES["All"], 75, REPAIR_FILES, kernel)
        assert all(5 < counts[unit] < 1500 for unit in names), (kernel, counts)


@pytest.mark.parametrize("files", [PLAYOUT_FILES, REPAIR_FILES, SIMULATION_FILES])
def test_the_ptx_takes_the_arguments_that_the_driver_passes(files):
    from cupy_backends.cuda.libs import nvrtc

    ptx = nvrtc.getPTX(compile_for(RULES["All"], 80, files)[1])
    ptx = ptx.decode() if isinstance(ptx, bytes) else ptx
    assert "fma." not in ptx  # it would round differently from the host
    for name, parameters in signatures(source(files)).items():
        declared = re.search(rf"\.entry {name}\((.*?)\)", ptx, re.DOTALL)[1]
        sizes = [int(bits) // 8 for bits in re.findall(r"\.param \.\w(\d+)", declared)]
        assert sizes == [8 if parameter.is_pointer else parameter.dtype.itemsize for parameter in parameters]


def checked(real, result=None, method=False):
    """A stand-in for a CuPy function that takes just what the installed one declares."""
    declared = re.match(r"[\w.]+\((.*)\)", real.__doc__)[1].split(", ")[method:]
    plain = ", ".join(re.sub(r"^\w+ (?=\w)", "", parameter) for parameter in declared)
    signature = inspect.signature(eval(f"lambda {plain}: None"))

    def call(*arguments, **keywords):
        for name, value in signature.bind(*arguments, **keywords).arguments.items():
            for kind, wanted in (
                ("int", int),
                ("intptr_t", int),
                ("size_t", int),
                ("str", str),
                ("tuple", tuple),
            ):
                if any(re.match(f"{kind} {name}\\b", parameter) for parameter in declared):
                    assert type(value) is wanted, name
        return result(*arguments, **keywords) if callable(result) else result

    return call


def test_our_calls_match_the_installed_cupy(monkeypatch):
    memory, copies, launches = ctypes.create_string_buffer(64), [], []
    assert (cupy.cuda.Stream.null.ptr, hasattr(cupy.cuda.MemoryPointer, "ptr")) == (0, True)
    assert hasattr(cupy.RawKernel, "max_dynamic_shared_size_bytes")
    replays = []
    graph = SimpleNamespace(launch=checked(cupy.cuda.Graph.launch, replays.append, method=True))
    stream = SimpleNamespace(
        ptr=5,
        begin_capture=checked(cupy.cuda.Stream.begin_capture, lambda: launches.append("begin"), method=True),
        end_capture=checked(cupy.cuda.Stream.end_capture, graph, method=True),
    )
    events = []
    event = SimpleNamespace(
        record=checked(cupy.cuda.Event.record, method=True),
        synchronize=checked(cupy.cuda.Event.synchronize, method=True),
    )
    new_event = checked(
        cupy.cuda.Event.__init__, lambda **options: events.append(options) or event, method=True
    )
    monkeypatch.setattr(cupy.cuda, "Event", new_event)
    module = SimpleNamespace(get_function=checked(cupy.RawModule.get_function, "kernel", method=True))
    properties = {"name": b"Card", "major": 8, "minor": 6, "multiProcessorCount": 28}
    properties |= {"sharedMemPerBlock": 49152, "sharedMemPerBlockOptin": 101376}

    results = {
        "getDeviceCount": 1,
        "setDevice": None,
        "getDeviceProperties": properties,
        "memGetInfo": (7, 9),
    }
    results |= {"driverGetVersion": 12080, "memcpyAsync": lambda *arguments: copies.append(arguments)}
    for name, result in results.items():
        monkeypatch.setattr(runtime, name, checked(getattr(runtime, name), result))
    monkeypatch.setattr(cupy.cuda, "alloc", checked(cupy.cuda.alloc, SimpleNamespace(ptr=4096)))
    monkeypatch.setattr(cupy.cuda, "alloc_pinned_memory", checked(cupy.cuda.alloc_pinned_memory, memory))
    monkeypatch.setattr(cupy.cuda, "Stream", checked(cupy.cuda.Stream.__init__, stream, method=True))
    monkeypatch.setattr(cupy, "RawModule", checked(cupy.RawModule, module))
    pool = SimpleNamespace(free_bytes=checked(cupy.cuda.MemoryPool.free_bytes, 3, method=True))
    monkeypatch.setattr(cupy, "get_default_memory_pool", lambda: pool)

    device = cupy_device.CupyDevice(0)
    assert (device.name, device.multiprocessors, device.free_bytes()) == (
        "Card (sm_86, driver 12080)",
        28,
        10,
    )
    host, (address, _) = device.pinned(16), device.allocate(16)
    assert (host.shape, host.flags.writeable) == ((16,), True)
    device.upload(address, host, device.stream())
    device.download(host, address, stream)
    assert copies == [(4096, host.ctypes.data, 16, 1, 5), (host.ctypes.data, 4096, 16, 2, 5)]
    assert device.compile(source(), SPECIALISATIONS[0].options, ["run_playouts"]) == ["kernel"]
    kernel = checked(cupy.RawKernel.__call__, lambda *arguments, **_: launches.append(arguments), method=True)
    device.launch(kernel, Grid(3, 128, 60_000), (np.int32(1),), stream)
    device.wait(stream)
    assert (kernel.max_dynamic_shared_size_bytes, events[0]["block"]) == (101376, True)
    device.replay(device.record(lambda: launches.append("recorded"), stream), stream)
    assert (launches, replays) == ([((3,), (128,), (1,)), "begin", "recorded"], [stream])


@pytest.mark.parametrize(
    ("error", "kind", "words"),
    [
        (lambda: cupy.cuda.memory.OutOfMemoryError(1, 2), OutOfMemory, "Out of memory"),
        (lambda: runtime.CUDARuntimeError(2), OutOfMemory, "MemoryAllocation"),
        (lambda: runtime.CUDARuntimeError(700), DeviceFault, "IllegalAddress"),
        (lambda: runtime.CUDARuntimeError(100), DeviceFault, "no CUDA device"),
    ],
)
def test_cupys_errors_become_ours(monkeypatch, error, kind, words):
    def fail():
        raise error()

    monkeypatch.setattr(runtime, "getDeviceCount", fail)
    with pytest.raises(DeviceFault, match=words) as raised:
        cupy_device.CupyDevice(0)
    assert type(raised.value) is kind
