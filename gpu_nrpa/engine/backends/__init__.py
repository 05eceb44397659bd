"""Where playouts run. Every back end gives the same moves and scores."""

from collections.abc import Callable

from ...errors import BackendError
from ..threads import Workers
from .base import Backend
from .cpu import CpuBackend


def open_backend(name: str, workers: Workers, device: int, say: Callable[[str], None]) -> Backend:
    """`auto` is a working GPU if there is one, and otherwise says why not."""
    if name == "reference":
        from .reference import ReferenceBackend

        return ReferenceBackend(workers)
    if name in ("cuda", "auto"):
        from .cuda import open_cuda

        try:
            return open_cuda(workers, device, say, may_fall_back=name == "auto")
        except BackendError as error:
            if name == "cuda":
                raise
            say(f"running on the CPU: {error}")
    return CpuBackend(workers)
