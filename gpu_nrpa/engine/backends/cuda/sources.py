"""The CUDA sources as one translation unit, with the header that follows from `ProblemArrays`."""

import re
from pathlib import Path

import numpy as np

from ...arrays import BREAK, DELAY, GOODS, LAYOUTS, SCALARS, SCORE, VEHICLE_TYPE, Layout
from ...repair.linked_plan import TOTALS
from ...repair.node_arrays import VEHICLE, VISIT
from ...repair.params import ACCEPTANCE, REPAIR_PARAMS

_PACKAGE = Path(__file__).parents[3]
# A wheel carries the sources inside the package; a checkout has them beside it.
FOLDER = _PACKAGE / "kernels" if (_PACKAGE / "kernels").is_dir() else _PACKAGE.parent / "kernels"
GENERATED_HEADER = "problem_arrays.cuh"

DEVICE_ARRAYS = {name: layout for name, layout in LAYOUTS.items() if layout.on_device}
DEVICE_SCALARS = ("width", "type_count", "profile_count", *(name for name in SCALARS if name != "uses"))

PLAYOUT_FILES = ("playout.cu", "transfer.cu")
REPAIR_FILES = ("repair.cu",)
SIMULATION_FILES = ("simulate.cu",)

EDGE = np.dtype([("travel", "i4"), ("distance", "i4")])
# This is what a playout tells the merge: the change in the plan's totals, its rank, and its number of claims.
OUTCOME = np.dtype([("change", TOTALS), ("rank", "i4"), ("claims", "i4")], align=True)
# A repair kernel finds its subproblem by these parameters, and by those of the problem.
_SUBPROBLEM_PARAMETERS = (
    "const VisitEntry* __restrict__ visits",
    "const VehicleEntry* __restrict__ vehicles",
    "int all_visit_count",
    "double cost_scale",
    "const int* __restrict__ subproblem_of",
    "const int* __restrict__ nodes",
    "const int* __restrict__ counts",
    "const Edge* __restrict__ edges_out",
    "const Edge* __restrict__ edges_in",
    "const long long* __restrict__ exact_distances",
    "int has_exact_distances",
    "int node_slots",
    "int vehicle_slots",
)
_STRUCTS = {
    "VehicleType": VEHICLE_TYPE,
    "BreakEntry": BREAK,
    "Goods": GOODS,
    "Delay": DELAY,
    "Score": SCORE,
    "VisitEntry": VISIT,
    "VehicleEntry": VEHICLE,
    "RepairParams": REPAIR_PARAMS,
    "Acceptance": ACCEPTANCE,
    "Totals": TOTALS,
    "Edge": EDGE,
    "Outcome": OUTCOME,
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
    "break_entry": "BREAK_ENTRIES",
    "break_window": "BREAK_WINDOWS",
    "profile": "profile_count",
    "stock": "WALKED_STOCKS",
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
    lists = {"SUBPROBLEM": [*parameters, *_SUBPROBLEM_PARAMETERS], "PROBLEM": parameters}
    for owner, declarations in lists.items():
        names = [declaration.split()[-1] for declaration in declarations]
        text = text.replace(f"{owner}_PARAMETERS", ", ".join(declarations))
        text = text.replace(f"{owner}_ARGUMENTS", ", ".join(names))
    return text


def _c_name(layout: Layout) -> str:
    return _C_NAMES[np.dtype(layout.dtype)]


def _header() -> str:
    """`ProblemArrays` in C++: one of the stacked problems, with a function to index each array."""
    lines = ['#include "warp.cuh"']
    for name, dtype in _STRUCTS.items():
        members = " ".join(f"{_C_NAMES[dtype[field]]} {field};" for field in dtype.names or ())
        if max(field[0].itemsize + field[1] for field in (dtype.fields or {}).values()) < dtype.itemsize:
            members += " int padding;"  # With a name it gets a value, so a launch's bytes repeat exactly.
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
