// These are the edits of a plan under repair, as in gpu_nrpa/engine/repair/edits.py. A whole warp makes each edit,
// unless its comment says otherwise. Each lane takes one stop, so that the warp waits for global memory only once.

#include "repair_totals.cuh"

constexpr int MAX_WAITING = 64;
constexpr int TIMED_TOGETHER = 4;  // This many stops in each direction are loaded at once, to be timed again.

// These visits wait to be inserted, in no particular order. The count goes on when the list is full.
struct alignas(16) Waiting {
  short visits[MAX_WAITING];
  int count;

  DEVICE void add(int visit) {
    const int place = atomicAdd(&count, 1);
    if (place < MAX_WAITING) visits[place] = (short)visit;
  }
};

struct Editor {
  const Subproblem& sub;
  const Plan& plan;
  Waiting& waiting;
  long long added_cost;  // Each lane has a part of this sum.

  DEVICE bool can_load(int column, int vehicle) const {
    bool fits = true;
    for (int dimension = 0; dimension < DIMENSIONS; ++dimension)
      fits &= route::can_load(sub.data.demand(dimension, column), plan.capacity(dimension, vehicle));
    return fits;
  }

  // Push departures forward from the position `first`, and latest arrivals back from `last`, while they change.
  // Half of the warp goes each way, and its lane k loads the k-th stop. The lanes then pass their results on, one to
  // the next. To time a stop that has not changed does no harm.
  DEVICE void retime(int first, int last, int type) const {
    constexpr int HALF = LANES / 2, FINAL = TIMED_TOGETHER - 1;
    const bool is_back = lane_index() >= HALF;
    const int first_lane = lane_index() & HALF, own_step = lane_index() - first_lane;
    int stop = is_back ? last : plan.succ(first);
    Timing known = route::directed(plan.timing(is_back ? last : first, is_back), is_back);
#pragma unroll 1
    for (bool goes_on = true;;) {  // work: stretch
#pragma unroll
      for (int step = 0; step < FINAL; ++step) {
        if (step < own_step) stop = plan.link_from(stop, is_back);
      }
      const Node node = plan.nodes[stop];
      const int position = is_back ? node.pred : stop;
      const int trip = sub.edge(type, is_back ? stop : node.pred, is_back ? node.succ : stop).travel;
      const Timing old = route::directed(plan.timing(position, is_back), is_back);
      const unsigned depots = __ballot_sync(ALL_LANES, !sub.is_visit(stop)) >> first_lane;
      const bool is_past_the_end = depots & (2 << own_step) - 1;
      const int timed_step = goes_on && !is_past_the_end ? own_step : TIMED_TOGETHER;
      const route::StopTimer timer = {sub.data, type, node.column, is_back};
      Timing own = known;
#pragma unroll
      for (int step = 0; step <= FINAL; ++step) {
        if (step) known = from_lane(own, first_lane + step - 1);
        const Timing timing = timer.time(known, trip);
        own = {step == timed_step ? timing.first : own.first, step == timed_step ? timing.second : own.second};
      }
      if (timed_step <= FINAL) plan.set_timing(position, route::directed(own, is_back), is_back);

      const unsigned changed = __ballot_sync(ALL_LANES, timed_step == FINAL && !(own == old));
      if (!changed) break;
      goes_on = changed >> first_lane + FINAL & 1;
      stop = __shfl_sync(ALL_LANES, is_back ? node.pred : node.succ, first_lane + FINAL);
      known = from_lane(own, first_lane + FINAL);
    }
    __syncwarp();  // The route is timed.
  }

  // The caller has checked that the insertion is legal, and accounts for its cost and its route's totals. `own_demand`
  // is the visit's in the dimension that has this lane's number.
  DEVICE void insert(int visit, int column, int own_demand, int position) const {
    const Node at = plan.nodes[position];
    const Route route = plan.routes[at.vehicle];
    __syncwarp();  // Every lane has read the position.
    if (lane_index() < DIMENSIONS) plan.capacity(lane_index(), at.vehicle) -= own_demand;
    for (int dimension = LANES + lane_index(); dimension < DIMENSIONS; dimension += LANES)
      plan.capacity(dimension, at.vehicle) -= sub.data.demand(dimension, column);
    if (lane_index() == 0) {
      plan.routes[at.vehicle].size = (short)(route.size + 1);
      plan.nodes[visit].vehicle = at.vehicle;
      plan.set_arrivals(visit, plan.arrivals(position));
      plan.link(position, visit);
      plan.link(visit, at.succ);
    }
    __syncwarp();  // The visit is linked.
    retime(position, visit, route.vehicle_type);
  }

