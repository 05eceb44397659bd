// Level-zero playouts, one warp each. docs/cuda.md explains the design.
//
// Lane l looks after columns l, l + 32, ..., so every row is read coalesced. All lanes hold the
// same copy of the route's state, so control flow is uniform outside the scan of a block.
//
// Compile-time parameters:
//   WORDS   32-bit words of the unserved set in each lane; one covers 1,024 columns
//   STOCKS  stocks that can run out
//   BREAKS  whether any vehicle has a break
//   MIXED   whether there is more than one kind of vehicle

#include "warp.cuh"
#include "noise.cuh"

constexpr int HOME = -1, FIRST_KIND = -2, END = -32768;
constexpr int NO_DRAW = -2147483647 - 1;
constexpr int STOCK_WORDS = STOCKS > LANES ? (STOCKS + LANES - 1) / LANES : 1;

struct Kind {
  int vehicles, first_vehicle, pause;
  double fixed_cost, rate;
};

// A draw and its column in one integer, so that a maximum finds both. Ties go to the lowest column.
__device__ __forceinline__ int ballot_of(int draw, int column) { return draw * 65536 + (0xFFFF - column); }
__device__ __forceinline__ int column_of(int ballot) { return ~ballot & 0xFFFF; }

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

// Playouts first_playout, ... + span - 1 of each search's batch. Tensors are stacked by problem.
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, WORDS > 3 ? 4 : 8) play(
    const int* __restrict__ travel, const long long* __restrict__ distance, const int* __restrict__ service,
    const int* __restrict__ priority, const int* __restrict__ demand, const int* __restrict__ peak_demand,
    const int* __restrict__ ready, const int* __restrict__ latest, const int* __restrict__ leave_by,
    const long long* __restrict__ home_distance, const int* __restrict__ capacity, const Kind* __restrict__ kinds,
    const short* __restrict__ gumbel, const short* __restrict__ weights, const long long* __restrict__ keys,
    const long long* __restrict__ played, const int* __restrict__ parts, const int* __restrict__ biases,
    short* __restrict__ used, short* __restrict__ moves, double* __restrict__ scores,
    int width, int kind_count, int rough_shift, int vehicle_rank, int rows, int fleet_rows, int vehicle_stride,
    int steps, int searches, int batch, int first_playout, int span) {
  const int warp = warp_index(), lane = lane_index();
  if (warp >= searches * span) return;
  const int search = warp / span, part = parts[search];
  const int first_visit = part * width, first_origin = part * (width + kind_count), first_kind = part * kind_count;
  const int wait_bias = biases[3 * search], slack_bias = biases[3 * search + 1];
  weights += (long long)search * rows * width;
  moves += (long long)warp * steps;
  if (MIXED) used += (long long)warp * kind_count;  // only lane k % 32 ever touches used[k]

  Noise noise(keys[search], played[search] + first_playout + warp % span);
  auto record = [&](int move) {
    if (lane == 0) *moves = (short)move;
    ++moves;
    noise.next_step();
  };

  Columns unserved;
  unserved.fill(width / LANES);
  int waiting = 0;
  for (int column = lane; column < width; column += LANES) waiting += priority[first_visit + column];
  waiting = warp_sum(waiting);
  if (MIXED)
    for (int kind = lane; kind < kind_count; kind += LANES) used[kind] = 0;
  int missed = waiting, vehicles = 0;
  double cost = 0;

  for (int route = 0; waiting; ++route) {
    int kind = 0, twin = route;  // twin: how many of this kind have gone before
    if (MIXED) {
      int best = NO_DRAW;
      for (int other = lane; other < kind_count; other += LANES)
        if (used[other] < kinds[first_kind + other].vehicles)
          best = max(best, ballot_of(weights[route * width + other] + gumbel[noise.offset() + other], other));
      best = warp_max(best);
      if (best == NO_DRAW) break;
      kind = column_of(best);
      twin = __shfl_sync(ALL_LANES, kind % LANES == lane ? (int)used[kind]++ : 0, kind % LANES);
    } else if (route >= kinds[first_kind].vehicles) {
      break;
    }
    record(FIRST_KIND - kind);

    const int model = first_kind + kind, by_kind = model * width;
    const int first_row = fleet_rows + vehicle_stride * (kinds[model].first_vehicle + twin);
    int room[STOCK_WORDS];  // lane l holds stocks l, l + 32, ...
#pragma unroll
    for (int word = 0; word < STOCK_WORDS; ++word)
      room[word] = word * LANES + lane < STOCKS ? capacity[model * STOCKS + word * LANES + lane] : 0;
    Columns open = unserved;  // less those that this route can no longer carry or reach in time
    int origin = width + kind, now = 0, served = 0, kept_served = 0;
    long long driven = 0, kept_distance = 0;

    for (;;) {
      const int from = (first_origin + origin) * width, offset = noise.offset();
      const short* row = weights + (long long)(first_row + origin) * width;
      const int per_wait = origin < width ? wait_bias : 0;
      int best = NO_DRAW;
      open.filter([&](int visit) {
        const int due = latest[by_kind + visit], trip = travel[from + visit], opens = ready[by_kind + visit];
        const int draw = row[visit] + gumbel[offset + visit];
        if (now + trip <= due) {
          const int arrival = (now >> rough_shift) + (trip >> rough_shift);
          const int start = max(arrival, opens >> rough_shift), slack = (due >> rough_shift) - start;
          best = max(best, ballot_of(draw - ((start - arrival) * per_wait >> 14) - (slack * slack_bias >> 16), visit));
        }
        return now <= due;
      });
      best = warp_max(best);

      // A route that cannot get home counts up to the last stop from which it could.
      const int unused = origin < width ? leave_by[by_kind + origin] - now : -1;
      if (unused >= 0) {
        kept_served = served, kept_distance = driven + home_distance[by_kind + origin];
        const int idling = (unused >> rough_shift) * biases[3 * search + 2] >> 14;
        best = max(best, ballot_of(row[width - 1] + gumbel[offset + width - 1] - idling, width - 1));
      }
      const int visit = column_of(best);
      if (best == NO_DRAW || visit == width - 1) break;

      record(visit);
      unserved.remove(visit), open.remove(visit);
      int start = max(now + travel[from + visit], ready[by_kind + visit]);
      const int stay = service[first_visit + visit];
      if (BREAKS) {
        const int pause = kinds[model].pause;
        if (start <= pause && pause < start + stay) start = pause + 1;
      }
      driven += distance[from + visit], served += priority[first_visit + visit];
      origin = visit, now = start + stay;

#pragma unroll
      for (int word = 0; word * LANES < STOCKS; ++word) {
        const int first_stock = part * STOCKS + word * LANES;
        const int taken = word * LANES + lane < STOCKS ? demand[(first_stock + lane) * width + visit] : 0;
        room[word] -= taken;
        const bool running_low = taken && room[word] < peak_demand[first_stock + lane];
        for (unsigned low = __ballot_sync(ALL_LANES, running_low); low; low &= low - 1) {
          const int stock = __ffs(low) - 1, left = __shfl_sync(ALL_LANES, room[word], stock);
          open.filter([&](int other) { return demand[(first_stock + stock) * width + other] <= left; });
        }
      }
    }

    record(HOME);
    waiting -= served;
    if (kept_served) {
      missed -= kept_served, ++vehicles;
      // Rounded step by step, as on the host: a fused multiply-add would differ in the last bit.
      cost = __dadd_rn(cost, __dadd_rn(kinds[model].fixed_cost, __dmul_rn(kinds[model].rate, (double)kept_distance)));
    }
    if (!served) {  // nothing was legal from the start, nor will be for its twins
      if (!MIXED) break;
      if (kind % LANES == lane) used[kind] = (short)kinds[model].vehicles;
    }
  }

  if (lane == 0) {
    *moves = END;
    double* score = scores + 2 * ((long long)search * batch + first_playout + warp % span);
    score[0] = (double)(missed * 65536ll + vehicles * vehicle_rank), score[1] = cost;
  }
}
