"""The kernels' specialisations, and launches checked against their signatures."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...arrays import LANES, MOST_FLOATING_BREAKS, NEVER, ProblemArrays
from .device import BLOCK_THREADS, Buffer, Device, Grid
from .sources import C_TYPES, PLAYOUT_FILES, REPAIR_FILES, source

COLUMNS_PER_WORD = 32 * LANES
_DECLARATION = re.compile(
    r'extern "C" __global__ void (?:__launch_bounds__\(.*?\) )?(\w+)\((.*?)\) {', re.DOTALL
)
_PARAMETER = re.compile(rf"\s*(?:const )?({'|'.join(C_TYPES)})(\*)? (?:__restrict__ )?(\w+)")


class Specialisation(NamedTuple):
    """The kernel's compile-time parameters: see kernels/playout.cu."""

    words: int
    dimensions: int
    breaks: bool
    mixed: bool
    windows: int = 0
    route_rules: bool = False
    mixed_fleet: int = 0  # It is no bool, for a kernel with this rule needs its arrays.
    # These are for the walk's rules, which apply if there are any break entries.
    break_entries: int = 0
    break_windows: int = 0
    floating_breaks: int = 0
    max_loads: bool = False
    setups: bool = False
    walked_stocks: int = 0
    shipments: bool = False
    reloads: bool = False
    releases: bool = False
    delays: bool = False

    @classmethod
    def of(cls, data: ProblemArrays) -> "Specialisation":
        in_use = data.types[data.types["vehicles"] > 0]
        return cls(
            words=math.ceil(data.width / COLUMNS_PER_WORD),
            dimensions=data.dimension_count,
            breaks=bool((in_use["break_start"] < NEVER).any()),
            mixed=data.type_count > 1,
            windows=data.window_count,
            route_rules=bool(data.uses.walk_rules or in_use["has_route_rules"].any()),
            mixed_fleet=int(bool(data.uses.mixed_fleet)),
            break_entries=data.sizes.break_entry,
            break_windows=data.sizes.break_window,
            floating_breaks=min(MOST_FLOATING_BREAKS, max(0, data.sizes.break_entry - 1)),
            max_loads=bool(data.breaks["has_max_load"].any()),
            setups=bool(data.types["has_setups"].any()),
            walked_stocks=data.sizes.stock,
            shipments=bool(data.has_shipments),
            reloads=bool(data.has_reloads),
            releases=bool(data.has_releases),
            delays=bool(data.has_delays),
        )

    @classmethod
    def for_repair(cls, data: ProblemArrays) -> "Specialisation":
        """The repair kernel has no sets of columns, and draws no vehicle type."""
        return cls.of(data)._replace(words=1, mixed=True, route_rules=data.keeps_totals)

    def covers(self, needed: "Specialisation") -> bool:
        """Whether this specialisation has the `needed` sizes, and at least the `needed` rules."""
        return all(
            own >= other if isinstance(own, bool) else own == other for own, other in zip(self, needed)
        )

    @property
    def options(self) -> tuple[str, ...]:
        return ("-std=c++17", *(f"-D{name.upper()}={int(value)}" for name, value in self._asdict().items()))


class Parameter(NamedTuple):
    name: str
    dtype: np.dtype
    is_pointer: bool


def signatures(text: str) -> dict[str, list[Parameter]]:
    def parameter(declaration: str) -> Parameter:
        found = _PARAMETER.fullmatch(declaration)
        if not found:
            raise TypeError(f"cannot check a kernel parameter declared as {declaration!r}")
        return Parameter(found[3], C_TYPES[found[1]], bool(found[2]))

    return {name: list(map(parameter, listed.split(","))) for name, listed in _DECLARATION.findall(text)}


class Kernel:
    """A kernel whose arguments are checked by name. CuPy checks neither their number nor their types."""

    def __init__(self, device: Device, handle: Any, parameters: list[Parameter]) -> None:
        self.device = device
        self.handle = handle
        self.parameters = parameters

    def bind(self, **given: Buffer | float) -> tuple[np.generic, ...]:
        names = [parameter.name for parameter in self.parameters]
        if given.keys() != set(names):
            raise TypeError(f"the kernel's arguments differ in {sorted(given.keys() ^ set(names))}")
        return self.bind_from(given)

    def bind_from(self, known: Mapping[str, Buffer | float]) -> tuple[np.generic, ...]:
        """Bind the arguments that this kernel takes, out of those of several kernels."""
        return tuple(_argument(parameter, known[parameter.name]) for parameter in self.parameters)

    def launch(self, warps: int, arguments: tuple[np.generic, ...], stream: Any) -> None:
        """Launch a kernel whose warps are independent."""
        if warps:  # A grid of 0 would still run a block.
            self.launch_blocks(
                Grid(math.ceil(warps * LANES / BLOCK_THREADS), BLOCK_THREADS), arguments, stream
            )

    def launch_blocks(self, grid: Grid, arguments: tuple[np.generic, ...], stream: Any) -> None:
        self.device.launch(self.handle, grid, arguments, stream)


def _argument(parameter: Parameter, value: Buffer | float) -> np.generic:
    if parameter.is_pointer and isinstance(value, Buffer) and value.dtype == parameter.dtype:
        return np.uint64(value.address)
    if not parameter.is_pointer and isinstance(value, float if parameter.dtype.kind == "f" else int):
        return parameter.dtype.type(value)  # This raises if the value does not fit.
    raise TypeError(f"{parameter.name} must be {parameter.dtype}{'*' * parameter.is_pointer}, not {value!r}")


class Program(NamedTuple):
    run_playouts: Kernel
    pick_winners: Kernel
    scatter_rows: Kernel


class RepairProgram(NamedTuple):
    gather_subproblems: Kernel
    load_plans: Kernel
    run_repair: Kernel
    merge_playouts: Kernel


def _kernels(
    device: Device, files: tuple[str, ...], names: tuple[str, ...], specialisation: Specialisation
) -> list[Kernel]:
    text = source(files)
    handles = device.compile(text, specialisation.options, names)
    declared = signatures(text)
    return [Kernel(device, handle, declared[name]) for name, handle in zip(names, handles)]


def build(device: Device, specialisation: Specialisation) -> Program:
    return Program(*_kernels(device, PLAYOUT_FILES, Program._fields, specialisation))


def build_repair(device: Device, specialisation: Specialisation) -> RepairProgram:
    return RepairProgram(*_kernels(device, REPAIR_FILES, RepairProgram._fields, specialisation))