  // One lane calls this.
  DEVICE void leave_out(int visit) const {
    if (sub.is_never_absent(plan.nodes[visit].column)) plan.nodes[visit].vehicle = NOWHERE;
    else waiting.add(visit);
  }

  // Take out up to `count` visits after `position`. They keep their successors, and wait if `must_wait`.
  DEVICE void unlink_after(int position, int count, bool must_wait) {
    const int vehicle = plan.vehicle(position);
#pragma unroll 1
    for (; count > 0 && sub.is_visit(plan.succ(position)); count -= LANES) {
      const Route route = plan.routes[vehicle];
      const int type = route.vehicle_type;
      int visit = lane_index() < count ? plan.succ(position) : sub.depot(vehicle);
#pragma unroll 1
      for (int steps = lane_index(); steps && sub.is_visit(visit); --steps) {  // work: unlink
        visit = plan.succ(visit);
      }
      const Node node = plan.nodes[visit];
      const int taken = __popc(__ballot_sync(ALL_LANES, sub.is_visit(visit)));
      if (sub.is_visit(visit)) {
        const Edge in = sub.edge(type, node.pred, visit), out = sub.edge(type, visit, node.succ);
        const Edge shortcut = sub.edge(type, position, node.succ);
        for (int dimension = 0; dimension < DIMENSIONS; ++dimension) {
          const int demand = sub.data.demand(dimension, node.column);
          if (DIMENSIONS == 1 || demand) atomicAdd(&plan.capacity(dimension, vehicle), demand);
        }
        plan.nodes[visit].departure = CLOSED;
        if (must_wait) leave_out(visit);
        const bool is_last = lane_index() == taken - 1;
        added_cost += (is_last ? edge_cost(shortcut, route) - edge_cost(out, route) : 0) - edge_cost(in, route);
        if (is_last) {
          plan.set_arrivals(position, plan.arrivals(visit));
          plan.link(position, node.succ);
          plan.routes[vehicle].size = (short)(route.size - taken);
          if (taken == route.size) added_cost -= sub.vehicle_entry(vehicle).fixed_cost;
        }
      }
      __syncwarp();  // The visits are out.
    }
  }

  // As `unlink_after`, for a string. Its reloads stay.
  DEVICE void cut_after(int position, int count) {
    if (!RELOADS) return unlink_after(position, count, true);
#pragma unroll 1
    for (; count > 0 && sub.is_visit(plan.succ(position)); --count) {
      const int stop = plan.succ(position);
      if (__any_sync(ALL_LANES, is_reload(sub.data, plan.nodes[stop].column))) position = stop;
      else unlink_after(position, 1, true);
    }
  }

  // Returns whether the route is legal, given that it is in time on either side of `position`. If so, this updates
  // its totals.
  DEVICE bool is_legal_at(int position, int vehicle, int type) {
    const int trip = sub.edge(type, position, plan.succ(position)).travel;
    const int spare_time = route::spare_time(sub.data, type, plan.times(position), trip, plan.arrivals(position));
    if (spare_time < 0 && plan.routes[vehicle].size) return false;
    if (!ROUTE_RULES) return true;
    RouteTotals totals;
    if (!totals_of(sub, plan, vehicle, totals)) return false;
    if (lane_index() == 0) {
      added_cost += totals.time_cost - plan.route_totals[vehicle].time_cost;
      plan.route_totals[vehicle] = totals;
    }
    return true;
  }

  // Time every stop afresh. One lane goes each way.
  DEVICE void retime_route(int depot, int type) const {
    const bool is_back = lane_index() == 1;
    Timing known = plan.timing(is_back ? plan.pred(depot) : depot, is_back);
#pragma unroll 1
    for (int stop = plan.link_from(depot, is_back); lane_index() < 2 && stop != depot; stop = plan.link_from(stop, is_back)) {
      const int position = is_back ? plan.pred(stop) : stop;
      const int trip = sub.edge(type, is_back ? stop : plan.pred(stop), is_back ? plan.succ(stop) : stop).travel;
      known = route::StopTimer{sub.data, type, plan.nodes[stop].column, is_back}.time(known, trip);
      plan.set_timing(position, known, is_back);
    }
    __syncwarp();  // The whole route is timed.
  }

