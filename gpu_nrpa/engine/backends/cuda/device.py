"""The thin layer between the driver and a GPU: allocate, copy, launch, wait."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ....errors import BackendError

BLOCK_THREADS = 128  # as in kernels/warp.cuh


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
    owner: Any  # frees the memory when it is dropped

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


class Grid(NamedTuple):
    blocks: int
    threads: int  # in each
    shared_bytes: int = 0  # for each


class Device(Protocol):
    name: str
    multiprocessors: int
    shared_bytes: int  # the most that a block may have

    def activate(self) -> None:
        """Make this the calling thread's device."""

    def free_bytes(self) -> int: ...

    def allocate(self, size: int) -> tuple[int, Any]:
        """An address and its owner."""

    def pinned(self, size: int) -> NDArray[np.uint8]: ...

    def stream(self) -> Any: ...

    def upload(self, address: int, source: NDArray, stream: Any) -> None: ...

    def download(self, target: NDArray, address: int, stream: Any) -> None: ...

    def wait(self, stream: Any) -> None:
        """Sleep until the stream's work is done."""

    def compile(self, source: str, options: tuple[str, ...], names: Sequence[str]) -> list[Any]: ...

    def launch(self, kernel: Any, grid: Grid, arguments: tuple[np.generic, ...], stream: Any) -> None: ...
