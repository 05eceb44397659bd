// This is insertion under the walk's rules, as gpu_nrpa/engine/repair/walked_insertion.py states and explains it. Each
// lane takes one position for the visit, and tries every position after it for a delivery, or else a reload beside it.

#include "repair_edits.cuh"

// It is packed as its cost, its position and a detail, so that a minimum finds the best.
constexpr int POSITION_BITS = 16, POSITION_MASK = (1 << POSITION_BITS) - 1, RELOAD_FIRST = 1 << POSITION_BITS - 1;
constexpr long long NO_INSERTION = (long long)(INFINITE - 1) << 2 * POSITION_BITS;

struct NewStops {
  int first, position, second, second_position;
};

struct WalkedInserter {
  const Subproblem& sub;
  const Plan& plan;
  const unsigned* blinks;
  int draw;             // It picks the insertion's first word of blinks, and the first reload to look at.
  int visit, delivery;  // The delivery is NOWHERE unless the visit is a pickup.
  int first_reload = RELOADS ? sub.first_reload() : sub.visit_count;

  DEVICE int column(int node) const { return plan.nodes[node].column; }
  // The host's words have 64 bits.
  DEVICE bool is_seen(int position) const { return blinks[2 * draw + (unsigned)position / LANES] >> (position & (LANES - 1)) & 1; }

  DEVICE NewStops new_stops(int position, int detail) const {
    if (!RELOADS || delivery != NOWHERE || detail == visit) return {visit, position, delivery, detail};
    if (detail & RELOAD_FIRST) return {detail - RELOAD_FIRST, position, visit, detail - RELOAD_FIRST};
    return {visit, position, detail, visit};
  }

  DEVICE bool has_room(int vehicle, int second) const {
    bool fits = true;
    for (int dimension = 0; dimension < DIMENSIONS; ++dimension) {
      const int left = plan.capacity(dimension, vehicle) - sub.data.demand(dimension, column(visit));
      fits &= route::can_load(second == NOWHERE ? 0 : sub.data.demand(dimension, column(second)), left);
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
    if ((SHIPMENTS || RELOADS) && last != first) times = times_after(type, first, times, last);
    return reaches_rest(type, position, last, times);
  }

  DEVICE int detour_cost(int position, int first, int last) const {
    const Route route = plan.routes[plan.vehicle(position)];
    const int type = route.vehicle_type, following = plan.succ(position);
    const int between = (SHIPMENTS || RELOADS) && last != first ? edge_cost(sub.edge(type, first, last), route) : 0;
    const int added = edge_cost(sub.edge(type, position, first), route) + edge_cost(sub.edge(type, last, following), route);
    return added + between - edge_cost(sub.edge(type, position, following), route);
  }

  // This is the cost of the edges that change.
  DEVICE int whole_detour(NewStops stops) const {
    const int last = stops.second == NOWHERE ? stops.first : stops.second;
    if (stops.second_position == stops.first) return detour_cost(stops.position, stops.first, last);
    return detour_cost(stops.position, visit, visit) + detour_cost(stops.second_position, delivery, delivery);
  }

  // Returns the better of `best` and this insertion, which has passed the filter of times.
  DEVICE long long better(long long best, int position, int detail) const {  // work: duration
    const int vehicle = plan.vehicle(position);
    const Route route = plan.routes[vehicle];
    const int type = route.vehicle_type, positions = position << POSITION_BITS | detail;
    const NewStops stops = new_stops(position, detail);
    int detour = whole_detour(stops);
    if (RELOADS && max(stops.first, stops.second) >= first_reload) detour = max(detour, detour_cost(position, visit, visit)) + 1;
    long long cost = detour + (route.size ? 0 : route.opening_cost);
    if (!sub.data.types(type).has_route_rules && cost * (1ll << 2 * POSITION_BITS) + positions > best) return best;
    RouteTotals totals;
    const LinkedLegs legs = {sub, plan, type, sub.depot(vehicle), stops.first, position, stops.second, stops.second_position};
    if (!walked_totals(sub, type, legs, totals)) return best;
    const long long added = totals.time_cost - plan.route_totals[vehicle].time_cost;
    cost += added > MAX_EDGE ? MAX_EDGE : added < -MAX_EDGE ? -MAX_EDGE : added;
    const long long insertion = cost * (1ll << 2 * POSITION_BITS) + positions;
    return insertion < best ? insertion : best;
  }

  DEVICE int free_reload(int type) const {
    const int count = sub.visit_count - first_reload;
#pragma unroll 1
    for (int step = 0; step < count && sub.data.types(type).can_reload; ++step) {
      const int node = first_reload + (draw + step) % count;
      if (plan.is_closed(node) && sub.data.latest(type, column(node)) >= 0) return node;
    }
    return NOWHERE;
  }

  // Returns the better of `best` and the visit at `position`: alone, with a reload after it, and with one before it.
  DEVICE long long best_with_reloads(long long best, int position) const {
    if (!is_in_time(position, visit, visit)) return best;
    const int reload = free_reload(plan.type_at(position));
    const int options = reload != NOWHERE && has_room(plan.vehicle(position), reload) ? 3 : 1;
#pragma unroll 1
    for (int option = 0; option < options; ++option) {
      const int detail = !option ? visit : option == 1 ? reload : reload + RELOAD_FIRST;
      const NewStops stops = new_stops(position, detail);
      if (!option || is_in_time(position, stops.first, stops.second)) best = better(best, position, detail);
    }
    return best;
  }

  // Returns the better of `best` and every insertion with the visit at `position`.
  DEVICE long long best_at(long long best, int position) const {
    if (!is_seen(position) || !has_room(plan.vehicle(position), delivery)) return best;
    if (RELOADS && delivery == NOWHERE) return best_with_reloads(best, position);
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
    for (int place = lane_index(); place < count; place += LANES) {  // work: block
      best = best_at(best, positions[place]);
    }
    for (int step = LANES / 2; step; step /= 2) {
      const long long other = __shfl_xor_sync(ALL_LANES, best, step);
      best = other < best ? other : best;
    }
    __syncwarp();  // Every lane has walked its routes.
    return best;
  }

  // A whole warp calls this. It returns what the insertion adds to the plan's cost.
  DEVICE long long insert(const Editor& editor, long long insertion) const {  // work: placing
    const NewStops stops = new_stops(insertion >> POSITION_BITS & POSITION_MASK, insertion & POSITION_MASK);
    const int vehicle = plan.vehicle(stops.position);
    long long cost = whole_detour(stops) - plan.route_totals[vehicle].time_cost;
    if (!plan.routes[vehicle].size) cost += sub.vehicle_entry(vehicle).fixed_cost;
#pragma unroll 1
    for (int stop = stops.first; stop != NOWHERE; stop = stop == stops.first ? stops.second : NOWHERE) {
      const int own_demand = lane_index() < DIMENSIONS ? sub.data.demand(lane_index(), column(stop)) : 0;
      editor.insert(stop, column(stop), own_demand, stop == stops.first ? stops.position : stops.second_position);
    }
    RouteTotals totals;
    totals_of(sub, plan, vehicle, totals);
    if (lane_index() == 0) plan.route_totals[vehicle] = totals;
    __syncwarp();  // The totals are written.
    return cost + totals.time_cost;
  }
};
