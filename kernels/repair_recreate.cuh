// This is greedy insertion, as in gpu_nrpa/engine/repair/recreate.py. A whole warp runs it. The lanes first list the
// positions that pass a test in shared memory, and then each evaluates one of those.

#include "repair_edits.cuh"
#include "repair_rng.cuh"
#include "repair_walked.cuh"

constexpr int RANDOM_ORDER = 0, ORDERS = 5;
constexpr int KEY_BITS = 14, KEY_SPAN = 1 << KEY_BITS;

struct Order {
  int kind;
  bool by_priority;
};

DEVICE Order draw_order(Rng& rng, const RepairParams& params) {
  const int kind = rng.shared(ORDERS);
  return {kind, rng.shared(params.ignore_priority_one_in) > 0};
}

// Each absent visit adds a penalty to a plan's value.
DEVICE long long penalty(const Acceptance& acceptance, int weight, int absences) {
  return acceptance.unserved_penalty * weight + acceptance.absence_penalty * absences;
}

// This is what the test of a position needs from global memory. It is loaded while the previous visit is inserted.
struct NextVisit {
  int visit, column, ready, latest, min_time_to_next, weight, absences;
  int own_demand;  // in the dimension that has this lane's number
  int may_serve;   // for the vehicle that has this lane's number
};

struct Insertion {
  int position, cost;
};

struct Recreate {
  const Subproblem& sub;
  const Plan& plan;
  Editor& editor;
  Rng& rng;
  const Acceptance& acceptance;
  const int* absences;
  const unsigned* blinks;
  const short* may_serve;  // [column, vehicle] of the whole problem
  int may_serve_width;
  short* scratch;            // This holds the sort keys first, and then the positions to evaluate.
  RouteTotals* best_totals;  // These are the totals that the cheapest insertion gives its route.

  // Sort the waiting visits, the highest key first.
  DEVICE void sort_waiting(Order order, const short* order_ranks, int order_jitter) {
    int* const keys = (int*)scratch;
    const int count = editor.waiting.count, jitter = order.kind == RANDOM_ORDER ? KEY_SPAN : order_jitter;
    const unsigned noise = rng.own(INFINITE);
#pragma unroll 1
    for (int place = lane_index(); place < count; place += LANES) {
      const int visit = editor.waiting.visits[place], column = plan.nodes[visit].column;
      const int rank = order_ranks[column * ORDERS + order.kind] + hashed(noise + visit * COUNTER_STEP, jitter);
      keys[place] = (sub.visits[column].importance * order.by_priority << KEY_BITS | rank) << KEY_BITS | visit;
    }
    __syncwarp();  // The keys are written.
#pragma unroll 1
    for (int place = lane_index(); place < count; place += LANES) {
      const int key = keys[place];
      int higher = 0;
#pragma unroll 1
      for (int other = 0; other < count; ++other) {  // work: comparison
        higher += keys[other] > key;
      }
      editor.waiting.visits[higher] = (short)(key % KEY_SPAN);
    }
    __syncwarp();  // The list is sorted.
  }

  // `whole_vehicle` is the whole problem's number for this lane's vehicle.
  DEVICE NextVisit load_visit(int visit, int whole_vehicle) const {
    const int column = plan.nodes[visit].column;
    const VisitEntry& entry = sub.visits[column];
    const int own_demand = lane_index() < DIMENSIONS ? sub.data.demand(lane_index(), column) : 0;
    return {visit, column, entry.ready, entry.latest, entry.min_time_to_next, entry.weight, absences[visit],
            own_demand, may_serve[column * may_serve_width + whole_vehicle]};
  }

  // In a larger fleet than there are lanes, vehicles share a lane, which then rules nothing out.
  DEVICE bool shares_a_lane(int vehicle) const { return (vehicle & (LANES - 1)) + LANES < sub.vehicle_count; }

  // The list of positions has tested the loads, unless it had too few lanes.
  DEVICE bool has_room(int column, int vehicle) const {
    if (DIMENSIONS > LANES || shares_a_lane(vehicle)) {  // work: room
      return editor.can_load(column, vehicle);
    }
    return true;
  }

