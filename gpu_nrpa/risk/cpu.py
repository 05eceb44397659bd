"""Simulated days on the CPU. A block of days goes through each event together, in loops that vectorise."""

import numba
import numpy as np
from numpy.typing import NDArray

from ..engine.jit.decorators import cached
from .arrays import BINS, FACTOR_BITS, FACTORS, MIX_1, MIX_2, Counts, Events

BLOCK_DAYS = 512
# The engine's own decorators leave loops scalar, for the engine writes its vectors itself.
_compiled = numba.njit(nogil=True, error_model="numpy", _nrt=False)


def simulate_on_cpu(events: Events, counts: Counts, first_day: int, days: int) -> None:
    clocks = np.empty((len(events.first_clocks), BLOCK_DAYS))
    numbers = np.empty((2, BLOCK_DAYS), np.uint32)
    _simulate(events, counts, first_day, days, clocks, numbers, np.empty((3, BLOCK_DAYS)))


@_compiled
def _mixed(number: int) -> int:
    bits = np.uint32(number)
    bits = np.uint32(np.uint32(bits ^ (bits >> 16)) * np.uint32(MIX_1))
    bits = np.uint32(np.uint32(bits ^ (bits >> 15)) * np.uint32(MIX_2))
    return bits ^ (bits >> 16)  # type: ignore[return-value]


@cached
@_compiled
def _simulate(
    events: Events,
    counts: Counts,
    first_day: int,
    days: int,
    clocks: NDArray,
    numbers: NDArray,
    times: NDArray,
) -> None:
    """`clocks`, `numbers` and `times` are scratch, with a column for each day of a block."""
    day_bits, bits = numbers[0], numbers[1]
    trip_factors, service_factors, starts = times[0], times[1], times[2]
    for first in range(first_day, first_day + days, BLOCK_DAYS):
        block = min(BLOCK_DAYS, first_day + days - first)
        for day in range(block):
            day_bits[day] = _mixed(first + day)
        for clock in range(len(clocks)):
            for day in range(block):
                clocks[clock, day] = events.first_clocks[clock]
        for event in range(len(events.own)):
            key = events.key[event]
            for day in range(block):
                bits[day] = _mixed(day_bits[day] + key)
            factors, table = events.factors, events.table[event]
            for day in range(block):
                trip_factors[day] = factors[bits[day] & (FACTORS - 1)]
                service_factors[day] = factors[table + (bits[day] >> (32 - FACTOR_BITS))]
            counts.on_time[event] += _play(events, event, block, clocks, times)
            _count_starts(events, event, starts[:block], bits, counts.starts[event])


@_compiled
def _play(events: Events, event: int, block: int, clocks: NDArray, times: NDArray) -> int:
    """Returns the days on which it is on time."""
    trip_factors, service_factors, starts = times[0], times[1], times[2]
    own, other = clocks[events.own[event]], clocks[events.other[event]]
    trip, gap, opens = events.trip[event], events.gap[event], events.opens[event]
    for day in range(block):
        starts[day] = max(own[day] + trip * trip_factors[day], other[day] + gap, opens)
    service, last_start, last_end = events.service[event], events.last_start[event], events.last_end[event]
    on_time = 0
    for day in range(block):
        end = starts[day] + service * service_factors[day]
        own[day] = end
        on_time += (starts[day] <= last_start) & (end <= last_end)
    return on_time


@_compiled
def _count_starts(events: Events, event: int, starts: NDArray, bins: NDArray, counts: NDArray) -> None:
    origin, scale = events.bin_origin[event], events.bins_per_minute[event]
    for day in range(len(starts)):
        bins[day] = np.int32(np.ceil(min(max((starts[day] - origin) * scale, 0.0), BINS - 1.0)))
    for day in range(len(starts)):
        counts[bins[day]] += 1
