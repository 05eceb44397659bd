"""Where playouts run. Every back end gives the same moves and scores."""

from collections.abc import Callable

from ...errors import BackendError
from ..threads import ThreadPool
from .base import Backend
from .cpu import CpuBackend


def open_backend(name: str, thread_pool: ThreadPool, device: int, log: Callable[[str], None]) -> Backend:
    """Open a back end. `auto` takes a working GPU if there is one, and otherwise logs why it did not."""
    if name == "reference":
        from .reference import ReferenceBackend

        return ReferenceBackend(thread_pool)
    if name in ("cuda", "auto"):
        from .cuda import open_cuda

        try:
            return open_cuda(thread_pool, device, log, may_fall_back=name == "auto")
        except BackendError as error:
            if name == "cuda":
                raise
            log(f"running on the CPU: {error}")
    return CpuBackend(thread_pool)
