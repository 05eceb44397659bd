"""Compile the kernels with NVRTC, which needs no GPU, and count the instructions in each unit of work.

A unit is a loop or a function marked `// work: NAME`. Its count takes in every branch, and leaves out
the units inside it. Where it is inlined more than once, the mean of the copies counts. The only code left out
is what ptxas adds for reaching a shuffle with a divergent warp, which the kernels never do.
"""

import re
import subprocess
import tempfile
from collections import Counter, defaultdict
from functools import cache
from operator import add
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from gpu_nrpa.engine.backends.cuda.program import Specialisation
from gpu_nrpa.engine.backends.cuda.sources import PLAYOUT_FILES, source

SUMMED_UNITS = ("string", "swap", "placing")  # Their marked pieces are parts, not alternatives.
UNMARKED = "unmarked"


class _Region(NamedTuple):
    first: int  # line
    last: int
    unit: str


@cache
def compile_for(
    specialisation: Specialisation, architecture: int, files: tuple[str, ...] = PLAYOUT_FILES
) -> tuple[dict[str, dict[str, int]], Any]:
    """Each kernel's registers and spilled bytes, and the NVRTC program. No headers are in reach."""
    import cupy  # noqa: F401  (it finds the NVRTC library)
    from cupy_backends.cuda.libs import nvrtc

    program = nvrtc.createProgram(source(files), "kernels.cu", [], [])
    # With compute_XX in place of sm_XX, ptxas would not run.
    options = [
        *specialisation.options,
        f"-arch=sm_{architecture}",
        "--ptxas-options=-v",
        "--no-cache",
        "-lineinfo",
    ]
    options += ["--device-as-default-execution-space", "-ftz=true"]  # CuPy adds these
    try:
        nvrtc.compileProgram(program, options)
    except nvrtc.NVRTCError as error:
        raise RuntimeError(nvrtc.getProgramLog(program)) from error
    pattern = (
        r"properties for (\w+).*?(\d+) bytes stack frame, (\d+) bytes spill stores.*?Used (\d+) registers"
    )
    found = re.findall(pattern, nvrtc.getProgramLog(program), re.DOTALL)
    usage = {
        name: {"registers": int(used), "spills": int(stack) + int(spill)}
        for name, stack, spill, used in found
    }
    return usage, program


@cache
def instructions(
    specialisation: Specialisation, architecture: int, files: tuple[str, ...], kernel: str
) -> dict[str, int]:
    """By unit of work."""
    regions = _regions(source(files))
    copies: dict[_Region, Counter[tuple[int, ...]]] = defaultdict(Counter)
    for lines in _source_lines(compile_for(specialisation, architecture, files)[1], kernel):
        region, call_sites = _innermost(regions, lines)
        copies[region][call_sites] += 1
    counts: dict[str, int] = defaultdict(int)
    for region, by_copy in copies.items():
        count = round(mean(by_copy.values()))
        counts[region.unit] = (add if region.unit in SUMMED_UNITS else max)(counts[region.unit], count)
    return dict(counts)


def _regions(text: str) -> list[_Region]:
    """From each mark's line to the end of the braces that open there, the shortest first."""
    lines = text.splitlines()
    regions = []
    for first, line in enumerate(lines):
        if found := re.search(r"\{  // work: (\w+)", line):
            last = first
            depth = 1
            while depth:
                last += 1
                depth += lines[last].count("{") - lines[last].count("}")
            regions.append(_Region(first + 1, last + 1, found[1]))
    return sorted(regions, key=lambda region: region.last - region.first)


def _innermost(regions: list[_Region], lines: tuple[int, ...]) -> tuple[_Region, tuple[int, ...]]:
    for depth, line in enumerate(lines):
        for region in regions:
            if region.first <= line <= region.last:
                return region, lines[depth + 1 :]
    return _Region(0, 0, UNMARKED), ()


def _source_lines(program: Any, kernel: str) -> list[tuple[int, ...]]:
    """For each machine instruction: its source line, then the lines at which that is inlined."""
    import nvidia
    from cupy_backends.cuda.libs import nvrtc

    nvdisasm = next(path for root in nvidia.__path__ for path in Path(root).glob("*/bin/nvdisasm"))
    with tempfile.NamedTemporaryFile(suffix=".cubin") as cubin:
        Path(cubin.name).write_bytes(nvrtc.getCUBIN(program) + b"\0")  # CuPy drops the last byte
        listing = subprocess.check_output(
            [nvdisasm, "-c", "--print-line-info-inline", cubin.name], text=True, stderr=subprocess.DEVNULL
        )
    listing = listing.partition(f"\n.text.{kernel}:")[2].partition("//-----")[0]
    found = []
    lines: list[int] = []
    after_instruction = True
    divergent_labels = {f"{label}:" for label in re.findall(r"BRA\.DIV.*`\((\S+)\)", listing)}
    is_divergent = False
    for row in listing.splitlines():
        is_divergent |= row.strip() in divergent_labels
        if place := re.search(r'//## File "(.*?)", line (\d+)', row):
            lines = [] if after_instruction else lines
            if place[1].endswith("kernels.cu"):
                lines.append(int(place[2]))
            after_instruction = False
        elif re.match(r"\s+/\*[0-9a-f]{4,}\*/.*;", row):
            if not is_divergent:
                found.append(tuple(lines))
            is_divergent &= not re.search(r"\*/\s+BRA ", row)
            after_instruction = True
    return found
