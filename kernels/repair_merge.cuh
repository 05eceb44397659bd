// This merges a round's playouts, as gpu_nrpa/engine/repair/merge.py does on the CPU.
//
// A playout claims each route that it has changed, by its depot, and each absent visit that it has served.

#include "repair_plan.cuh"

constexpr int INDEX_BITS = 9, MAX_BATCH = 1 << INDEX_BITS;
constexpr int CHANGE_BITS = 21, CHANGE_SHIFT = 8;
constexpr int REFUSED = INFINITE;  // This takes the place of a playout's rank.

// Returns the node by which a playout claims this one, as it is in the current plan.
DEVICE int claim_on(int node, Node current, int visit_count) {
  return current.is_closed() ? node : visit_count + current.vehicle;
}

DEVICE int rank_of(bool is_reordering, long long value_change, int index) {
  constexpr int HALF = 1 << CHANGE_BITS - 1;
  const long long coarse = value_change >> CHANGE_SHIFT;
  const int clipped = coarse < -HALF ? -HALF : coarse >= HALF ? HALF - 1 : (int)coarse;
  return (is_reordering << CHANGE_BITS | clipped + HALF) << INDEX_BITS | index;
}

DEVICE bool is_better(long long missed_change, long long cost_change) {
  return missed_change < 0 || (missed_change == 0 && cost_change < 0);
}

// Every thread of a block calls this for its own playout. It returns whether that is merged, and `winners` then has
// the playout that holds each claim. The result is that of taking the playouts one by one in order of rank: in each
// pass, those win that outrank every rival that is left.
DEVICE bool choose(int rank, const short* claims, int count, int* best_ranks, short* winners) {
  bool is_undecided = rank != REFUSED, is_merged = false;
#pragma unroll 1
  while (__syncthreads_or(is_undecided)) {  // work: choice
    const int own = is_undecided ? count : 0;
#pragma unroll 1
    for (int place = 0; place < own; ++place) atomicMin(&best_ranks[claims[place]], rank);
    __syncthreads();  // Each claim has its best rank.
    bool wins = is_undecided;
#pragma unroll 1
    for (int place = 0; place < own; ++place) wins &= best_ranks[claims[place]] == rank;
#pragma unroll 1
    for (int place = 0; wins && place < own; ++place) winners[claims[place]] = (short)threadIdx.x;
    is_merged |= wins;
    __syncthreads();  // The winners hold their claims.
#pragma unroll 1
    for (int place = 0; place < own; ++place) {
      is_undecided &= winners[claims[place]] == NOWHERE;
      best_ranks[claims[place]] = REFUSED;
    }
  }
  return is_merged;
}

DEVICE void add_to(Totals& sum, const Totals& change) {
  atomicAdd((unsigned long long*)&sum.cost, (unsigned long long)change.cost);
  if (change.missed) atomicAdd((unsigned long long*)&sum.missed, (unsigned long long)change.missed);
  if (change.weighted_unserved) atomicAdd(&sum.weighted_unserved, change.weighted_unserved);
  if (change.routes) atomicAdd(&sum.routes, change.routes);
  if (change.absent) atomicAdd(&sum.absent, change.absent);
}

DEVICE void copy_route(const Plan& from, const Plan& to, int vehicle) {
  int capacities[DIMENSIONS + 1];  // They are all loaded before the first store.
  for (int dimension = 0; dimension < DIMENSIONS; ++dimension) capacities[dimension] = from.capacity(dimension, vehicle);
  const short size = from.routes[vehicle].size;
  if (ROUTE_RULES) to.route_totals[vehicle] = from.route_totals[vehicle];
  to.routes[vehicle].size = size;
  for (int dimension = 0; dimension < DIMENSIONS; ++dimension) to.capacity(dimension, vehicle) = capacities[dimension];
}

// There is a block for each search. It has a thread for each playout of the batch, and may have more.
extern "C" __global__ void __launch_bounds__(MAX_BATCH, 1) merge_playouts(
    const int* __restrict__ counts, const int* __restrict__ subproblem_of, int node_slots, int vehicle_slots, int batch,
    const Outcome* __restrict__ outcomes, const short* __restrict__ claims, const long long* __restrict__ played_plans,
    long long* __restrict__ current_plans, short* __restrict__ plans, Totals* __restrict__ totals,
    short* __restrict__ absent_visits, int* __restrict__ absences, int* __restrict__ rounds) {  // work: merge
  const int search = blockIdx.x, first_playout = search * batch, own = first_playout + min((int)threadIdx.x, batch - 1);
  const int subproblem = subproblem_of[search];
  const Outcome outcome = outcomes[own];
  const Totals best = totals[2 * search + BEST];
  const int visit_count = counts[2 * subproblem], node_count = visit_count + counts[2 * subproblem + 1];

  Arena arena = {(char*)shared_memory};
  Totals* const sums = arena.take<Totals>(2);  // The second has only the playouts that improve the plan.
  int* const best_ranks = arena.take<int>(node_slots);
  short* const winners = arena.take<short>(node_slots);
  bool* const is_absent = arena.take<bool>(node_slots);
  bool* const improves = arena.take<bool>(batch);
  if (threadIdx.x < 2) sums[threadIdx.x] = totals[2 * search + CURRENT];
#pragma unroll 1
  for (int node = threadIdx.x; node < node_slots; node += blockDim.x) {
    best_ranks[node] = REFUSED;
    winners[node] = NOWHERE;
  }

  const int rank = threadIdx.x < batch ? outcome.rank : REFUSED;
  if (choose(rank, claims + own * node_slots, outcome.claims, best_ranks, winners)) {
    improves[threadIdx.x] = is_better(outcome.change.missed, outcome.change.cost);
    add_to(sums[CURRENT], outcome.change);
    if (improves[threadIdx.x]) add_to(sums[BEST], outcome.change);
  }
  __syncthreads();  // The totals are summed.

  const bool is_best = is_better(sums[BEST].missed - best.missed, sums[BEST].cost - best.cost);
  const Plan current = plan_at(current_plans, search, node_slots, vehicle_slots);
  plans += 2ll * search * node_slots;
#pragma unroll 1
  for (int index = threadIdx.x; index < node_count; index += blockDim.x) {  // work: node
    const Node old = current.nodes[index];
    const int old_absences = absences[search * node_slots + index];
    const int winner = winners[claim_on(index, old, visit_count)];
    Node node = old;
    if (winner != NOWHERE) {
      const Plan played = plan_at(played_plans, first_playout + winner, node_slots, vehicle_slots);
      node = played.nodes[index];
      if (index >= visit_count) copy_route(played, current, index - visit_count);
      if (EXTENDED) current.rested[index] = played.rested[index];
      current.nodes[index] = node;
      plans[CURRENT * node_slots + index] = (short)node.successor();
    }
    const int best_successor = winner != NOWHERE && improves[winner] ? node.successor() : old.successor();
    if (is_best) plans[BEST * node_slots + index] = (short)best_successor;
    is_absent[index] = index < visit_count && node.is_absent();
    if (is_absent[index]) absences[search * node_slots + index] = old_absences + 1;
  }
  __syncthreads();  // The absent visits are known.
  if (threadIdx.x < LANES && sums[CURRENT].absent)
    list_absent(visit_count, absent_visits + search * node_slots, [&](int visit) { return is_absent[visit]; });
  if (threadIdx.x == 0) {
    totals[2 * search + CURRENT] = sums[CURRENT];
    if (is_best) totals[2 * search + BEST] = sums[BEST];
    atomicAdd(&rounds[search], 1);
  }
}
