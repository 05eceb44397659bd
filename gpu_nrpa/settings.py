"""What the user may ask of a search."""

import math
import os
from dataclasses import dataclass
from numbers import Integral, Real

from .errors import InputError, quoted, suggestion
from .model import limits
from .model.plan import OBJECTIVES

PAPER_ALGORITHMS = ("nrpa", "nrpaD", "nrpaDQ")
ALGORITHM_NAMES = ("auto", "gnrpa", *PAPER_ALGORITHMS, "greedy-lns")
BACKENDS = ("auto", "cuda", "cpu", "reference")

_CHOICES = {"algorithm": ALGORITHM_NAMES, "backend": BACKENDS, "objective": OBJECTIVES}
_RANGES = {
    "time_limit": (Real, 0, 1e9),
    "alpha": (Real, 0, 32),
    "level": (Integral, 0, limits.LEVELS),
    "iterations": (Integral, 1, 10**9),
    "batch": (Integral, 1, 2**20),
    "searches": (Integral, 1, 2**14),
    "runs": (Integral, 1, 2**14),
    "seed": (Integral, -math.inf, math.inf),
    "threads": (Integral, 1, 1024),
    "device": (Integral, 0, 1024),
}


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

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None and getattr(Settings, name) is None:
                continue
            if name in _CHOICES:
                if value not in _CHOICES[name]:
                    hint = suggestion(str(value), _CHOICES[name])
                    raise InputError(f"{name}: unknown {quoted(value)}; {hint}")
                continue
            number_type, least, most = _RANGES[name]
            if not isinstance(value, number_type) or not least <= value <= most:  # type: ignore[operator]
                noun = "a whole number" if number_type is Integral else "a number"
                wanted = f"{noun} from {least} to the limit of {most:,}"
                raise InputError(f"{name.replace('_', '-')}: expected {wanted}, found {quoted(value)}")
            object.__setattr__(self, name, (int if number_type is Integral else float)(getattr(self, name)))


def core_count() -> int:
    """The cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
