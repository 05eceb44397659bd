"""Visits at which a route must be in time even with its delay. Only the search of `on_time` makes them."""

from collections.abc import Iterable
from dataclasses import dataclass

from .records import Visit


@dataclass(frozen=True)
class DelayedVisit(Visit):
    """`engine.rules.delays` states the rule."""

    service_share: float = 0.0  # The delay grows by this share of its service,
    trip_share: float = 0.0  # by this share of the trip to it,
    extra_delay: float = 0.0  # and by these minutes on that trip.
    real_closes: tuple[float, ...] = ()  # Its windows close then, however the search narrows them.

    @property
    def allowance(self) -> float:
        """The minutes by which the delay may run past the close of any of its narrowed windows."""
        narrowed_by = []
        for _, closes in self.all_windows:
            real = min((real for real in self.real_closes if real >= closes), default=closes)
            narrowed_by.append(real - closes if real > closes else 0.0)
        return min(narrowed_by)


def has_delays(visits: Iterable[Visit]) -> bool:
    """If so, an old plan must not be kept on the word of the checker, which knows no delay."""
    return any(isinstance(visit, DelayedVisit) for visit in visits)


def most_delay(visits: Iterable[Visit], work: float) -> float:
    """No route with this many minutes of driving and service has a longer one."""
    delayed = [visit for visit in visits if isinstance(visit, DelayedVisit)]
    share = max((max(visit.service_share, visit.trip_share) for visit in delayed), default=0.0)
    return share * work + sum(visit.extra_delay for visit in delayed)
