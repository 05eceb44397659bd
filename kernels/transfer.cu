// These kernels keep the traffic with the host small: only changed policy rows come in, and only winners go out.

#include "problem_arrays.cuh"
#include "warp.cuh"

// Each warp copies one row: weights[targets[n]] = staged[n].
extern "C" __global__ void scatter_rows(const short* __restrict__ staged, const int* __restrict__ targets,
                                        short* __restrict__ weights, int width, int count) {
  const int row = warp_index();
  if (row >= count) return;
  for (int column = lane_index(); column < width; column += LANES)
    weights[(long long)targets[row] * width + column] = staged[(long long)row * width + column];
}

struct Entry {
  Score score;
  int playout;

  DEVICE bool beats(const Entry& other) const {
    if (score.missed != other.score.missed) return score.missed < other.score.missed;
    if (score.vehicles != other.score.vehicles) return score.vehicles < other.score.vehicles;
    return score.cost != other.score.cost ? score.cost < other.score.cost : playout < other.playout;
  }
};

// Each warp finds the first best playout of one search's batch so far. Only the moves of the last `playouts_per_launch`
// playouts are at hand. If the best is among those, its moves become the search's winner.
extern "C" __global__ void pick_winners(const Score* __restrict__ scores, const short* __restrict__ moves,
                                        short* __restrict__ winners, int steps, int searches, int batch,
                                        int first_playout, int playouts_per_launch) {
  const int search = warp_index();
  if (search >= searches) return;
  scores += (long long)search * batch;
  Entry best = {scores[0], 0};
  for (int playout = lane_index(); playout < first_playout + playouts_per_launch; playout += LANES) {
    const Entry entry = {scores[playout], playout};
    if (entry.beats(best)) best = entry;
  }
  for (int step = 16; step; step /= 2) {
    Entry entry;
    entry.score.missed = __shfl_xor_sync(ALL_LANES, best.score.missed, step);
    entry.score.vehicles = __shfl_xor_sync(ALL_LANES, best.score.vehicles, step);
    entry.score.cost = __shfl_xor_sync(ALL_LANES, best.score.cost, step);
    entry.playout = __shfl_xor_sync(ALL_LANES, best.playout, step);
    if (entry.beats(best)) best = entry;
  }
  if (best.playout < first_playout) return;
  moves += ((long long)search * playouts_per_launch + best.playout - first_playout) * steps;
  for (int step = lane_index(); step < steps; step += LANES) winners[(long long)search * steps + step] = moves[step];
}
