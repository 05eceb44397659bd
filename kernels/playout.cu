// Level-zero playouts, one warp each. docs/cuda.md explains the design.
//
// Lane l looks after columns l, l + 32, ..., so every row is read coalesced. All lanes hold the
// same copy of the route's state, so control flow is uniform outside the scan of a block.
//
// Compile-time parameters:
//   WORDS   32-bit words of the unserved set in each lane; one covers 1,024 columns
//   DIMENSIONS  stocks that can run out
//   BREAKS  whether any vehicle has a break
//   MIXED   whether there is more than one kind of vehicle

#include "warp.cuh"
#include "noise.cuh"

constexpr int END_DEPOT = -1, FIRST_TYPE = -2, END = -32768;
constexpr int NO_DRAW = -2147483647 - 1;
constexpr int DIMENSION_WORDS = DIMENSIONS > LANES ? (DIMENSIONS + LANES - 1) / LANES : 1;

struct VehicleType {
  int vehicles, first_vehicle, break_start;
  double fixed_cost, unit_distance_cost;
};

// A draw and its column in one integer, so that a maximum finds both. Ties go to the lowest column.
__device__ __forceinline__ int pack_argmax(int draw, int column) { return draw * 65536 + (0xFFFF - column); }
__device__ __forceinline__ int column_of(int packed) { return ~packed & 0xFFFF; }

// A bit for each of this lane's columns. Constant indices keep it in registers.
struct Columns {
  unsigned words[WORDS];

  __device__ __forceinline__ void fill(int blocks) {
#pragma unroll
    for (int word = 0; word < WORDS; ++word) {
      const int count = blocks - 32 * word;
      words[word] = count >= 32 ? ~0u : count > 0 ? (1u << count) - 1 : 0;
    }
  }

  __device__ __forceinline__ void remove(int column) {
    const unsigned bit = column % LANES == lane_index() ? 1u << (column / LANES % 32) : 0;
#pragma unroll
    for (int word = 0; word < WORDS; ++word) words[word] &= ~(column / 1024 == word ? bit : 0);
  }

  // Call keep(column) on each member, and drop those it refuses. Blocks with no member are skipped.
  template <class Keep>
  __device__ __forceinline__ void filter(Keep keep) {
#pragma unroll
    for (int word = 0; word < WORDS; ++word)
      for (unsigned live = warp_or(words[word]); live; live &= live - 1) {
        const int block = __ffs(live) - 1;
        if ((words[word] >> block & 1) && !keep((32 * word + block) * LANES + lane_index()))
          words[word] &= ~(1u << block);
      }
  }
};

