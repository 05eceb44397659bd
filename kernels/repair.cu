// These kernels play rounds of repair playouts, as gpu_nrpa/engine/repair/rounds.py does on the CPU. docs/cuda.md
// explains the design, and cpu_reference/repair.py states the same rounds plainly.
//
// A round is two launches: `run_repair` plays every playout, and `merge_playouts` applies those that do not conflict.
// The compile-time parameters are those of playout.cu. `// work: NAME` marks a unit of bench/kernel_costs.py.

#include "repair_gather.cuh"
#include "repair_merge.cuh"
#include "repair_recreate.cuh"
#include "repair_ruin.cuh"

constexpr int TEMPERATURE_BITS = 8;

// A block is one warp, and this is its shared memory.
struct Workspace {
  Plan plan;
  Waiting* waiting;
  RouteTotals* best_totals;
  short* scratch;

  DEVICE Workspace(int node_slots, int vehicle_slots) : plan(shared_memory, node_slots, vehicle_slots) {
    Arena arena = {plan.end()};
    waiting = arena.take<Waiting>(1);
    best_totals = arena.take<RouteTotals>(ROUTE_RULES ? 1 : 0);
    scratch = (short*)arena.next;
  }
};

// Count a visit as absent or, with a `sign` of -1, as no longer absent.
DEVICE void count_absent(Totals& totals, const VisitEntry& entry, int sign) {
  totals.missed += sign * entry.priority;
  totals.weighted_unserved += sign * entry.weight;
  totals.absent += sign;
}

// A whole warp calls this, to add up what its lanes have counted.
DEVICE void sum_absent(Totals& totals) {
  totals.missed = warp_sum(totals.missed);
  totals.weighted_unserved = warp_sum(totals.weighted_unserved);
  totals.absent = warp_sum(totals.absent);
}

// A whole warp calls this, to build the plan in which each node has these successors. Returns its totals.
DEVICE Totals load_plan(const Subproblem& sub, const Workspace& workspace, const short* successors) {
  const Plan& plan = workspace.plan;
  if (lane_index() == 0) workspace.waiting->count = 0;
#pragma unroll 1
  for (int visit = lane_index(); visit < sub.visit_count; visit += LANES) {
    const short column = (short)sub.whole_nodes[visit], vehicle = sub.visits[column].priority ? 0 : NOWHERE;
    plan.nodes[visit] = {CLOSED, 0, successors[visit], 0, vehicle, column};
  }
  __syncwarp();  // Every visit is absent.

  Editor editor = {sub, plan, *workspace.waiting, 0};
#pragma unroll 1
  for (int vehicle = lane_index(); vehicle < sub.vehicle_count; vehicle += LANES) {
    const VehicleEntry& entry = sub.vehicle_entry(vehicle);
    const short depot = (short)sub.depot(vehicle), type = (short)entry.vehicle_type;
    plan.nodes[depot] = {CLOSED, 0, depot, depot, (short)vehicle, 0};
    plan.routes[vehicle] = {entry.distance_share, entry.opening_cost, type, 0};
    if (ROUTE_RULES) plan.route_totals[vehicle] = {};
    for (int dimension = 0; dimension < DIMENSIONS; ++dimension)
      plan.capacity(dimension, vehicle) = sub.data.capacity(type, dimension);
    plan.set_arrivals(depot, route::end_arrivals(sub.data.types(type)));
    if (successors[depot] == NOWHERE) continue;  // The vehicle is in reserve.
    plan.set_times(depot, route::start_times(sub.data.types(type)));
    editor.append(depot, successors[depot]);
  }
  __syncwarp();  // The routes are built.
#pragma unroll 1
  for (int vehicle = 0; vehicle < sub.vehicle_count; ++vehicle) {
    if (plan.routes[vehicle].size) editor.remove_after(plan.pred(sub.depot(vehicle)), 0);
  }

  Totals totals = {};
#pragma unroll 1
  for (int visit = lane_index(); visit < sub.visit_count; visit += LANES) {
    const Node node = plan.nodes[visit];
    if (node.is_absent()) count_absent(totals, sub.visits[node.column], 1);
  }
  sum_absent(totals);
  totals.cost = warp_sum(editor.added_cost);
  totals.routes = editor.count_routes();
  return totals;
}

// A whole warp calls this. It lists the claims of the plan that it has played, and counts the change in absent visits.
DEVICE int list_claims(const Subproblem& sub, const Workspace& workspace, const Plan& current, short* claims,
                       Totals& change) {
  short* const is_claimed = workspace.scratch;
  const int last_node = sub.node_count() - 1;
  const int changed = list_where(sub.node_count(), claims, [&](int node) {
    return workspace.plan.nodes[node].successor() != current.nodes[min(node, last_node)].successor() ? 0 : -1;
  });
  if (!changed) return 0;
#pragma unroll 1
  for (int node = lane_index(); node < sub.node_count(); node += LANES) is_claimed[node] = false;
  __syncwarp();  // Nothing is claimed.
#pragma unroll 1
  for (int place = lane_index(); place < changed; place += LANES) {
    const int node = claims[place];
    const Node old = current.nodes[node];
    is_claimed[claim_on(node, old, sub.visit_count)] = true;
    const int sign = workspace.plan.is_closed(node) - old.is_closed();
    if (sign && sub.is_visit(node) && !sub.is_never_absent(old.column)) count_absent(change, sub.visits[old.column], sign);
  }
  __syncwarp();  // The claims are marked.
  sum_absent(change);
  return list_where(sub.node_count(), claims, [&](int node) { return is_claimed[min(node, last_node)] - 1; });
}

