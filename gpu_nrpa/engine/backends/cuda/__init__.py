"""Playouts on an NVIDIA GPU. CuPy is imported only when a device is opened."""

import ctypes
import sys
from collections.abc import Callable
from importlib.util import find_spec

from ....errors import BackendError
from ...threads import ThreadPool
from ..base import Backend

INSTALL = "in the project's folder, run pip install '.[cuda12]' (or '.[cuda13]' for a CUDA 13 driver)"
NO_DRIVER = "no NVIDIA driver was found; install one, or use --backend cpu"


def _has_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def check_installed(quickly: bool) -> None:
    """`quickly` spares a machine with no driver the second that importing CuPy takes."""
    if not sys.modules.get("cupy") and find_spec("cupy") is None:
        raise BackendError(f"CuPy is not installed; to use an NVIDIA GPU, {INSTALL}")
    if quickly and "cupy" not in sys.modules and not _has_driver():
        raise BackendError(NO_DRIVER)


def count_devices() -> tuple[int, str]:
    """How many devices there are, and why if there is none."""
    try:
        check_installed(quickly=True)
        from .cupy_device import CupyDevice

        return CupyDevice.count(), "no CUDA device is visible; use --backend cpu"
    except BackendError as error:
        return 0, str(error)


def open_cuda(
    thread_pool: ThreadPool, number: int, log: Callable[[str], None], may_fall_back: bool
) -> Backend:
    check_installed(quickly=may_fall_back)
    from .backend import CudaBackend
    from .cupy_device import CupyDevice

    return CudaBackend(CupyDevice(number), thread_pool, log, may_fall_back)
