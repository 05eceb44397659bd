"""How breaks at known times delay a trip or a service. The breaks are in order, and do not overlap."""

from collections.abc import Sequence

from .constants import TOLERANCE, Interval


def after_trip(leaves: float, minutes: float, breaks: Sequence[Interval]) -> float:
    """When a trip ends, given that it stands still during each break."""
    arrival = leaves + minutes
    for starts, ends in breaks:
        if leaves < ends and arrival > starts + TOLERANCE:
            arrival += ends - max(leaves, starts)
    return arrival


def before_trip(arrival: float, minutes: float, breaks: Sequence[Interval]) -> float:
    """The latest time to leave on a trip that is to end by `arrival`, which lies outside the breaks."""
    leaves = arrival - minutes
    for starts, ends in reversed(breaks):
        if leaves < ends - TOLERANCE and arrival >= ends:
            leaves -= ends - starts
    return leaves


def service_start(earliest: float, minutes: float, breaks: Sequence[Interval]) -> float:
    """When a service starts, given that it may not overlap a break."""
    for starts, ends in breaks:
        if earliest < ends and earliest + minutes > starts + TOLERANCE:
            earliest = ends
    return earliest
