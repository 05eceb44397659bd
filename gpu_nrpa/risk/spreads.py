"""How much services and trips vary."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from numbers import Real
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ..errors import checked_number
from ..model import limits
from ..model.notes import Notice
from ..model.records import Visit
from ..model.risk import SERVICE_SPREAD, TRAVEL_SPREAD
from .arrays import FACTORS

DECIMALS = 3  # A visit's own spread is rounded to this many, so that there are few tables of factors.


@dataclass(frozen=True)
class Spreads:
    """Each is the coefficient of variation of a lognormal factor whose mean is 1."""

    service: float
    travel: float
    assumed: tuple[str, ...] = ()  # The user has not given these.

    @classmethod
    def of(cls, service: float | None, travel: float | None) -> "Spreads":
        """From the user's arguments, which are checked here."""
        given = {"service": (service, SERVICE_SPREAD), "travel": (travel, TRAVEL_SPREAD)}
        service, travel = (
            usual if own is None else checked_number(f"{name}_spread", own, Real, 0, limits.SPREAD)
            for name, (own, usual) in given.items()
        )
        return cls(service, travel, tuple(name for name, (own, _) in given.items() if own is None))

    def of_visit(self, visit: Visit) -> float:
        return self.service if visit.duration_spread is None else round(visit.duration_spread, DECIMALS)

    @property
    def notes(self) -> list[str]:
        if not self.assumed:
            return []
        spreads = " and ".join(f"the {name} spread of {getattr(self, name):g}" for name in self.assumed)
        verb = "are assumptions, not measurements" if len(self.assumed) > 1 else "is an assumption"
        return [Notice(f"{spreads} {verb}; `gpu-nrpa spreads` measures your own")]


@cache
def _normal_quantiles() -> NDArray[np.float64]:
    return np.array([NormalDist().inv_cdf((index + 0.5) / FACTORS) for index in range(FACTORS)])


@lru_cache(maxsize=64)
def factor_table(spread: float) -> NDArray[np.float64]:
    """The lognormal's quantiles, in ascending order."""
    variance = math.log1p(spread**2)
    return np.exp(math.sqrt(variance) * _normal_quantiles() - variance / 2)