// Playouts first_playout, ... + span - 1 of each search's batch. ProblemArrays are stacked by problem.
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, WORDS > 3 ? 4 : 8) run_playouts(
    const int* __restrict__ travel, const long long* __restrict__ distance, const int* __restrict__ service,
    const int* __restrict__ priority, const int* __restrict__ demand, const int* __restrict__ peak_demand,
    const int* __restrict__ ready, const int* __restrict__ latest, const int* __restrict__ latest_departure,
    const long long* __restrict__ distance_to_end, const int* __restrict__ capacity, const VehicleType* __restrict__ types,
    const short* __restrict__ gumbel, const short* __restrict__ weights, const long long* __restrict__ keys,
    const long long* __restrict__ played, const int* __restrict__ problem_indices, const int* __restrict__ biases,
    short* __restrict__ used, short* __restrict__ moves, double* __restrict__ scores,
    int width, int type_count, int coarse_shift, int vehicle_rank, int rows, int fleet_rows, int vehicle_stride,
    int steps, int searches, int batch, int first_playout, int playouts_per_launch) {
  const int warp = warp_index(), lane = lane_index();
  if (warp >= searches * playouts_per_launch) return;
  const int search = warp / playouts_per_launch, problem_index = problem_indices[search];
  const int first_visit = problem_index * width, first_origin = problem_index * (width + type_count), first_type = problem_index * type_count;
  const int wait_bias = biases[3 * search], slack_bias = biases[3 * search + 1];
  weights += (long long)search * rows * width;
  moves += (long long)warp * steps;
  if (MIXED) used += (long long)warp * type_count;  // only lane k % 32 ever touches used[k]

  Noise noise(keys[search], played[search] + first_playout + warp % playouts_per_launch);
  auto record = [&](int move) {
    if (lane == 0) *moves = (short)move;
    ++moves;
    noise.next_step();
  };

  Columns unserved;
  unserved.fill(width / LANES);
  int unserved_priority = 0;
  for (int column = lane; column < width; column += LANES) unserved_priority += priority[first_visit + column];
  unserved_priority = warp_sum(unserved_priority);
  if (MIXED)
    for (int vehicle_type = lane; vehicle_type < type_count; vehicle_type += LANES) used[vehicle_type] = 0;
  int missed = unserved_priority, vehicles = 0;
  double cost = 0;

  for (int route = 0; unserved_priority; ++route) {
    int vehicle_type = 0, index_in_type = route;  // twin: how many of this kind have gone before
    if (MIXED) {
      int best = NO_DRAW;
      for (int other = lane; other < type_count; other += LANES)
        if (used[other] < types[first_type + other].vehicles)
          best = max(best, pack_argmax(weights[route * width + other] + gumbel[noise.offset() + other], other));
      best = warp_max(best);
      if (best == NO_DRAW) break;
      vehicle_type = column_of(best);
      index_in_type = __shfl_sync(ALL_LANES, vehicle_type % LANES == lane ? (int)used[vehicle_type]++ : 0, vehicle_type % LANES);
    } else if (route >= types[first_type].vehicles) {
      break;
    }
    record(FIRST_TYPE - vehicle_type);

    const int type_row = first_type + vehicle_type, by_type = type_row * width;
    const int first_row = fleet_rows + vehicle_stride * (types[type_row].first_vehicle + index_in_type);
    int free_capacity[DIMENSION_WORDS];  // lane l holds stocks l, l + 32, ...
#pragma unroll
    for (int word = 0; word < DIMENSION_WORDS; ++word)
      free_capacity[word] = word * LANES + lane < DIMENSIONS ? capacity[type_row * DIMENSIONS + word * LANES + lane] : 0;
    Columns open = unserved;  // less those that this route can no longer carry or reach in time
    int origin = width + vehicle_type, now = 0, served = 0, kept_served = 0;
    long long driven = 0, kept_distance = 0;

    for (;;) {
      const int from = (first_origin + origin) * width, offset = noise.offset();
      const short* row = weights + (long long)(first_row + origin) * width;
      const int per_wait = origin < width ? wait_bias : 0;
      int best = NO_DRAW;
      open.filter([&](int visit) {
        const int due = latest[by_type + visit], trip = travel[from + visit], opens = ready[by_type + visit];
        const int draw = row[visit] + gumbel[offset + visit];
        if (now + trip <= due) {
          const int arrival = (now >> coarse_shift) + (trip >> coarse_shift);
          const int start = max(arrival, opens >> coarse_shift), slack = (due >> coarse_shift) - start;
          best = max(best, pack_argmax(draw - ((start - arrival) * per_wait >> 14) - (slack * slack_bias >> 16), visit));
        }
        return now <= due;
      });
      best = warp_max(best);

      // A route that cannot get home counts up to the last stop from which it could.
      const int unused = origin < width ? latest_departure[by_type + origin] - now : -1;
      if (unused >= 0) {
        kept_served = served, kept_distance = driven + distance_to_end[by_type + origin];
        const int idling = (unused >> coarse_shift) * biases[3 * search + 2] >> 14;
        best = max(best, pack_argmax(row[width - 1] + gumbel[offset + width - 1] - idling, width - 1));
      }
      const int visit = column_of(best);
      if (best == NO_DRAW || visit == width - 1) break;

      record(visit);
      unserved.remove(visit), open.remove(visit);
      int start = max(now + travel[from + visit], ready[by_type + visit]);
      const int stay = service[first_visit + visit];
      if (BREAKS) {
        const int break_start = types[type_row].break_start;
        if (start <= break_start && break_start < start + stay) start = break_start + 1;
      }
      driven += distance[from + visit], served += priority[first_visit + visit];
      origin = visit, now = start + stay;

#pragma unroll
      for (int word = 0; word * LANES < DIMENSIONS; ++word) {
        const int first_dimension = problem_index * DIMENSIONS + word * LANES;
        const int taken = word * LANES + lane < DIMENSIONS ? demand[(first_dimension + lane) * width + visit] : 0;
        free_capacity[word] -= taken;
        const bool running_low = taken && free_capacity[word] < peak_demand[first_dimension + lane];
        for (unsigned low = __ballot_sync(ALL_LANES, running_low); low; low &= low - 1) {
          const int dimension = __ffs(low) - 1, left = __shfl_sync(ALL_LANES, free_capacity[word], dimension);
          open.filter([&](int other) { return demand[(first_dimension + dimension) * width + other] <= left; });
        }
      }
    }

    record(END_DEPOT);
    unserved_priority -= served;
    if (kept_served) {
      missed -= kept_served, ++vehicles;
      // Rounded step by step, as on the host: a fused multiply-add would differ in the last bit.
      cost = __dadd_rn(cost, __dadd_rn(types[type_row].fixed_cost, __dmul_rn(types[type_row].unit_distance_cost, (double)kept_distance)));
    }
    if (!served) {  // nothing was legal from the start, nor will be for its twins
      if (!MIXED) break;
      if (vehicle_type % LANES == lane) used[vehicle_type] = (short)types[type_row].vehicles;
    }
  }

  if (lane == 0) {
    *moves = END;
    double* score = scores + 2 * ((long long)search * batch + first_playout + warp % playouts_per_launch);
    score[0] = (double)(missed * 65536ll + vehicles * vehicle_rank), score[1] = cost;
  }
}
