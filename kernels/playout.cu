// Each warp plays one playout from an empty plan. docs/cuda.md explains the design, and cpu_reference/ states the same
// playout plainly.
//
// All lanes hold the same copy of the route's state, so control flow is uniform outside a scan.
//
// Compile-time parameters:
//   WORDS       A set of columns takes this many 32-bit words in each lane. One word covers 1,024 columns.
//   DIMENSIONS  A load has this many dimensions.
//   BREAKS      This is 1 if any vehicle has a break under the basic rules.
//   MIXED       This is 1 if there is more than one vehicle type.
//   WINDOWS     A visit has at most this many windows under the extended rules. It is 0 under the basic rules.
//   ROUTE_RULES This is 1 if any vehicle has limits or costs on a route's totals.
//   MIXED_FLEET This is 1 if vehicle types differ in their services or their trips.
// The rest are 0 unless the walk's rules apply.
//   BREAK_ENTRIES    This is one more than the most breaks of a vehicle.
//   BREAK_WINDOWS    A break has at most this many windows.
//   FLOATING_BREAKS  At most this many breaks of a vehicle float.
//   MAX_LOADS        This is 1 if some break has a limit on the load.
//   SETUPS           This is 1 if a setup may depend on the stop before it.
//   WALKED_STOCKS    The load of this many stocks depends on the order of the stops.
//   SHIPMENTS        This is 1 if there are shipments.
//   RELOADS          This is 1 if some vehicle may reload.
//   RELEASES         This is 1 if some visit has a release.
//   DELAYS           This is 1 if routes must absorb delays.

#include "columns.cuh"
#include "noise.cuh"
#include "partial_route.cuh"

// These constants are from gpu_nrpa/engine/arrays.py and gpu_nrpa/engine/nrpa/policy.py.
constexpr int END_DEPOT = -1, FIRST_TYPE = -2, END = -32768;
constexpr int WAIT = 0, SLACK = 1, IDLE = 2, BIAS_TERMS = 3;
constexpr int WAIT_BITS = 14, SLACK_BITS = 16, IDLE_BITS = 14;

constexpr int NONE = -1;

struct Policy {
  const short* weights;
  const int* bias;
  int fleet_rows, type_stride, vehicle_stride;
};

struct Playout {
  const ProblemArrays data;
  const Policy policy;
  const short* const gumbel;
  short* const used;  // This counts the vehicles used, by type. Only lane k % 32 touches used[k].
  short* moves;
  Noise noise;
  Columns unserved;
  int unplayed;  // This counts the visits that are not yet in a route.
  int vehicles;
  long long missed;
  double cost;

  DEVICE void write_move(int move) {
    // Every lane writes the same move if every lane will read it back.
    if (ROUTE_RULES || lane_index() == 0) *moves = (short)move;
    ++moves;
    noise.next_step();
  }

  DEVICE int draw(int row, int column) const {
    return policy.weights[(long long)row * data.width + column] + gumbel[noise.start() + column];
  }

  // Returns the vehicle type of the next route, or NONE.
  DEVICE int draw_type(int routes) const {
    if (!MIXED) return routes < data.types(0).vehicles ? 0 : NONE;
    int best = NO_DRAW;
    for (int type = lane_index(); type < data.type_count; type += LANES)
      if (used[type] < data.types(type).vehicles) best = max(best, pack_argmax(draw(routes, type), type));
    best = warp_max(best);
    return best == NO_DRAW ? NONE : column_of(best);
  }

  // Returns the best draw among the legal visits. Visits whose time has passed are removed from `open`.
  DEVICE int scan(Columns& open, int row, const PartialRoute& state, const short* first_stop) const {
    const int type = state.type, origin = state.origin, time = state.times.earliest;
    // A route's first visit has no wait, because the vehicle may leave as late as it likes.
    const int wait_bias = origin < data.width ? policy.bias[WAIT] : 0;
    const int slack_bias = policy.bias[SLACK];
    const int shift = data.coarse_shift;
    int best = NO_DRAW;
    open.filter([&](int visit) {
      const int trip = data.travel(origin, visit);
      const int latest = data.latest(type, visit);
      const int ready = data.ready(type, visit);
      const int unbiased = draw(row, visit);
      if (RELOADS && data.reload_number(visit) > 1) return false;  // A playout uses only the first of a pool.
      if (state.can_append(data, visit) && (!WALK_RULES || state.passes_walk(data, first_stop, moves, visit))) {
        const int arrival = (time >> shift) + (trip >> shift);
        const int start = max(arrival, ready >> shift);
        const int wait_penalty = (start - arrival) * wait_bias >> WAIT_BITS;
        const int slack_penalty = ((latest >> shift) - start) * slack_bias >> SLACK_BITS;
        best = max(best, pack_argmax(unbiased - wait_penalty - slack_penalty, visit));
      }
      return time <= latest;
    });
    return warp_max(best);
  }

