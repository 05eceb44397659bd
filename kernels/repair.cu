// This kernel plays repair playouts, as gpu_nrpa/engine/repair/rounds.py does on the CPU. docs/cuda.md explains the
// design, and cpu_reference/repair.py states the same rounds plainly.
//
// A block runs one search, and each of its warps plays one playout of the batch, on a copy of the plan.
// The compile-time parameters are those of playout.cu. `// work: NAME` marks a unit of bench/kernel_costs.py.

#include "repair_gather.cuh"
#include "repair_recreate.cuh"
#include "repair_ruin.cuh"

constexpr int TEMPERATURE_BITS = 8;
constexpr int DIFFERENT = 0, EQUAL = 1, REFUSED = 2;
constexpr int CURRENT = 0, BEST = 1;
constexpr int MAX_BATCH = 16;

extern __shared__ Bytes16 shared_memory[];

struct alignas(16) Candidate {
  long long value;
  int grade, index;

  DEVICE bool beats(const Candidate& other) const {
    if (grade != other.grade) return grade < other.grade;
    return value != other.value ? value < other.value : index < other.index;
  }
};

// One thread calls this, to build the plan in which each node has these successors.
DEVICE void load_plan(const Subproblem& sub, const Plan& plan, const short* successors, short* scratch) {  // work: launch
  Editor editor = {sub, plan, {}};
#pragma unroll 1
  for (int node = 0; node < sub.width; ++node) {
    plan.positions[node] = {CLOSED, 0, 0, 0, 0};
    if (!sub.is_visit(node) || !sub.visit(node).priority) continue;
    editor.totals.missed += sub.visit(node).priority;
    editor.totals.weighted_unserved += sub.visit(node).weight;
    if (successors[node] == NOWHERE) plan.absent[editor.totals.absent++] = (short)node;
  }
#pragma unroll 1
  for (int vehicle = 0; vehicle < sub.vehicle_count; ++vehicle) {
    const int depot = sub.depot(vehicle), type = sub.vehicles[vehicle].vehicle_type;
    plan.positions[depot] = {CLOSED, 0, -sub.vehicles[vehicle].opening_cost, (short)depot, (short)vehicle};
    plan.pred[depot] = (short)depot;
    plan.size[vehicle] = 0;
    if (ROUTE_RULES) plan.route_totals[vehicle] = {};
    for (int dimension = 0; dimension < DIMENSIONS; ++dimension)
      plan.free_capacity[vehicle * DIMENSIONS + dimension] = sub.data.capacity(type, dimension);
    plan.set_arrivals(depot, route::end_arrivals(sub.data.types(type)));
    if (successors[depot] == NOWHERE) continue;  // The vehicle is in reserve.
    plan.set_times(depot, route::start_times(sub.data.types(type)));
    int count = 0;
    for (int node = successors[depot]; node != depot; node = successors[node]) scratch[count++] = (short)node;
    editor.build_route(vehicle, scratch, count, editor.totals.absent);
  }
  *plan.stored_totals = editor.totals;
}

// Returns this block's plan in global memory. Saving only the successors would lose the order of the absent list.
DEVICE Plan saved_plan(long long* saved, int bytes, int node_slots, int vehicle_slots) {
  Arena arena = {(char*)saved + (long long)blockIdx.x * bytes};
  return Plan(arena, node_slots, vehicle_slots);
}

struct Search {
  const Subproblem& sub;
  const RepairParams& params;
  const Acceptance& acceptance;
  const long long key;
  const short* const order_ranks;
  const unsigned* const blinks;
  const int* const thresholds;
  int* const absences;

  DEVICE Penalties penalties() const { return {sub, acceptance, absences}; }

  // A whole warp calls this, to ruin and recreate `plan` once. Returns the plan's value, or OVER_THE_LIMIT.
  DEVICE long long play(const Plan& plan, char* scratch, int round, int index, long long old_value) const {
    Rng rng(key, round, index);
    const Order order = draw_order(rng, params);
    const long long temperature = acceptance.temperature - round * acceptance.cooling;
    const long long threshold = temperature * thresholds[rng.own(THRESHOLDS)] >> (TEMPERATURE_BITS + THRESHOLD_BITS);

    short* const is_ruined = (short*)scratch + sub.visit_count;
#pragma unroll 1
    for (int vehicle = lane_index(); vehicle < sub.vehicle_count; vehicle += LANES) is_ruined[vehicle] = false;
    __syncwarp();  // The copy is made.
    Editor editor = {sub, plan, *plan.stored_totals};
    int first = 0;
    if (lane_index() == 0) {
      Ruin ruin = {sub, plan, params, editor, rng, (short*)scratch, is_ruined};
      first = ruin.pick_retries();
      ruin.run();
    }
    __syncwarp();  // The ruin is over.
    first = __shfl_sync(ALL_LANES, first, 0);
    const int count = __shfl_sync(ALL_LANES, editor.totals.absent, 0) - first;
    rng.own_counter = __shfl_sync(ALL_LANES, rng.own_counter, 0);

    Recreate recreate = {sub, plan, editor, rng, blinks, scratch};
    recreate.sort_absent(first, count, order, order_ranks, params.order_jitter);
    const long long value = recreate.run(first, count, penalties(), old_value + threshold);
    if (lane_index() == 0) *plan.stored_totals = editor.totals;
    __syncwarp();  // The totals are stored.
    return value;
  }

