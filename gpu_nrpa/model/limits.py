"""The sizes beyond which input is refused."""

import os
from contextlib import suppress
from pathlib import Path

from ..errors import InputError

LIMITS = {
    "visits": 100_000,
    "vehicles": 25_000,
    "locations": 150_000,
    "locations in a matrix": 12_000,
    "stocks": 256,
    "windows": 256,  # of one visit
    "breaks": 32,  # of one vehicle
    "floating breaks": 3,
    "days": 92,  # of --dates
    "profiles": 8,
    "columns": 16_384,
    "rows": 250_000,
}
# A problem is encoded whole only up to these sizes.
WHOLE_VISITS = 10_000
WHOLE_VEHICLES = 5_000
FILE_BYTES = 512 * 2**20
# Everything but a matrix becomes Python objects, which take many times the room of their text.
RECORD_BYTES = 128 * 2**20
JSON_CONTAINERS = 4_000_000  # These are its objects and lists.
PART_BYTES = 16 * 2**20  # This is for a workbook's styles and texts, and for one answer of a server.
WORKBOOK_CELLS = 5_000_000  # in one sheet
JSON_DEPTH = 32
NAME_LENGTH = 1000
LEVELS = 8
SPREAD = 3
SIMULATED_DAYS = 10_000_000
PRIORITY_POINTS = 100
SPEED_FACTOR = 100
MAGNITUDE = 1e15


def check_count(what: str, count: int) -> None:
    if count > LIMITS[what]:
        raise InputError(f"{count:,} {what} is over the limit of {LIMITS[what]:,}")


def check_size(size: int, limit: int = FILE_BYTES, what: str = "the file") -> None:
    if size > limit:
        raise InputError(f"{what} takes {size / 2**20:,.0f} MiB, over the limit of {limit // 2**20} MiB")


def memory_bytes() -> int:
    """The most memory this process could use: the machine's, its container's or its own cap."""
    caps = []
    with suppress(AttributeError, ValueError, OSError):
        caps.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        caps.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError):
        import resource

        caps.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((cap for cap in caps if cap > 0), default=8 * 2**30)