// There is a block of one warp for each search.
extern "C" __global__ void __launch_bounds__(LANES, 1) load_plans(
    SUBPROBLEM_PARAMETERS, const short* __restrict__ starts, long long* __restrict__ current_plans,
    short* __restrict__ plans, Totals* __restrict__ totals, short* __restrict__ absent_visits, int* __restrict__ rounds) {  // work: load
  const int search = blockIdx.x;
  const Subproblem sub = subproblem_of_search(search, SUBPROBLEM_ARGUMENTS);
  const Workspace workspace(node_slots, vehicle_slots);
  const Totals loaded = load_plan(sub, workspace, starts + subproblem_of[search] * node_slots);
  plan_at(current_plans, search, node_slots, vehicle_slots).copy_from(workspace.plan);
#pragma unroll 1
  for (int node = lane_index(); node < node_slots; node += LANES) {
    const short successor = node < sub.node_count() ? workspace.plan.nodes[node].successor() : NOWHERE;
    plans[(2ll * search + CURRENT) * node_slots + node] = successor;
    plans[(2ll * search + BEST) * node_slots + node] = successor;
  }
  const auto is_absent = [&](int visit) { return workspace.plan.nodes[visit].is_absent(); };
  list_absent(sub.visit_count, absent_visits + search * node_slots, is_absent);
  if (lane_index() < 2) totals[2 * search + lane_index()] = loaded;
  if (lane_index() == 0) rounds[search] = 0;
}

// There is a block of one warp for each playout of each search. It ruins and recreates a copy of the current plan.
extern "C" __global__ void __launch_bounds__(LANES, WALK_RULES ? 8 : MIXED_FLEET ? 12 : 16) run_repair(
    SUBPROBLEM_PARAMETERS, const RepairParams* __restrict__ params, const short* __restrict__ order_ranks,
    const int* __restrict__ blinks, const int* __restrict__ thresholds, const short* __restrict__ neighbours,
    const short* __restrict__ may_serve, int may_serve_width, const long long* __restrict__ keys,
    const Acceptance* __restrict__ acceptance, int batch,
    const int* __restrict__ rounds, const short* __restrict__ absent_visits, const int* __restrict__ absences,
    const Totals* __restrict__ totals, const long long* __restrict__ current_plans, long long* __restrict__ played_plans,
    short* __restrict__ claims, Outcome* __restrict__ outcomes) {  // work: playout
  const int playout = blockIdx.x, search = playout / batch, index = playout % batch;
  const Subproblem sub = subproblem_of_search(search, SUBPROBLEM_ARGUMENTS);
  const Workspace workspace(node_slots, vehicle_slots);
  const Plan& plan = workspace.plan;
  const Plan current = plan_at(current_plans, search, node_slots, vehicle_slots);
  const Totals& old = totals[2 * search + CURRENT];
  const int round = rounds[search], absent = old.absent;
  absences += search * node_slots;
  Rng rng(keys[search], round, index);
  const Order order = draw_order(rng, *params);
  const int threshold = thresholds[rng.own(THRESHOLDS)];
  plan.copy_from(current);
  if (lane_index() == 0) outcomes[playout].rank = REFUSED;
  __syncwarp();  // The copy is made.

  Editor editor = {sub, plan, *workspace.waiting, 0};
  neighbours += subproblem_of[search] * node_slots * params->neighbours;
  Ruin ruin = {sub, plan, *params, neighbours, editor, rng, workspace.scratch};
  const int retries = ruin.pick_retries(absent_visits + search * node_slots, absent);
  // The cost, the penalties and the limit are all counted from those of the current plan.
  long long penalties = 0;
#pragma unroll 1
  for (int retry = lane_index(); retry < retries; retry += LANES) {
    const int visit = editor.waiting.visits[retry];
    penalties -= penalty(*acceptance, sub.visits[plan.nodes[visit].column].weight, absences[visit]);
  }
  const long long temperature = acceptance->temperature - round * acceptance->cooling;
  const long long limit = temperature * threshold >> (TEMPERATURE_BITS + THRESHOLD_BITS);
  ruin.run(absent, retries, limit);
  if (editor.waiting.count > MAX_WAITING) return;
  penalties = warp_sum(penalties);
  long long cost = warp_sum(editor.added_cost);

  Recreate recreate = {
      sub, plan, editor, rng, *acceptance, absences, (const unsigned*)blinks, may_serve, may_serve_width,
      workspace.scratch, workspace.best_totals,
  };
  recreate.sort_waiting(order, order_ranks, params->order_jitter);
  recreate.run(cost, penalties, limit);
  if (cost + penalties > limit) return;

  {  // work: outcome
    Totals change = {};
    const int claimed = list_claims(sub, workspace, current, claims + playout * node_slots, change);
    change.cost = cost;
    change.routes = editor.count_routes() - old.routes;
    // Saving a vehicle's fixed cost must not pay for missed visits.
    const bool trades_visits = change.routes < 0 && old.missed + change.missed > totals[2 * search + BEST].missed;
    if (!claimed || trades_visits) return;
    plan_at(played_plans, playout, node_slots, vehicle_slots).copy_from(plan);
    const long long value_change = cost + penalties - (acceptance->ranks_by_margin ? limit : 0);
    const int rank = rank_of(claimed == 1 && !change.absent, value_change, index);
    if (lane_index() == 0) outcomes[playout] = {change, rank, claimed};
  }
}
