"""Every call that this project makes to CuPy."""

import functools
import os
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....errors import BackendError
from . import NO_DRIVER, cupy_clash, install_advice, place_cupys_cache
from .device import DeviceFault, Grid, OutOfMemory


def _why_it_does_not_load(error: Exception) -> str:
    cache = os.environ.get("CUPY_CACHE_DIR")
    if isinstance(error, OSError) and cache and not os.path.isdir(cache):
        return f"CuPy cannot make its cache {cache}; set CUPY_CACHE_DIR to a folder that can be written"
    cause = cupy_clash() or repr(str(error).strip()[:120])
    return f"CuPy does not load ({cause}); {install_advice()}"


place_cupys_cache()
try:
    with warnings.catch_warnings(action="ignore"):
        import cupy
        from cupy.cuda import runtime
except Exception as error:  # A wheel for another CUDA version fails in many ways.
    raise BackendError(_why_it_does_not_load(error)) from None

MEMORY_ALLOCATION, INSUFFICIENT_DRIVER, NO_DEVICE = 2, 35, 100  # cudaError_t
USUAL_SHARED_BYTES = 48 * 1024  # A kernel that needs more must ask for it.


def _translated(method: Callable[..., Any]) -> Callable[..., Any]:
    """CuPy's errors share no base class: they come from the runtime, the driver, NVRTC and the loader."""

    @functools.wraps(method)
    def call(*arguments: Any) -> Any:
        try:
            return method(*arguments)
        except BackendError:
            raise
        except Exception as error:
            status = getattr(error, "status", None) if isinstance(error, runtime.CUDARuntimeError) else None
            if status == INSUFFICIENT_DRIVER:
                raise DeviceFault(f"{NO_DRIVER} as new as this CuPy needs") from error
            if status == NO_DEVICE:
                raise DeviceFault(
                    "no CUDA device is visible; check CUDA_VISIBLE_DEVICES, or use --backend cpu"
                ) from error
            fault = (
                OutOfMemory if isinstance(error, MemoryError) or status == MEMORY_ALLOCATION else DeviceFault
            )
            raise fault(f"{type(error).__name__}: {' '.join(str(error).split())[:300]}") from error

    return call


class CupyDevice:
    @staticmethod
    @_translated
    def count() -> int:
        return runtime.getDeviceCount()

    @_translated
    def __init__(self, number: int) -> None:
        if number >= (count := self.count()):
            raise BackendError(
                f"there is no CUDA device {number}: this machine has {count}; see gpu-nrpa doctor"
            )
        self.number = number
        self.activate()
        properties = runtime.getDeviceProperties(number)
        self.name = (
            f"{properties['name'].decode(errors='replace')} "
            f"(sm_{properties['major']}{properties['minor']}, driver {runtime.driverGetVersion()})"
        )
        self.multiprocessors = properties["multiProcessorCount"]
        self.shared_bytes = max(properties["sharedMemPerBlock"], properties["sharedMemPerBlockOptin"])

    @_translated
    def activate(self) -> None:
        runtime.setDevice(self.number)

    @_translated
    def free_bytes(self) -> int:
        return runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()

    @_translated
    def allocate(self, size: int) -> tuple[int, Any]:
        memory = cupy.cuda.alloc(size)
        return memory.ptr, memory

    @_translated
    def pinned(self, size: int) -> NDArray[np.uint8]:
        return np.frombuffer(cupy.cuda.alloc_pinned_memory(size), np.uint8, size)

    @_translated
    def stream(self) -> Any:
        return cupy.cuda.Stream(non_blocking=True)

    @_translated
    def upload(self, address: int, source: NDArray, stream: Any) -> None:
        runtime.memcpyAsync(
            address, source.ctypes.data, source.nbytes, runtime.memcpyHostToDevice, stream.ptr
        )

    @_translated
    def download(self, target: NDArray, address: int, stream: Any) -> None:
        runtime.memcpyAsync(
            target.ctypes.data, address, target.nbytes, runtime.memcpyDeviceToHost, stream.ptr
        )

    @_translated
    def wait(self, stream: Any) -> None:
        # Waiting on the stream itself would spin a core that the search needs.
        event = cupy.cuda.Event(block=True, disable_timing=True)
        event.record(stream)
        event.synchronize()

    @_translated
    def compile(self, source: str, options: tuple[str, ...], names: Sequence[str]) -> list[Any]:
        module = cupy.RawModule(code=source, options=options)
        return [module.get_function(name) for name in names]  # This call compiles the module.

    @_translated
    def launch(self, kernel: Any, grid: Grid, arguments: tuple[np.generic, ...], stream: Any) -> None:
        if grid.shared_bytes > USUAL_SHARED_BYTES:
            kernel.max_dynamic_shared_size_bytes = self.shared_bytes
        kernel((grid.blocks,), (grid.threads,), arguments, shared_mem=grid.shared_bytes, stream=stream)

    @_translated
    def record(self, launch: Callable[[], None], stream: Any) -> Any:
        stream.begin_capture()
        try:
            launch()
        finally:
            graph = stream.end_capture()  # Until then, the stream cannot even be waited on.
        return graph

    @_translated
    def replay(self, graph: Any, stream: Any) -> None:
        graph.launch(stream)