  // Returns whether the route served any visit.
  DEVICE bool play_route(int type, int vehicle) {
    const int first_row = policy.fleet_rows + policy.type_stride * type + policy.vehicle_stride * vehicle;
    const int end_column = data.width - 1;
    route::Load load = route::start_load(data, type);
    Columns open = unserved;  // Visits leave this set once the route cannot carry them or reach them in time.
    PartialRoute state(data, type);
    const short* const first_stop = moves;
    // If the route cannot legally end at its last stop, it counts only up to the last stop where it could.
    long long unkept_priority = 0, kept_distance = NONE;
    double kept_time_cost = 0;

    for (;;) {  // work: step
      const int row = first_row + state.origin;
      int best = scan(open, row, state, first_stop);
      int spare_time = CANNOT_END;
      if (state.origin < data.width) spare_time = state.try_end(data, first_stop, moves, kept_distance, kept_time_cost);
      if (spare_time >= 0) {
        missed -= unkept_priority;
        unkept_priority = 0;
        const int idle_penalty = (spare_time >> data.coarse_shift) * policy.bias[IDLE] >> IDLE_BITS;
        best = max(best, pack_argmax(draw(row, end_column) - idle_penalty, end_column));
      }
      const int visit = column_of(best);
      if (best == NO_DRAW || visit == end_column) break;

      write_move(visit);
      if (!is_reload(data, visit)) {
        --unplayed;
        unserved.remove(visit);
        open.remove(visit);
      }
      state.append(data, visit);
      unkept_priority += data.priority(visit);
      route::take_load(data, visit, load, [&](int dimension, int free_capacity) {
        open.filter([&](int other) { return route::can_load(data.demand(dimension, other), free_capacity); });
      });
    }

    write_move(END_DEPOT);
    if (kept_distance != NONE) {
      ++vehicles;
      const double distance_cost = route::distance_cost(data.types(type), kept_distance);
      cost = __dadd_rn(cost, ROUTE_RULES ? __dadd_rn(distance_cost, kept_time_cost) : distance_cost);
    }
    return state.origin < data.width;
  }

  DEVICE void play() {
    const int lane = lane_index();
    unserved.fill(data.width / LANES);
    for (int column = lane; column < data.width; column += LANES) {
      missed += data.priority(column);
      unplayed += data.priority(column) > 0;
    }
    missed = warp_sum(missed);
    unplayed = warp_sum(unplayed);
    if (MIXED)
      for (int type = lane; type < data.type_count; type += LANES) used[type] = 0;

    for (int routes = 0; unplayed; ++routes) {
      const int type = draw_type(routes);
      if (type == NONE) break;
      const bool owns_type = type % LANES == lane;
      const int index_in_type = MIXED ? __shfl_sync(ALL_LANES, owns_type ? (int)used[type]++ : 0, type % LANES) : routes;
      write_move(FIRST_TYPE - type);
      if (play_route(type, data.types(type).first_vehicle + index_in_type)) continue;
      // No visit was legal from the start, so other vehicles of this type are useless too.
      if (!MIXED) break;
      if (owns_type) used[type] = (short)data.types(type).vehicles;
    }
    if (lane == 0) *moves = END;
  }
};

// Plays playouts first_playout, ..., first_playout + playouts_per_launch - 1 of each search's batch.
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, WALK_RULES ? 2 : WORDS > 3 || EXTENDED ? 4 : 8) run_playouts(
    PROBLEM_PARAMETERS, const short* __restrict__ gumbel,
    const short* __restrict__ weights, const int* __restrict__ biases,
    int rows, int fleet_rows, int type_stride, int vehicle_stride,
    const long long* __restrict__ keys, const long long* __restrict__ played, const int* __restrict__ problem_indices,
    short* __restrict__ used, short* __restrict__ moves, Score* __restrict__ scores,
    int steps, int searches, int batch, int first_playout, int playouts_per_launch) {
  const long long warp = warp_index();
  if (warp >= searches * playouts_per_launch) return;
  const int search = warp_index() / playouts_per_launch;
  const int in_batch = first_playout + warp_index() % playouts_per_launch;
  Playout playout = {
      {PROBLEM_ARGUMENTS, problem_indices[search]},
      {weights + (long long)search * rows * width, biases + BIAS_TERMS * search, fleet_rows, type_stride, vehicle_stride},
      gumbel,
      used + warp * type_count,
      moves + warp * steps,
      Noise(keys[search], played[search] + in_batch),
  };
  playout.play();
  if (lane_index() == 0)
    scores[(long long)search * batch + in_batch] = {playout.missed, playout.vehicles * minimises_vehicles, playout.cost};
}