  // Under the walk's rules, take out lone visits and idle reloads, and the last stop until all is legal.
  DEVICE void mend_route(int vehicle) {
    const int depot = sub.depot(vehicle), type = plan.routes[vehicle].vehicle_type;
#pragma unroll 1
    for (;;) {  // work: removal
#pragma unroll 1
      for (int position = depot; SHIPMENTS && plan.succ(position) != depot;) {
        const int visit = plan.succ(position), other = sub.partner(plan.nodes[visit].column);
        const bool is_lone = other != NOWHERE && (plan.is_closed(other) || plan.vehicle(other) != vehicle);
        if (__any_sync(ALL_LANES, is_lone)) unlink_after(position, 1, true);
        else position = visit;
      }
#pragma unroll 1
      for (int position = depot; RELOADS && plan.succ(position) != depot;) {
        const int stop = plan.succ(position), following = plan.succ(stop);
        const bool is_between_visits = position != depot && following != depot && !is_reload(sub.data, plan.nodes[following].column);
        if (__any_sync(ALL_LANES, is_reload(sub.data, plan.nodes[stop].column) && !is_between_visits)) unlink_after(position, 1, true);
        else position = stop;
      }
      __syncwarp();  // Every lane has read the links.
      retime_route(depot, type);
      const int last = plan.pred(depot);
      if (__any_sync(ALL_LANES, is_legal_at(last, vehicle, type))) return;
      unlink_after(plan.pred(last), 1, true);
    }
  }

  // Take out up to `length` visits after `position`. While the route is then illegal, take out the next visit too, or
  // the last one if there is no next.
  DEVICE void remove_after(int position, int length) {
    const int vehicle = plan.vehicle(position), type = plan.routes[vehicle].vehicle_type;
    if (WALK_RULES) {
      cut_after(position, length);
      return mend_route(vehicle);
    }
#pragma unroll 1
    for (;; length = 1) {  // work: removal
      unlink_after(position, length, true);
      if (is_legal_at(position, vehicle, type)) break;
      if (!sub.is_visit(plan.succ(position))) position = plan.pred(position);
    }
    retime(position, position, type);
  }

  // One lane calls this, to extend the route that ends at `last` with the absent `visit` and its successors. Those that
  // would break a rule wait instead. Returns the new last stop, for `remove_after` to make the route's end legal.
  DEVICE int append(int last, int visit) {
    const int vehicle = plan.vehicle(last), depot = sub.depot(vehicle);
    const Route route = plan.routes[vehicle];
    const int type = route.vehicle_type;
    int size = route.size;
    added_cost -= edge_cost(sub.edge(type, last, depot), route);
#pragma unroll 1
    while (sub.is_visit(visit)) {  // work: build
      const Node node = plan.nodes[visit];
      const Edge edge = sub.edge(type, last, visit);
      const Times times = route::serve(sub.data, type, node.column, plan.times(last), edge.travel);
      const bool is_in_time = route::can_serve(sub.data, type, node.column, plan.times(last), edge.travel);
      if (is_in_time & can_load(node.column, vehicle)) {
        for (int dimension = 0; dimension < DIMENSIONS; ++dimension)
          plan.capacity(dimension, vehicle) -= sub.data.demand(dimension, node.column);
        plan.set_times(visit, times);
        plan.nodes[visit].vehicle = (short)vehicle;
        plan.nodes[last].latest_arrival = STALE;
        plan.link(last, visit);
        added_cost += edge_cost(edge, route);
        ++size;
        last = visit;
      } else {
        leave_out(visit);
      }
      visit = node.succ;
    }
    plan.link(last, depot);
    plan.set_arrivals(last, route::end_arrivals(sub.data.types(type)));
    plan.routes[vehicle].size = (short)size;
    added_cost += edge_cost(sub.edge(type, last, depot), route);
    if (size && !route.size) added_cost += sub.vehicle_entry(vehicle).fixed_cost;
    return last;
  }

  DEVICE int count_routes() const {
    int routes = 0;
#pragma unroll 1
    for (int first = 0; first < sub.vehicle_count; first += LANES) {
      const int vehicle = first + lane_index();
      routes += __popc(__ballot_sync(ALL_LANES, vehicle < sub.vehicle_count && plan.routes[vehicle].size));
    }
    return routes;
  }
};
