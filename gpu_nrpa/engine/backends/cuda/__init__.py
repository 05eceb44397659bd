"""Playouts on an NVIDIA GPU. CuPy is imported only when a device is opened."""

import ctypes
import os
import sys
from collections.abc import Callable
from importlib import metadata
from importlib.util import find_spec
from typing import Any

from ....cache import cache_folder
from ....errors import BackendError
from ....extras import how_to_install, pip_command
from ...threads import ThreadPool
from ..base import Backend

NO_DRIVER = "no NVIDIA driver was found; to use a GPU, install one"
# All these packages install into the same folder.
CUPY_PACKAGES = ("cupy", "cupy-cuda11x", "cupy-cuda12x", "cupy-cuda13x")
CUDA_13 = 13_000  # A driver reports CUDA 13 as this version.
OLDEST_FOR_CUDA_13 = (7, 5)  # CUDA 13's compiler has dropped the cards before this one.
MAJOR_ATTRIBUTE, MINOR_ATTRIBUTE = 75, 76  # CUdevice_attribute


def _driver() -> Any:
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None


def _version_and_cards(driver: Any) -> tuple[int, list[tuple[int, int]]]:
    """The driver's version and each card's compute capability. An unknown value is 0."""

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


def installed_cupys() -> list[str]:
    return [name for name in CUPY_PACKAGES if any(metadata.distributions(name=name))]


def install_advice() -> str:
    """CUDA 12's libraries work with any later driver, so they are the safe choice."""
    driver = _driver()
    version, cards = _version_and_cards(driver) if driver else (0, [])
    suits_13 = version >= CUDA_13 and cards and min(cards) >= OLDEST_FOR_CUDA_13
    advice = how_to_install("cuda13" if suits_13 else "cuda12")
    if installed := installed_cupys():
        # pip would put a second CuPy on top of the first, and would not repair the same one.
        removal = pip_command(f"uninstall -y {' '.join(installed)}")
        return f"run {removal} and then, {advice}"
    return advice


def cupy_clash() -> str | None:
    installed = installed_cupys()
    return f"{' and '.join(installed)} overwrite each other's files" if len(installed) > 1 else None


def place_cupys_cache() -> None:
    """Importing CuPy makes a folder in the home directory, and fails if it cannot."""
    if os.environ.get("CUPY_CACHE_DIR") or "cupy" in sys.modules:
        return
    folder = cache_folder("cupy", os.environ.get("NUMBA_CACHE_DIR"))
    if folder is None:
        os.environ["CUPY_CACHE_IN_MEMORY"] = "1"
    # A cache in memory still needs the name of a folder that exists.
    os.environ["CUPY_CACHE_DIR"] = str(folder or os.path.dirname(__file__))


def check_installed(quickly: bool) -> None:
    """If `quickly`, a machine with no driver is spared the second that importing CuPy takes."""
    if not sys.modules.get("cupy") and find_spec("cupy") is None:
        if sys.platform == "darwin":
            raise BackendError("macOS has no CUDA")
        raise BackendError(f"CuPy is not installed; to use an NVIDIA GPU, {install_advice()}")
    if quickly and "cupy" not in sys.modules and not _driver():
        raise BackendError(NO_DRIVER)


def count_devices() -> tuple[int, str]:
    """The number of devices, and the reason if there is none."""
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

    if clash := cupy_clash():
        log(f"warning: {clash}; {install_advice()}")
    return CudaBackend(CupyDevice(number), thread_pool, log, may_fall_back)