  DEVICE int grade(const Totals& own, const Totals& old, const Totals& best, long long value, long long old_value) const {
    if (own.missed > best.missed && own.routes < old.routes) return REFUSED;
    return value == old_value ? EQUAL : DIFFERENT;
  }
};

// There is a block for each search, and a warp for each playout of its batch.
// If `first_round` is not 0, the launch goes on from the plans that the previous launch left in `saved`.
extern "C" __global__ void __launch_bounds__(MAX_BATCH * LANES, 1) run_repair(
    PROBLEM_PARAMETERS, const VisitEntry* __restrict__ visits, const VehicleEntry* __restrict__ vehicles,
    const short* __restrict__ order_ranks, int all_visit_count, double cost_scale,
    const RepairParams* __restrict__ params, const int* __restrict__ blinks, const int* __restrict__ thresholds,
    const int* __restrict__ nodes, const int* __restrict__ counts, const short* __restrict__ starts,
    const Edge* __restrict__ edges_out, const Edge* __restrict__ edges_in, const long long* __restrict__ exact_distances,
    const short* __restrict__ neighbours, int has_exact_distances, int node_slots, int vehicle_slots,
    const int* __restrict__ subproblem_of, const long long* __restrict__ keys, const Acceptance* __restrict__ acceptance,
    int first_round, int end_round, long long* saved, short* __restrict__ plans, Totals* __restrict__ totals,
    int* absences) {
  const int search_index = blockIdx.x, batch = blockDim.x / LANES, warp = threadIdx.x / LANES;
  const int subproblem = subproblem_of[search_index];
  const int visit_count = counts[2 * subproblem], vehicle_count = counts[2 * subproblem + 1];
  const int first_node = subproblem * node_slots;

  Arena arena = {(char*)shared_memory};
  Candidate* const candidates = arena.take<Candidate>(batch);
  Totals* const best = arena.take<Totals>(1);
  VehicleEntry* const fleet = arena.take<VehicleEntry>(vehicle_slots);
  short* const column = arena.take<short>(node_slots);
  const Plan current(arena, node_slots, vehicle_slots);
  const int scratch_bytes = max(node_slots * (int)sizeof(int), vehicle_slots * (int)sizeof(Offer));
  arena.next += warp * (current.bytes + scratch_bytes);
  const Plan own(arena, node_slots, vehicle_slots);
  char* const scratch = arena.next;

#pragma unroll 1
  for (int node = threadIdx.x; node < visit_count + vehicle_count; node += blockDim.x) {  // work: launch
    if (node < visit_count) column[node] = (short)nodes[first_node + node];
    else fleet[node - visit_count] = vehicles[nodes[first_node + node] - all_visit_count];
  }
  __syncthreads();  // The subproblem's tables are written.
  const Subproblem sub = {
      {PROBLEM_ARGUMENTS, 0}, visits, column, fleet, edges_out, edges_in,
      has_exact_distances ? exact_distances : nullptr, neighbours + first_node * params->neighbours,
      first_node * node_slots, visit_count, vehicle_count, node_slots, vehicle_slots, cost_scale,
  };
  const Search search = {
      sub, *params, *acceptance, keys[search_index], order_ranks, (const unsigned*)blinks, thresholds,
      absences + (long long)search_index * node_slots,
  };
  plans += 2ll * search_index * node_slots;
  if (first_round) {
    if (warp == 0) current.copy_from(saved_plan(saved, current.bytes, node_slots, vehicle_slots));
    if (threadIdx.x == 0) *best = totals[2 * search_index + BEST];
  } else if (threadIdx.x == 0) {
    load_plan(sub, current, starts + first_node, (short*)scratch);
    *best = *current.stored_totals;
  }
  __syncthreads();  // The start is loaded.
  if (warp == 0 && !first_round) current.write_successors(plans + BEST * node_slots, node_slots);

#pragma unroll 1
  for (int round = first_round; round < end_round; ++round) {  // work: round
    const long long old_penalties = search.penalties().of_first(current, current.stored_totals->absent);
    const long long old_value = current.stored_totals->cost + old_penalties;
    own.copy_from(current);
    Candidate mine = {search.play(own, scratch, round, warp, old_value), REFUSED, warp};
    if (mine.value != OVER_THE_LIMIT)
      mine.grade = search.grade(*own.stored_totals, *current.stored_totals, *best, mine.value, old_value);
    if (lane_index() == 0) candidates[warp] = mine;
    const Totals& reached = *own.stored_totals;
    const bool is_best = reached.missed < best->missed || (reached.missed == best->missed && reached.cost < best->cost);
    __syncthreads();  // The batch is played.

    if (!__ballot_sync(ALL_LANES, lane_index() < batch && candidates[lane_index()].beats(mine))) {
      if (mine.grade != REFUSED) current.copy_from(own);
      __syncwarp();  // The current plan is copied.
#pragma unroll 1
      for (int place = lane_index(); place < current.stored_totals->absent; place += LANES) {  // work: absent
        ++search.absences[current.absent[place]];
      }
      if (mine.grade != REFUSED && is_best) {
        own.write_successors(plans + BEST * node_slots, node_slots);
        if (lane_index() == 0) *best = reached;
      }
    }
    __syncthreads();  // The winner is the current plan.
  }

  if (warp == 0) current.write_successors(plans + CURRENT * node_slots, node_slots);
  if (warp == 0) saved_plan(saved, current.bytes, node_slots, vehicle_slots).copy_from(current);
  if (threadIdx.x == 0) {
    totals[2 * search_index + CURRENT] = *current.stored_totals;
    totals[2 * search_index + BEST] = *best;
  }
}