  // List the positions that the times, the skills and the loads do not rule out. Returns how many.
  DEVICE int list_positions(const NextVisit& next) const {
    const int own_vehicle = min(lane_index(), sub.vehicle_count - 1);
    bool is_able = next.may_serve;
    if (DIMENSIONS == 1) {
      is_able &= route::can_load(__shfl_sync(ALL_LANES, next.own_demand, 0), plan.capacity(0, own_vehicle));
    } else {
#pragma unroll 1
      for (unsigned needed = __ballot_sync(ALL_LANES, next.own_demand); needed; needed &= needed - 1) {  // work: stock
        const int dimension = __ffs(needed) - 1, demand = __shfl_sync(ALL_LANES, next.own_demand, dimension);
        is_able &= route::can_load(demand, plan.capacity(dimension, own_vehicle));
      }
    }
    const unsigned unable = __brev(__ballot_sync(ALL_LANES, !shares_a_lane(lane_index()) && !is_able));
    return list_where(sub.node_count(), scratch, [&](int position) {
      const Node node = plan.nodes[position];
      // A bitwise OR is negative if any of its parts is. The sums are unsigned, for a node beyond the last may overflow.
      const unsigned before = (unsigned)next.latest - node.departure;
      const unsigned after = (unsigned)node.latest_arrival - next.min_time_to_next - max(node.departure, next.ready);
      return before | after | unable << (node.vehicle & (LANES - 1));
    });
  }

  // Returns the cost without that of time, or INFINITE if the insertion is overlooked, late or too heavy. It branches
  // only at its end, so that its loads overlap.
  DEVICE int detour_cost(const NextVisit& next, int position, int first_blink) const {
    const bool is_seen = blinks[first_blink + (unsigned)position / LANES] >> (position & (LANES - 1)) & 1;
    const Node at = plan.nodes[position];
    const Route route = plan.routes[at.vehicle];
    const int type = route.vehicle_type;
    const Edge in = sub.edge_into(type, position, next.visit), out = sub.edge(type, next.visit, at.succ);
    const int replaced = edge_cost(sub.edge(type, position, at.succ), route) - (route.size ? 0 : route.opening_cost);
    const int cost = edge_cost(in, route) + edge_cost(out, route) - replaced;
    const bool can_serve = route::can_serve(sub.data, type, next.column, plan.times(position), in.travel);
    const Times served = route::serve(sub.data, type, next.column, plan.times(position), in.travel);
    const Times times = can_serve ? served : Times{};  // A later time could overflow.
    const bool is_rest_in_time = route::spare_time(sub.data, type, times, out.travel, plan.arrivals(position)) >= 0;
    const bool fits = is_seen & can_serve & is_rest_in_time & has_room(next.column, at.vehicle);
    return fits ? cost : INFINITE;
  }

  // Shorten the list to the positions that are in time. Walking their routes is slow, and then takes the fewest turns.
  DEVICE int keep_those_in_time(const NextVisit& next, int count, int first_blink) const {
    int kept = 0;
#pragma unroll 1
    for (int first = 0; first < count; first += LANES) {  // work: block
      const int position = scratch[min(first + lane_index(), count - 1)];
      const bool fits = detour_cost(next, position, first_blink) != INFINITE;
      kept = append_wanted(scratch, kept, position, fits & (first + lane_index() < count));
    }
    __syncwarp();  // The list is shortened.
    return kept;
  }

  // Returns `cost` with that of time, or INFINITE if the insertion would break a limit.
  DEVICE int with_time_cost(int cost, int visit, int position, RouteTotals& totals) const {  // work: duration
    if (!totals_with(sub, plan, visit, position, totals)) return INFINITE;
    const long long added = totals.time_cost - plan.route_totals[plan.vehicle(position)].time_cost;
    return cost + (added > MAX_EDGE ? MAX_EDGE : added < -MAX_EDGE ? -MAX_EDGE : (int)added);
  }

