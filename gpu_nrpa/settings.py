"""What the user may ask of a search."""

import math
import os
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path

from .errors import InputError, checked_number, quoted, suggestion
from .model import limits
from .model.plan import OBJECTIVES

PAPER_ALGORITHMS = ("nrpa", "nrpaD", "nrpaDQ")
ALGORITHM_NAMES = ("auto", "gnrpa", *PAPER_ALGORITHMS, "greedy-lns")
BACKENDS = ("auto", "cuda", "cpu", "reference")
MOVE_CODES = ("edge", "type", "vehicle")
MAX_ALPHA = 32
MAX_BATCH = 2**20

_CHOICES = {
    "algorithm": ALGORITHM_NAMES,
    "backend": BACKENDS,
    "objective": OBJECTIVES,
    "move_code": MOVE_CODES,
}
_RANGES = {
    "time_limit": (Real, 0, 1e9),
    "alpha": (Real, 0, MAX_ALPHA),
    "level": (Integral, 0, limits.LEVELS),
    "iterations": (Integral, 1, 10**9),
    "batch": (Integral, 1, MAX_BATCH),
    "searches": (Integral, 1, 2**14),
    "runs": (Integral, 1, 2**14),
    "seed": (Integral, -math.inf, math.inf),
    "threads": (Integral, 1, 1024),
    "device": (Integral, 0, 1024),
}
_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")


@dataclass(frozen=True)
class Settings:
    """`None` leaves a value to the algorithm."""

    algorithm: str = "auto"
    backend: str = "auto"
    objective: str | None = None
    time_limit: float | None = None
    level: int | None = None
    iterations: int | None = None
    batch: int | None = None
    searches: int | None = None
    alpha: float = 1.0
    runs: int = 1
    seed: int = 0
    threads: int | None = None
    device: int = 0
    move_code: str = "edge"

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None and getattr(Settings, name) is None:
                continue
            if name in _CHOICES:
                if value not in _CHOICES[name]:
                    hint = suggestion(str(value), _CHOICES[name])
                    raise InputError(f"{name.replace('_', '-')}: unknown {quoted(value)}; {hint}")
                continue
            object.__setattr__(self, name, checked_number(name, value, *_RANGES[name]))


def core_count() -> int:
    """The cores this process may use. A container's CPU quota counts, rounded up."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min([cores, *map(_cpu_quota, _control_groups())]))


def _control_groups() -> list[Path]:
    """The folders of this process's cgroups and of those above them, for any may set a quota."""
    folders = []
    with suppress(OSError, ValueError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            # Version 2 names no controller. Version 1 has a tree for each, with `cpu` as its usual name.
            if not controllers or "cpu" in controllers.split(","):
                group = Path(name.lstrip("/"))
                for tree in {controllers, "cpu"} if controllers else {""}:
                    folders += [_CGROUP_ROOT / tree / each for each in (group, *group.parents)]
    return folders


def _cpu_quota(group: Path) -> float:
    """In cores. Version 2 writes `max` for none, and version 1 writes -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            text = " ".join((group / name).read_text() for name in names)
            quota, period = map(int, text.split())
            if quota > 0 and period > 0:
                return quota / period
    return math.inf
