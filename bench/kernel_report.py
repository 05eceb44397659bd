"""Compile the kernels with NVRTC, which needs no GPU, and report what ptxas says of each specialisation."""

import re
from itertools import product
from typing import Any

from gpu_nrpa.backends.cuda.program import Specialisation, source

from . import tables

ARCHITECTURES = (75, 80, 90, 120)
# Up to 1,024 and 3,072 columns; no stock, Solomon's one and the paper's six; breaks; a mixed fleet.
SPECIALISATIONS = [
    Specialisation(*values) for values in product((1, 3), (0, 1, 6), (False, True), (False, True))
]


def compile_for(specialisation: Specialisation, architecture: int) -> tuple[dict[str, dict[str, int]], Any]:
    """Each kernel's registers and spilled bytes, and the NVRTC program. No headers are in reach."""
    import cupy  # noqa: F401  (it finds the NVRTC library)
    from cupy_backends.cuda.libs import nvrtc

    program = nvrtc.createProgram(source(), "kernels.cu", [], [])
    # With compute_XX in place of sm_XX, ptxas would not run.
    options = [*specialisation.options, f"-arch=sm_{architecture}", "--ptxas-options=-v", "--no-cache"]
    options += ["--device-as-default-execution-space", "-ftz=true"]  # CuPy adds these
    try:
        nvrtc.compileProgram(program, options)
    except nvrtc.NVRTCError as error:
        raise RuntimeError(nvrtc.getProgramLog(program)) from error
    pattern = (
        r"properties for (\w+).*?(\d+) bytes stack frame, (\d+) bytes spill stores.*?Used (\d+) registers"
    )
    found = re.findall(pattern, nvrtc.getProgramLog(program), re.DOTALL)
    return {
        name: {"registers": int(used), "spills": int(stack) + int(spill)}
        for name, stack, spill, used in found
    }, program


def main() -> None:
    rows = []
    for specialisation in (
        Specialisation(1, 1, False, False),
        *(Specialisation(n, 6, True, True) for n in (1, 3, 10)),
    ):
        usage = [compile_for(specialisation, architecture)[0]["play"] for architecture in ARCHITECTURES]
        rows.append(
            [" ".join(specialisation.options[1:]), *(f"{u['registers']} / {u['spills']}" for u in usage)]
        )
    print(tables.markdown(["Registers / spilled bytes", *(f"sm_{number}" for number in ARCHITECTURES)], rows))


if __name__ == "__main__":
    main()