  // A tie goes to the lowest position.
  DEVICE Insertion cheapest_insertion(const NextVisit& next) {
    const int first_blink = 2 * rng.own(BLINK_STARTS);  // The host's words have 64 bits.
    int count = list_positions(next);
    if (ROUTE_RULES) count = keep_those_in_time(next, count, first_blink);
    Insertion best = {NOWHERE, INFINITE};
    RouteTotals own_totals = {};
#pragma unroll 1
    for (int first = 0; first < count; first += LANES) {  // work: block
      const int position = scratch[min(first + lane_index(), count - 1)];
      int cost = detour_cost(next, position, first_blink);
      if (first + lane_index() >= count) cost = INFINITE;
      RouteTotals totals;
      if (ROUTE_RULES && cost != INFINITE) cost = with_time_cost(cost, next.visit, position, totals);
      if (cost < best.cost || (cost == best.cost && position < best.position)) {
        best = {position, cost};
        if (ROUTE_RULES) own_totals = totals;
      }
    }
    return __any_sync(ALL_LANES, best.cost < INFINITE) ? cheapest_of_lanes(best, own_totals) : best;
  }

  DEVICE Insertion cheapest_of_lanes(Insertion best, const RouteTotals& own_totals) const {  // work: placing
    const int least = warp_min(best.cost);
    const unsigned ties = __ballot_sync(ALL_LANES, best.cost == least);
    int position = __shfl_sync(ALL_LANES, best.position, __ffs(ties) - 1);
    if (ties & (ties - 1)) position = warp_min(best.cost == least ? best.position : INFINITE);
    if (ROUTE_RULES && best.position == position) *best_totals = own_totals;
    __syncwarp();  // The scan is over.
    return {position, least};
  }

  // Returns what the insertion adds to the plan's cost. The scan has seen fixed and time costs clipped.
  DEVICE long long insert(const NextVisit& next, Insertion insertion) const {  // work: placing
    const int vehicle = plan.vehicle(insertion.position);
    long long cost = insertion.cost;
    if (!plan.routes[vehicle].size) cost += sub.vehicle_entry(vehicle).fixed_cost - plan.routes[vehicle].opening_cost;
    if (ROUTE_RULES) {
      const long long added = best_totals->time_cost - plan.route_totals[vehicle].time_cost;
      cost += added > MAX_EDGE ? added - MAX_EDGE : added < -MAX_EDGE ? added + MAX_EDGE : 0;
    }
    editor.insert(next.visit, next.column, next.own_demand, insertion.position);
    if (ROUTE_RULES && lane_index() == 0) plan.route_totals[vehicle] = *best_totals;
    return cost;
  }

  // Insert the waiting visits, and add to the `cost` and the `penalties`. It stops as soon as their sum is over `limit`.
  DEVICE void run(long long& cost, long long& penalties, long long limit) {
    const int count = editor.waiting.count;
    if (!count) return;
    const int whole_vehicle = sub.whole_vehicle(min(lane_index(), sub.vehicle_count - 1));
    NextVisit next = load_visit(editor.waiting.visits[0], whole_vehicle);
#pragma unroll 1
    for (int place = 1; place <= count; ++place) {  // work: insertion
      // Beside the walks of routes, loading a visit early would save little, and would take many registers.
      const NextVisit visit = ROUTE_RULES ? load_visit(editor.waiting.visits[place - 1], whole_vehicle) : next;
      if (!ROUTE_RULES) next = load_visit(editor.waiting.visits[min(place, count - 1)], whole_vehicle);
      if (WALK_RULES) {
        const WalkedInserter inserter = {sub, plan, blinks, rng.own(BLINK_STARTS), visit.visit, sub.partner(visit.column)};
        const long long insertion = inserter.cheapest(scratch, list_positions(visit));
        if (insertion == NO_INSERTION) penalties += penalty(acceptance, visit.weight, visit.absences);
        else cost += inserter.insert(editor, insertion);
      } else {
        const Insertion insertion = cheapest_insertion(visit);
        if (insertion.position == NOWHERE) penalties += penalty(acceptance, visit.weight, visit.absences);
        else cost += insert(visit, insertion);
      }
      if (cost + penalties > limit) return;
    }
  }
};
