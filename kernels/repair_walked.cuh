// This is insertion under the walk's rules, as gpu_nrpa/engine/repair/walked_insertion.py states and explains it. Each
// lane takes one position for the visit, and tries every position after it for a delivery.

#include "repair_edits.cuh"

// It is packed as its cost, its position and that of its delivery, so that a minimum finds the best.
constexpr int POSITION_BITS = 16, POSITION_MASK = (1 << POSITION_BITS) - 1;
constexpr long long NO_INSERTION = (long long)(INFINITE - 1) << 2 * POSITION_BITS;

struct WalkedInserter {
  const Subproblem& sub;
  const Plan& plan;
  const unsigned* blinks;  // These start at the insertion's first word.
  int visit, delivery;     // The delivery is NOWHERE unless the visit is a pickup.

  DEVICE int column(int node) const { return plan.nodes[node].column; }
  DEVICE bool is_seen(int position) const { return blinks[(unsigned)position / LANES] >> (position & (LANES - 1)) & 1; }

  DEVICE bool has_room(int vehicle) const {
    bool fits = true;
    for (int dimension = 0; dimension < DIMENSIONS; ++dimension) {
      const int left = plan.capacity(dimension, vehicle) - sub.data.demand(dimension, column(visit));
      fits &= route::can_load(delivery == NOWHERE ? 0 : sub.data.demand(dimension, column(delivery)), left);
    }
    return fits;
  }

  DEVICE Times times_after(int type, int origin, Times times, int stop) const {
    return route::serve(sub.data, type, column(stop), times, sub.edge(type, origin, stop).travel);
  }

  DEVICE bool reaches_rest(int type, int position, int stop, Times times) const {
    const int trip = sub.edge(type, stop, plan.succ(position)).travel;
    return route::spare_time(sub.data, type, times, trip, plan.arrivals(position)) >= 0;
  }

  // Returns whether one visit, or two in a row, pass the filter of times at `position`.
  DEVICE bool is_in_time(int position, int first, int last) const {
    const int type = plan.type_at(position);
    Times times = times_after(type, position, plan.times(position), first);
    if (SHIPMENTS && last != first) times = times_after(type, first, times, last);
    return reaches_rest(type, position, last, times);
  }

  DEVICE int detour_cost(int position, int first, int last) const {
    const Route route = plan.routes[plan.vehicle(position)];
    const int type = route.vehicle_type, following = plan.succ(position);
    const int between = SHIPMENTS && last != first ? edge_cost(sub.edge(type, first, last), route) : 0;
    const int added = edge_cost(sub.edge(type, position, first), route) + edge_cost(sub.edge(type, last, following), route);
    return added + between - edge_cost(sub.edge(type, position, following), route);
  }

  // This is the cost of the edges that change.
  DEVICE int whole_detour(int position, int delivery_position) const {
    if (delivery_position == visit) return detour_cost(position, visit, delivery == NOWHERE ? visit : delivery);
    return detour_cost(position, visit, visit) + detour_cost(delivery_position, delivery, delivery);
  }

  // Returns the better of `best` and this insertion, which has passed the filter of times.
  DEVICE long long better(long long best, int position, int delivery_position) const {  // work: duration
    const int vehicle = plan.vehicle(position);
    const Route route = plan.routes[vehicle];
    const int type = route.vehicle_type, positions = position << POSITION_BITS | delivery_position;
    long long cost = whole_detour(position, delivery_position) + (route.size ? 0 : route.opening_cost);
    if (!sub.data.types(type).has_route_rules && cost * (1ll << 2 * POSITION_BITS) + positions > best) return best;
    RouteTotals totals;
    const LinkedLegs legs = {sub, plan, type, sub.depot(vehicle), visit, position, delivery, delivery_position};
    if (!walked_totals(sub, type, legs, totals)) return best;
    const long long added = totals.time_cost - plan.route_totals[vehicle].time_cost;
    cost += added > MAX_EDGE ? MAX_EDGE : added < -MAX_EDGE ? -MAX_EDGE : added;
    const long long insertion = cost * (1ll << 2 * POSITION_BITS) + positions;
    return insertion < best ? insertion : best;
  }

  // Returns the better of `best` and every insertion with the visit at `position`.
  DEVICE long long best_at(long long best, int position) const {
    if (!is_seen(position) || !has_room(plan.vehicle(position))) return best;
    const int type = plan.type_at(position);
    const bool may_deliver_later = SHIPMENTS && delivery != NOWHERE && is_in_time(position, visit, visit);
    Times times = times_after(type, position, plan.times(position), visit);
#pragma unroll 1
    for (int node = visit;;) {  // The delivery comes after this node.
      const bool fits = node == visit
          ? is_in_time(position, visit, delivery == NOWHERE ? visit : delivery)
          : is_seen(node) && is_in_time(node, delivery, delivery) &&
                reaches_rest(type, node, delivery, times_after(type, node, times, delivery));
      if (fits) best = better(best, position, node);
      const int following = plan.succ(node == visit ? position : node);
      if (!may_deliver_later || !sub.is_visit(following)) return best;
      times = times_after(type, node, times, following);
      if (times.earliest > sub.data.latest(type, column(delivery))) return best;
      node = following;
    }
  }

  // A whole warp calls this, with the positions that the first test has let through.
  DEVICE long long cheapest(const short* positions, int count) const {
    long long best = NO_INSERTION;
#pragma unroll 1
    for (int place = lane_index(); place < count; place += LANES) best = best_at(best, positions[place]);  // work: block
    for (int step = LANES / 2; step; step /= 2) {
      const long long other = __shfl_xor_sync(ALL_LANES, best, step);
      best = other < best ? other : best;
    }
    __syncwarp();  // Every lane has walked its routes.
    return best;
  }

  // A whole warp calls this. It returns what the insertion adds to the plan's cost.
  DEVICE long long insert(const Editor& editor, long long insertion) const {  // work: placing
    const int position = insertion >> POSITION_BITS & POSITION_MASK, delivery_position = insertion & POSITION_MASK;
    const int vehicle = plan.vehicle(position);
    long long cost = whole_detour(position, delivery_position) - plan.route_totals[vehicle].time_cost;
    if (!plan.routes[vehicle].size) cost += sub.vehicle_entry(vehicle).fixed_cost;
#pragma unroll 1
    for (int stop = visit; stop != NOWHERE; stop = stop == visit ? delivery : NOWHERE) {
      const int own_demand = lane_index() < DIMENSIONS ? sub.data.demand(lane_index(), column(stop)) : 0;
      editor.insert(stop, column(stop), own_demand, stop == visit ? position : delivery_position);
    }
    RouteTotals totals;
    totals_of(sub, plan, vehicle, totals);
    if (lane_index() == 0) plan.route_totals[vehicle] = totals;
    __syncwarp();  // The totals are written.
    return cost + totals.time_cost;
  }
};
