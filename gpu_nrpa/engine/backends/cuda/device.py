"""The thin layer between the driver and a GPU: allocate, copy, launch, wait."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ....errors import BackendError

BLOCK_THREADS = 128  # This must equal the constant in kernels/warp.cuh.


class DeviceFault(BackendError):
    """The device, its driver or its compiler failed."""


class OutOfMemory(DeviceFault):
    pass


@dataclass(frozen=True)
class Buffer:
    """A C-contiguous array in device memory. There are no strided views to get wrong."""

    address: int
    shape: tuple[int, ...]
    dtype: np.dtype
    owner: Any  # Dropping the owner frees the memory.

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


class Grid(NamedTuple):
    blocks: int
    threads: int  # Each block has this many threads.
    shared_bytes: int = 0  # Each block has this much shared memory.


class Device(Protocol):
    name: str
    multiprocessors: int
    shared_bytes: int  # A block may have at most this much shared memory.

    def activate(self) -> None:
        """Make this the calling thread's device."""

    def free_bytes(self) -> int: ...

    def allocate(self, size: int) -> tuple[int, Any]:
        """Return the new memory's address, and an object that owns the memory."""

    def pinned(self, size: int) -> NDArray[np.uint8]: ...

    def stream(self) -> Any: ...

    def upload(self, address: int, source: NDArray, stream: Any) -> None: ...

    def download(self, target: NDArray, address: int, stream: Any) -> None: ...

    def wait(self, stream: Any) -> None:
        """Sleep until the stream's work is done."""

    def compile(self, source: str, options: tuple[str, ...], names: Sequence[str]) -> list[Any]: ...

    def launch(self, kernel: Any, grid: Grid, arguments: tuple[np.generic, ...], stream: Any) -> None: ...

    def record(self, launch: Callable[[], None], stream: Any) -> Any:
        """Return a graph of what `launch` would queue on the stream. Nothing is queued."""

    def replay(self, graph: Any, stream: Any) -> None:
        """Queue a graph's launches, for the price of one call. The graph must live until they are done."""
