"""A stand-in for the thinnest layer of the CUDA back end. For tests only: it is no GPU."""

import ctypes
import hashlib
import os
import subprocess
import tempfile
import threading
import weakref
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from gpu_nrpa.engine.backends.cuda.device import DeviceFault, OutOfMemory

HERE = Path(__file__).parent
MAX_PARAMETERS = 100
SANITIZERS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-g")
POISON = 0xA5
_BUILDS = tempfile.TemporaryDirectory(prefix="warp-emulator-")
_LIBC = ctypes.CDLL("msvcrt" if os.name == "nt" else None)  # Only to import it: the tests skip there.
_LIBC.malloc.restype = ctypes.c_void_p
_LIBC.malloc.argtypes = [ctypes.c_size_t]
_LIBC.free.argtypes = [ctypes.c_void_p]


def _compile(text, *options):
    path = Path(_BUILDS.name, hashlib.sha256(repr((text, options)).encode()).hexdigest())
    command = ["g++", "-O1", "-fPIC", "-ffp-contract=off", "-fno-gnu-unique", "-I", HERE, *options]
    environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    subprocess.run(
        [*command, "-x", "c++", "-", "-o", path], input=text, text=True, check=True, env=environment
    )
    return path


@cache
def _scheduler(flags):
    return _compile('#include "scheduler.cpp"', "-c", *flags)


@cache
def _library(source, options, flags, names):
    text = f'#include "intrinsics.h"\n{source}\n' + "".join(f"EXPOSE({name})\n" for name in names)
    path = _compile(text, "-shared", _scheduler(flags), *options, *flags)
    return ctypes.PyDLL(str(path))  # holds the GIL, for the emulator's state is global


def _signature(describe):
    """Like "i4", or "*f8" for a pointer."""
    descriptions = (ctypes.c_int * 3 * MAX_PARAMETERS)()
    count = describe(descriptions)
    return ["*" * is_pointer + chr(kind) + str(size) for is_pointer, kind, size in descriptions[:count]]


class EmulatorFailure(AssertionError):
    """A kernel broke a rule of CUDA."""


class _Allocation:
    def __init__(self, size):
        self.size, self.address = size, _LIBC.malloc(size)  # malloc, so that ASan fences each one
        ctypes.memset(self.address, POISON, size)
        weakref.finalize(self, _LIBC.free, self.address)


@dataclass(eq=False)
class _Graph:
    steps: list
    log: list


class EmulatedDevice:
    """Work queued on a stream is done only when that stream is waited on, as late as CUDA allows."""

    name = "warp emulator"
    multiprocessors = 1
    shared_bytes = 64 * 1024

    def __init__(
        self, seed=0, architecture=800, memory=2**31, flags=(), edit=lambda source: source, fail_after=None
    ):
        self.seed, self.memory, self.edit, self.fail_after = seed, memory, edit, fail_after
        self.architecture, self.flags = f"-D__CUDA_ARCH__={architecture}", tuple(flags)
        self.live = weakref.WeakValueDictionary()
        self.log = []  # (what, stream or bytes)
        self.streams = []
        self.broken_rules = []  # those that cannot raise where they happen
        self._is_recording = False
        self._active = threading.local()
        self.activate()

    def activate(self):
        self._active.is_current = True

    def _check_thread(self):
        assert getattr(self._active, "is_current", False), "this thread has not activated the device"

    def _on_free(self):
        if any(self.streams):
            self.broken_rules.append("a buffer was freed while a stream had work queued")

    def free_bytes(self):
        self._check_thread()
        return self.memory - sum(allocation.size for allocation in self.live.values())

    def allocate(self, size):
        if size > self.free_bytes():
            raise OutOfMemory(f"no room for {size} bytes")
        allocation = _Allocation(size)
        self.live[allocation.address] = allocation
        weakref.finalize(allocation, self._on_free).atexit = False
        return allocation.address, allocation

    def pinned(self, size):
        return np.full(size, POISON, np.uint8)

    def stream(self):
        self.streams.append([])
        return self.streams[-1]

    def upload(self, address, source, stream):
        self.log.append(("upload", source.nbytes))
        stream.append(
            lambda: ctypes.memmove(self._inside(address, source.nbytes), source.ctypes.data, source.nbytes)
        )

    def download(self, target, address, stream):
        self.log.append(("download", target.nbytes))
        stream.append(
            lambda: ctypes.memmove(target.ctypes.data, self._inside(address, target.nbytes), target.nbytes)
        )

    def wait(self, stream):
        self._check_thread()
        assert not self._is_recording, "a stream cannot be waited on while it is recorded"
        self.log.append(("wait", id(stream)))
        work, stream[:] = list(stream), []
        for step in work:
            step()

    def compile(self, source, options, names):
        library = _library(self.edit(source), (*options, self.architecture), self.flags, tuple(names))
        kernels = []
        for name in names:
            launch = library[f"launch_{name}"]
            launch.restype = ctypes.c_char_p
            kernels.append((launch, _signature(library[f"signature_{name}"])))
        return kernels

    def launch(self, kernel, grid, arguments, stream):
        self._check_thread()
        run, signature = kernel
        assert grid.blocks > 0
        assert grid.shared_bytes <= self.shared_bytes
        assert grid.threads in range(32, 513, 32)
        assert [value.dtype.str[1:] for value in arguments] == ["u8" if t[0] == "*" else t for t in signature]
        self.log.append(("launch", id(stream)))

        def execute():
            for value, kind in zip(arguments, signature):
                assert kind[0] != "*" or int(value) in self.live, "a buffer was freed before its launch ran"
            if self.fail_after is not None:
                self.fail_after -= 1
                if self.fail_after < 0:
                    raise DeviceFault("cudaErrorLaunchFailure")
            cells = [np.array([value]) for value in arguments]
            pointers = (ctypes.c_void_p * len(cells))(*(cell.ctypes.data for cell in cells))
            self.seed += 1
            if failure := run((ctypes.c_int * 3)(*grid), pointers, self.seed):
                raise EmulatorFailure(failure.decode())

        stream.append(execute)

    def record(self, launch, stream):
        queued, logged = len(stream), len(self.log)
        self._is_recording = True
        launch()
        self._is_recording = False
        graph = _Graph(stream[queued:], self.log[logged:])
        del stream[queued:], self.log[logged:]
        return graph

    def replay(self, graph, stream):
        self._check_thread()
        self.log += graph.log
        reference = weakref.ref(graph)

        def execute():
            assert reference(), "a graph was freed before it ran"
            for step in reference().steps:
                step()

        stream.append(execute)

    def _inside(self, address, size):
        assert size <= self.live[address].size
        return address
