"""The oracle for simulated days: one day after another, and one event after another.

`events` and `counts` are named tuples laid out like gpu_nrpa's Events and Counts.
"""

import math
from typing import Any

from numba import njit

from .compiled import without_allocation

FACTORS = 4096


@without_allocation
def mixed(number: int) -> int:
    """Each 32-bit number gives another, which looks random. The constants are Chris Wellons's lowbias32."""
    bits = number & 0xFFFFFFFF
    bits = (bits ^ (bits >> 16)) * 0x7FEB352D & 0xFFFFFFFF
    bits = (bits ^ (bits >> 15)) * 0x846CA68B & 0xFFFFFFFF
    return bits ^ (bits >> 16)


@njit(nogil=True)
def simulate(events: Any, counts: Any, first_day: int, days: int) -> None:
    last_bin = counts.starts.shape[1] - 1
    for day in range(first_day, first_day + days):
        clocks = events.first_clocks.copy()
        for event in range(len(events.own)):
            bits = mixed(mixed(day) + events.key[event])
            trip_factor = events.factors[bits % FACTORS]
            service_factor = events.factors[events.table[event] + (bits >> 20)]

            arrival = clocks[events.own[event]] + events.trip[event] * trip_factor
            allowed = clocks[events.other[event]] + events.gap[event]
            start = max(arrival, allowed, events.opens[event])
            end = start + events.service[event] * service_factor
            clocks[events.own[event]] = end

            if start <= events.last_start[event] and end <= events.last_end[event]:
                counts.on_time[event] += 1
            bins = (start - events.bin_origin[event]) * events.bins_per_minute[event]
            counts.starts[event, math.ceil(min(max(bins, 0.0), last_bin))] += 1
