// The rules of a route: the twin of gpu_nrpa/engine/route.py, which explains them.
// A playout only goes forward, so the two functions that go backward have no twin here.

#include "problem_arrays.cuh"
#include "warp.cuh"

namespace route {

constexpr int START_TIME = 0;

// The break rule: no service may run across the break.
DEVICE bool overlaps_break(int start, int service, int break_start) {
  return start <= break_start && break_start < start + service;
}

DEVICE bool can_serve(const ProblemArrays& data, int vehicle_type, int visit, int time, int trip) {
  return time + trip <= data.latest(vehicle_type, visit);
}

DEVICE int serve(const ProblemArrays& data, int vehicle_type, int visit, int time, int trip) {
  const int service = data.service(visit);
  const int break_start = data.types(vehicle_type).break_start;
  int start = max(time + trip, data.ready(vehicle_type, visit));
  if (BREAKS && overlaps_break(start, service, break_start)) start = break_start + 1;
  return start + service;
}

DEVICE int spare_time(const ProblemArrays& data, int vehicle_type, int visit, int time) {
  return data.types(vehicle_type).shift_end - data.travel_to_end(vehicle_type, visit) - time;
}

// Rounded step by step, as on the host: a fused multiply-add would differ in the last bit.
DEVICE double cost(const ProblemArrays& data, int vehicle_type, long long distance) {
  const VehicleType& record = data.types(vehicle_type);
  return __dadd_rn(record.fixed_cost, __dmul_rn(record.unit_distance_cost, (double)distance));
}

// Lane l holds the free capacity in dimensions l, l + 32, ...
constexpr int LOAD_WORDS = DIMENSIONS > LANES ? (DIMENSIONS + LANES - 1) / LANES : 1;
struct Load {
  int free_capacity[LOAD_WORDS];
};

DEVICE Load start_load(const ProblemArrays& data, int vehicle_type) {
  Load load;
#pragma unroll
  for (int word = 0; word < LOAD_WORDS; ++word) {
    const int dimension = word * LANES + lane_index();
    load.free_capacity[word] = dimension < DIMENSIONS ? data.capacity(vehicle_type, dimension) : 0;
  }
  return load;
}

DEVICE bool can_load(const ProblemArrays& data, int visit, int dimension, int free_capacity) {
  return data.demand(dimension, visit) <= free_capacity;
}

// Calls on_low(dimension, free_capacity), in all lanes, for each dimension that may now rule visits out.
template <class OnLow>
DEVICE void take_load(const ProblemArrays& data, int visit, Load& load, OnLow on_low) {
#pragma unroll
  for (int word = 0; word * LANES < DIMENSIONS; ++word) {
    const int dimension = word * LANES + lane_index();
    const int taken = dimension < DIMENSIONS ? data.demand(dimension, visit) : 0;
    load.free_capacity[word] -= taken;
    const bool is_low = taken && load.free_capacity[word] < data.peak_demand(dimension);
    for (unsigned lanes = __ballot_sync(ALL_LANES, is_low); lanes; lanes &= lanes - 1) {
      const int lane = __ffs(lanes) - 1;
      on_low(word * LANES + lane, __shfl_sync(ALL_LANES, load.free_capacity[word], lane));
    }
  }
}

}  // namespace route
