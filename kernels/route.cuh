// These are the rules of a route, as gpu_nrpa/engine/rules/route.py states and explains them.

#include "walk.cuh"

namespace route {

// The break rule: no service may run across the break.
DEVICE bool overlaps_break(int start, int service, int break_start) {
  return start <= break_start && break_start < start + service;
}

// Returns the end of a service that starts as early as it can.
DEVICE int earliest_end(int arrival, int ready, int service, int break_start) {
  int start = max(arrival, ready);
  if (BREAKS && overlaps_break(start, service, break_start)) start = break_start + 1;
  return start + service;
}

DEVICE Times start_times(const VehicleType& record) {
  if (!EXTENDED) return {0, 0};
  return {record.shift_start, max(record.shift_start, record.earliest_break + record.break_length)};
}

DEVICE Arrivals end_arrivals(const VehicleType& record) {
  return {record.shift_end, EXTENDED ? min(record.shift_end, record.latest_break) : 0};
}

DEVICE bool can_serve(const ProblemArrays& data, int vehicle_type, int visit, Times times, int trip) {
  if (EXTENDED) return schedule::serve(data, vehicle_type, visit, times, trip).earliest < NEVER;
  return times.earliest + trip <= data.latest(vehicle_type, visit);
}

DEVICE Times serve(const ProblemArrays& data, int vehicle_type, int visit, Times times, int trip) {
  if (EXTENDED) return schedule::serve(data, vehicle_type, visit, times, trip);
  const int break_start = data.types(vehicle_type).break_start;
  const int service = service_of(data, vehicle_type, visit);
  return {earliest_end(times.earliest + trip, data.ready(vehicle_type, visit), service, break_start), 0};
}

// Under the basic rules, a latest start is an earliest end with every time negated. So the way back negates its times,
// and lanes that go either way run the same code. This turns a timing into that form, or back again.
DEVICE Timing directed(Timing timing, bool is_back) {
  return {!EXTENDED && is_back ? -timing.first : timing.first, timing.second};
}

// This times one visit, going forward or back. It loads what the basic rules need only once.
struct StopTimer {
  const ProblemArrays& data;
  int vehicle_type, visit;
  bool is_back;
  int service = service_of(data, vehicle_type, visit);
  int bound = (is_back ? &data.latest(vehicle_type, 0) : &data.ready(vehicle_type, 0))[visit];
  int break_start = data.types(vehicle_type).break_start;

  // Returns the times after the visit, given those before the trip to it. Going back, it returns the latest arrivals at
  // the visit, given those after the trip from it. All of these are `directed`.
  DEVICE Timing time(Timing known, int trip) const {
    if (EXTENDED) {
      const Times times = schedule::serve(data, vehicle_type, visit, {known.first, known.second}, trip);
      const Arrivals arrivals = schedule::latest_arrivals(data, vehicle_type, visit, trip, {known.first, known.second});
      return {is_back ? arrivals.latest : times.earliest, is_back ? arrivals.unrested : times.rested};
    }
    const int ready = is_back ? -bound - service : bound;
    return {earliest_end(known.first + trip, ready, service, is_back ? -break_start - 1 : break_start), 0};
  }
};

DEVICE int spare_time(const ProblemArrays& data, int vehicle_type, Times times, int trip, Arrivals arrivals) {
  if (EXTENDED) return schedule::spare_time(data.types(vehicle_type), times, trip, arrivals);
  return arrivals.latest - trip - times.earliest;
}

DEVICE bool keeps_limits(const VehicleType& record, long long distance, int driving, int duration) {
  return distance <= record.max_distance && driving <= record.max_driving && duration <= record.max_duration;
}

// Costs are rounded step by step, as on the host: a fused multiply-add would differ in the last bit.
DEVICE double distance_cost(const VehicleType& record, long long distance) {
  return __dadd_rn(record.fixed_cost, __dmul_rn(record.unit_distance_cost, (double)distance));
}

DEVICE double time_cost(const VehicleType& record, int driving, int work, int duration, int surcharge) {
  const int overtime = max(duration - record.overtime_after, 0);
  const double hours = __dmul_rn(record.unit_time_cost, duration);
  double paid = __dadd_rn(hours, __dmul_rn(record.unit_overtime_cost, overtime));
  const double on_the_road = __dmul_rn(record.unit_driving_cost, driving);
  paid = __dadd_rn(paid, __dadd_rn(on_the_road, __dmul_rn(record.unit_service_cost, work - driving)));
  paid = __dadd_rn(paid, __dmul_rn(record.unit_surcharge, surcharge));
  return __dadd_rn(paid, __dmul_rn(record.unit_balance_cost, (double)((long long)work * work)));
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

DEVICE bool can_load(int demand, int free_capacity) { return demand <= free_capacity; }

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
