"""The CUDA sources, their specialisations, and launches checked against their signatures."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arrays import NEVER, VEHICLE_TYPE, ProblemArrays
from .device import BLOCK_THREADS, Buffer, Device

_PACKAGE = Path(__file__).parents[3]
# A wheel carries the sources inside the package; a checkout has them beside it.
FOLDER = _PACKAGE / "kernels" if (_PACKAGE / "kernels").is_dir() else _PACKAGE.parent / "kernels"
_DTYPES = {"short": "i2", "int": "i4", "long long": "i8", "double": "f8", "VehicleType": VEHICLE_TYPE}
_DECLARATION = re.compile(
    r'extern "C" __global__ void (?:__launch_bounds__\(.*?\) )?(\w+)\((.*?)\) {', re.DOTALL
)
_PARAMETER = re.compile(
    r"\s*(?:const )?(short|int|long long|double|VehicleType)(\*)? (?:__restrict__ )?(\w+)"
)


class Specialisation(NamedTuple):
    words: int
    dimensions: int
    breaks: bool
    mixed: bool

    @classmethod
    def of(cls, data: ProblemArrays) -> "Specialisation":
        breaks = bool(((data.types["break_start"] < NEVER) & (data.types["vehicles"] > 0)).any())
        return cls(-(-data.width // 1024), data.capacity.shape[-1], breaks, data.type_count > 1)

    @property
    def options(self) -> tuple[str, ...]:
        return ("-std=c++17", *(f"-D{name.upper()}={int(value)}" for name, value in self._asdict().items()))


def source() -> str:
    """One translation unit, with the headers pasted in so that CuPy's cache sees changes to them."""
    seen: set[str] = set()

    def paste(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = (FOLDER / name).read_text(encoding="utf-8")
        return re.sub(r'#include "(.+)"', lambda found: paste(found[1]), text)

    return paste("playout.cu") + paste("exchange.cu")


class Parameter(NamedTuple):
    name: str
    dtype: np.dtype
    is_pointer: bool


def signatures(text: str) -> dict[str, list[Parameter]]:
    def parameter(declaration: str) -> Parameter:
        found = _PARAMETER.fullmatch(declaration)
        if not found:
            raise TypeError(f"cannot check a kernel parameter declared as {declaration!r}")
        return Parameter(found[3], np.dtype(_DTYPES[found[1]]), bool(found[2]))  # type: ignore[call-overload]

    return {name: list(map(parameter, listed.split(","))) for name, listed in _DECLARATION.findall(text)}


class Kernel:
    """CuPy checks neither the number nor the types of arguments, so this does, by name."""

    def __init__(self, device: Device, handle: Any, parameters: list[Parameter]) -> None:
        self.device, self.handle, self.parameters = device, handle, parameters

    def bind(self, **given: Buffer | int) -> tuple[np.generic, ...]:
        names = [parameter.name for parameter in self.parameters]
        if given.keys() != set(names):
            raise TypeError(f"the kernel's arguments differ in {sorted(given.keys() ^ set(names))}")
        return tuple(_argument(parameter, given[parameter.name]) for parameter in self.parameters)

    def launch(self, warps: int, arguments: tuple[np.generic, ...], stream: Any) -> None:
        if warps:  # a grid of 0 would still run a block
            self.device.launch(self.handle, -(-warps * 32 // BLOCK_THREADS), arguments, stream)


def _argument(parameter: Parameter, value: Buffer | int) -> np.generic:
    if parameter.is_pointer and isinstance(value, Buffer) and value.dtype == parameter.dtype:
        return np.uint64(value.address)
    if not parameter.is_pointer and isinstance(value, int):
        return parameter.dtype.type(value)  # raises if it does not fit
    raise TypeError(f"{parameter.name} must be {parameter.dtype}{'*' * parameter.is_pointer}, not {value!r}")


class Program(NamedTuple):
    run_playouts: Kernel
    pick_winners: Kernel
    scatter_rows: Kernel


def build(device: Device, specialisation: Specialisation) -> Program:
    text = source()
    handles, declared = device.compile(text, specialisation.options, Program._fields), signatures(text)
    return Program(
        *(Kernel(device, handle, declared[name]) for name, handle in zip(Program._fields, handles))
    )
