"""The CUDA sources as one translation unit, with the header that follows from `ProblemArrays`."""

import re
from pathlib import Path

import numpy as np

from ...arrays import LAYOUTS, SCALARS, SCORE, VEHICLE_TYPE, Layout
from ...repair.linked_plan import TOTALS
from ...repair.node_arrays import VEHICLE, VISIT
from ...repair.params import ACCEPTANCE, REPAIR_PARAMS

_PACKAGE = Path(__file__).parents[3]
# A wheel carries the sources inside the package; a checkout has them beside it.
FOLDER = _PACKAGE / "kernels" if (_PACKAGE / "kernels").is_dir() else _PACKAGE.parent / "kernels"
GENERATED_HEADER = "problem_arrays.cuh"

DEVICE_ARRAYS = {name: layout for name, layout in LAYOUTS.items() if layout.on_device}
DEVICE_SCALARS = ("width", "type_count", *(name for name in SCALARS if name != "uses"))

PLAYOUT_FILES = ("playout.cu", "transfer.cu")
REPAIR_FILES = ("repair.cu",)

EDGE = np.dtype([("travel", "i4"), ("distance", "i4")])
_STRUCTS = {
    "VehicleType": VEHICLE_TYPE,
    "Score": SCORE,
    "VisitEntry": VISIT,
    "VehicleEntry": VEHICLE,
    "RepairParams": REPAIR_PARAMS,
    "Acceptance": ACCEPTANCE,
    "Totals": TOTALS,
    "Edge": EDGE,
}
C_TYPES: dict[str, np.dtype] = {
    "short": np.dtype("i2"),
    "int": np.dtype("i4"),
    "long long": np.dtype("i8"),
    "double": np.dtype("f8"),
    **_STRUCTS,
}
_C_NAMES = {dtype: name for name, dtype in C_TYPES.items()}
_AXIS_SIZES = {
    "visit": "width",
    "type": "type_count",
    "dimension": "DIMENSIONS",
    "window": "WINDOWS",
    "origin": "(width + type_count)",
}


def source(files: tuple[str, ...] = PLAYOUT_FILES) -> str:
    """The headers are pasted in, so that CuPy's cache sees changes to them."""
    seen: set[str] = set()

    def paste(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = _header() if name == GENERATED_HEADER else (FOLDER / name).read_text(encoding="utf-8")
        return re.sub(r'#include "(.+)"', lambda found: paste(found[1]), text)

    # The parameters are written out, with no macro, so that a launch can be checked against the declaration.
    parameters = [f"const {_c_name(layout)}* __restrict__ {name}" for name, layout in DEVICE_ARRAYS.items()]
    parameters += [f"int {name}" for name in DEVICE_SCALARS]
    text = "".join(map(paste, files))
    text = text.replace("PROBLEM_PARAMETERS", ", ".join(parameters))
    return text.replace("PROBLEM_ARGUMENTS", ", ".join([*DEVICE_ARRAYS, *DEVICE_SCALARS]))


def _c_name(layout: Layout) -> str:
    return _C_NAMES[np.dtype(layout.dtype)]


def _header() -> str:
    """`ProblemArrays` in C++: one of the stacked problems, with a function to index each array."""
    lines = ['#include "warp.cuh"']
    for name, dtype in _STRUCTS.items():
        members = " ".join(f"{_C_NAMES[dtype[field]]} {field};" for field in dtype.names or ())
        alignment = 4 if dtype.itemsize % 8 else 8  # One load can then take a pair of fields.
        lines.append(f"struct alignas({alignment}) {name} {{ {members} }};")
    lines.append("struct ProblemArrays {")
    lines += [f"  const {_c_name(layout)}* {name}_;" for name, layout in DEVICE_ARRAYS.items()]
    lines += [f"  int {name};" for name in (*DEVICE_SCALARS, "problem_index")]
    lines += [_accessor(name, layout) for name, layout in DEVICE_ARRAYS.items()]
    return "\n".join([*lines, "};", ""])


def _accessor(name: str, layout: Layout) -> str:
    axes = layout.axes.split()
    index = "problem_index"
    for axis in axes:
        index = f"({index} * {_AXIS_SIZES[axis]} + {axis})"
    arguments = ", ".join(f"int {axis}" for axis in axes)
    return f"  DEVICE const {_c_name(layout)}& {name}({arguments}) const {{ return {name}_[{index}]; }}"
