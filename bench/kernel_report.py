"""Compile the kernels with NVRTC, which needs no GPU, and report what ptxas says of each specialisation."""

import re
import subprocess
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

from gpu_nrpa.engine.backends.cuda.program import Specialisation
from gpu_nrpa.engine.backends.cuda.sources import source

from . import tables

ARCHITECTURES = (75, 80, 90, 120)
# Up to 1,024 and 3,072 columns; no stock, Solomon's one and the paper's six; breaks; a mixed fleet.
SPECIALISATIONS = [
    Specialisation(*values) for values in product((1, 3), (0, 1, 6), (False, True), (False, True))
]
EXTENDED_SPECIALISATIONS = [
    Specialisation(words, dimensions, False, mixed, 1, route_rules)
    for words, (dimensions, mixed), route_rules in product((1, 3), ((1, False), (7, True)), (False, True))
]
REPORTED = (
    Specialisation(1, 1, False, False),
    *(Specialisation(words, 6, True, True) for words in (1, 3)),
)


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


def loop_lengths(program: Any) -> tuple[int, int]:
    """Instructions of the playout kernel: in the scan of one block, and in the rest of the route loop."""
    import nvidia
    from cupy_backends.cuda.libs import nvrtc

    nvdisasm = next(path for root in nvidia.__path__ for path in Path(root).glob("*/bin/nvdisasm"))
    with tempfile.NamedTemporaryFile(suffix=".cubin") as cubin:
        Path(cubin.name).write_bytes(nvrtc.getCUBIN(program) + b"\0")  # CuPy drops the last byte
        listing = subprocess.run(
            [nvdisasm, "-c", cubin.name], capture_output=True, text=True, check=True
        ).stdout
    code: list[str] = []
    labels = {}
    loops = []
    for line in listing.split(".text.run_playouts:")[1].split("//---")[0].splitlines():
        if line.startswith(".L"):
            labels[line.rstrip(":")] = len(code)
        elif line.rstrip().endswith(";"):
            code.append(line)
            if (jump := re.search(r"BRA.*`\((\S+)\)", line)) and jump[1] in labels:
                loops.append("".join(code[labels[jump[1]] :]))
    # The scan reads both times and weights.
    scan = min(
        (loop for loop in loops if loop.count("16.CONSTANT") > 1 and loop.count("E.CONSTANT") > 2), key=len
    )
    routes = max((loop for loop in loops if scan in loop and "EXIT" not in loop), key=len)
    return scan.count(";"), routes.count(";") - scan.count(";")


def main() -> None:
    rows = []
    for specialisation in REPORTED:
        cells = []
        for architecture in ARCHITECTURES:
            usage, program = compile_for(specialisation, architecture)
            cells.append(
                "{registers} / {spills} / {} / {}".format(*loop_lengths(program), **usage["run_playouts"])
            )
        rows.append([" ".join(specialisation.options[1:]), *cells])
    header = ["Registers / spills / scan / rest", *(f"sm_{number}" for number in ARCHITECTURES)]
    print(tables.markdown(header, rows))


if __name__ == "__main__":
    main()
