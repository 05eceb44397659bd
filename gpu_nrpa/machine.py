"""The hardware and the versions that a figure was measured with."""

import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from numba.core.registry import cpu_target

from . import __version__
from .engine.backends.cuda import CUPY_PACKAGES
from .settings import core_count

_SIMD = {"+avx512bw": "AVX-512", "+avx2": "AVX2", "+neon": "NEON"}
_NVRTC_PACKAGES = ("nvidia-cuda-nvrtc", "nvidia-cuda-nvrtc-cu12")
_PACKAGES = ("numpy", "numba", "llvmlite", "highspy", *CUPY_PACKAGES, *_NVRTC_PACKAGES, "distributed")


def simd_level() -> str:
    triple, _, features = cpu_target.target_context.codegen().magic_tuple()
    for flag, name in _SIMD.items():
        if flag in features:
            return name
    return "SSE2" if "x86" in triple else "generic"


def hardware() -> dict[str, Any]:
    return {
        "processor": _processor(),
        "cores": core_count(),
        "simd": simd_level(),
        "platform": platform.platform(terse=True),
    }


def versions() -> dict[str, str]:
    return {"gpu-nrpa": __version__, "python": platform.python_version(), **_installed()}


def description() -> list[str]:
    """The versions and the CPU, as lines for people."""
    return [
        f"gpu-nrpa {__version__}, Python {platform.python_version()}, {platform.platform(terse=True)}",
        ", ".join(f"{name} {version}" for name, version in _installed().items()),
        "CPU: {processor}, {cores} cores, SIMD level {simd}".format_map(hardware()),
    ]


def _installed() -> dict[str, str]:
    installed = {distribution.name.lower(): distribution.version for distribution in metadata.distributions()}
    return {name: installed[name] for name in _PACKAGES if name in installed}


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text(errors="replace").splitlines():
            if line.startswith("model name"):
                return f"{line.partition(':')[2].strip()} ({platform.machine()})"
    return platform.processor() or platform.machine()
