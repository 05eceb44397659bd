"""What each stop adds to its route's delay, in ticks."""

from collections.abc import Sequence

from ...model.delays import DelayedVisit
from ...model.records import Visit
from ..arrays import DELAY_BITS, HORIZON, ProblemArrays
from .times import Clock


def fill_delays(data: ProblemArrays, stops: Sequence[Visit], clock: Clock) -> None:
    """Any other stop, such as a reload, adds nothing and may have any delay."""
    data.delays["allowance"] = HORIZON
    for entry, stop in zip(data.delays, stops):
        if isinstance(stop, DelayedVisit):
            entry["service_share"] = round(stop.service_share * 2**DELAY_BITS)
            entry["trip_share"] = round(stop.trip_share * 2**DELAY_BITS)
            entry["extra"] = clock.up(stop.extra_delay)
            entry["allowance"] = int(min(2 * clock.scale * stop.allowance, HORIZON))
