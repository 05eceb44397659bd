"""Playouts on an NVIDIA GPU. CuPy is imported only when a device is opened."""

import ctypes
import sys
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

from ....errors import BackendError
from ...threads import ThreadPool
from ..base import Backend

NO_DRIVER = "no NVIDIA driver was found; install one, or use --backend cpu"
CUDA_13 = 13_000  # as a driver's version
OLDEST_FOR_CUDA_13 = (7, 5)  # its compiler has dropped the cards before this
MAJOR_ATTRIBUTE, MINOR_ATTRIBUTE = 75, 76  # CUdevice_attribute


def _driver() -> Any:
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None


def _version_and_cards(driver: Any) -> tuple[int, list[tuple[int, int]]]:
    """The driver's version and each card's compute capability. What it cannot tell is 0."""

    def ask(function: Any, *arguments: int) -> int:
        answer = ctypes.c_int(0)
        return 0 if function(ctypes.byref(answer), *arguments) else answer.value

    driver.cuInit(0)
    cards = [ask(driver.cuDeviceGet, number) for number in range(ask(driver.cuDeviceGetCount))]
    attribute = driver.cuDeviceGetAttribute
    capabilities = [
        (ask(attribute, MAJOR_ATTRIBUTE, card), ask(attribute, MINOR_ATTRIBUTE, card)) for card in cards
    ]
    return ask(driver.cuDriverGetVersion), capabilities


def install_advice() -> str:
    """CUDA 12's libraries work with any later driver, so they are the safe choice."""
    driver = _driver()
    version, cards = _version_and_cards(driver) if driver else (0, [])
    suits_13 = version >= CUDA_13 and cards and min(cards) >= OLDEST_FOR_CUDA_13
    return f"in the project's folder, run pip install '.[cuda{13 if suits_13 else 12}]'"


def check_installed(quickly: bool) -> None:
    """`quickly` spares a machine with no driver the second that importing CuPy takes."""
    if not sys.modules.get("cupy") and find_spec("cupy") is None:
        raise BackendError(f"CuPy is not installed; to use an NVIDIA GPU, {install_advice()}")
    if quickly and "cupy" not in sys.modules and not _driver():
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
