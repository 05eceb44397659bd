// Simulated days, with a lane for each. All lanes go through the same events, so none ever branches apart.
// The arrays are those of `Events` and `Counts` in gpu_nrpa/risk/arrays.py.

#include "warp.cuh"

constexpr int FACTOR_BITS = 12;
constexpr int BINS = 256;

DEVICE unsigned mixed(unsigned bits) {
  bits = (bits ^ (bits >> 16)) * 0x7FEB352Du;
  bits = (bits ^ (bits >> 15)) * 0x846CA68Bu;
  return bits ^ (bits >> 16);
}

DEVICE double later(double time, double other) { return time > other ? time : other; }

// A fused multiply-add would round differently from the host.
DEVICE double plus_scaled(double time, double minutes, double factor) { return __dadd_rn(time, __dmul_rn(minutes, factor)); }

// `clocks` has a row for each clock and a column for each of the `lanes`, so a warp reads a row's part at once.
extern "C" __global__ void simulate_days(
    const int* __restrict__ own, const int* __restrict__ other, const double* __restrict__ trip,
    const double* __restrict__ gap, const double* __restrict__ opens, const double* __restrict__ service,
    const int* __restrict__ table, const double* __restrict__ last_start, const double* __restrict__ last_end,
    const int* __restrict__ key, const double* __restrict__ bin_origin, const double* __restrict__ bins_per_minute,
    const double* __restrict__ factors, const double* __restrict__ first_clocks, double* __restrict__ clocks,
    int* __restrict__ on_time, int* __restrict__ starts, int events, int clock_count, int lanes, int first_day, int days) {
  if (warp_index() * LANES >= days) return;
  const int column = warp_index() * LANES + lane_index();
  const bool is_counted = column < days;  // The last warp's spare lanes go along, for they must vote.
  const unsigned day_bits = mixed(first_day + column);
  clocks += column;
  for (int clock = 0; clock < clock_count; ++clock) clocks[clock * lanes] = first_clocks[clock];

  for (int event = 0; event < events; ++event) {
    const unsigned bits = mixed(day_bits + key[event]);
    const double trip_factor = factors[bits & ((1 << FACTOR_BITS) - 1)];
    const double service_factor = factors[table[event] + (bits >> (32 - FACTOR_BITS))];

    const double arrival = plus_scaled(clocks[own[event] * lanes], trip[event], trip_factor);
    const double allowed = clocks[other[event] * lanes] + gap[event];
    const double start = later(later(arrival, allowed), opens[event]);
    const double end = plus_scaled(start, service[event], service_factor);
    clocks[own[event] * lanes] = end;

    const bool is_on_time = is_counted && start <= last_start[event] && end <= last_end[event];
    const unsigned votes = __ballot_sync(ALL_LANES, is_on_time);
    if (lane_index() == 0) atomicAdd(&on_time[event], __popc(votes));
    const double bins = later(__dmul_rn(start - bin_origin[event], bins_per_minute[event]), 0.0);
    const int whole = bins < BINS - 1 ? int(bins) : BINS - 1;
    const int bin = min(whole + (bins > whole), BINS - 1);
    if (is_counted) atomicAdd(&starts[event * BINS + bin], 1);
  }
}
