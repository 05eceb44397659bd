// These are the edits of a plan under repair, as in edits.py and route_totals.py in gpu_nrpa/engine/repair. An edit
// follows links, so one lane makes it. The plan's totals stay in that lane's registers.

#include "repair_plan.cuh"

// The legs of a route, with `visit` at `position` unless that is NOWHERE.
struct LinkedLegs {
  const Subproblem& sub;
  const Plan& plan;
  int node, visit, position;

  DEVICE schedule::Leg next() {
    const int following = node == position ? visit : plan.succ(node == visit ? position : node);
    const int trip = sub.edge(node, following).travel;
    node = following;
    return {trip, sub.is_visit(node) ? sub.column[node] : NOWHERE};
  }
};

struct Editor {
  const Subproblem& sub;
  const Plan& plan;
  Totals totals;

  DEVICE long long time_cost(const VehicleType& record, int driving, int work, int duration, int moved) const {
    const double scaled = __dmul_rn(route::time_cost(record, driving, work, duration, moved), sub.cost_scale);
    return (long long)(scaled < MAX_ROUTE ? scaled : MAX_ROUTE);
  }

  // Recomputes the totals of a changed route that is in time. Returns whether the route keeps its limits.
  DEVICE bool update_totals(int vehicle) {
    const int type = sub.vehicles[vehicle].vehicle_type;
    const VehicleType& record = sub.data.types(type);
    if (!ROUTE_RULES || !record.has_route_rules) return true;
    const int depot = sub.depot(vehicle);
    RouteTotals updated = {};
    if (plan.size[vehicle]) {
      int node = depot;
#pragma unroll 1
      do {  // work: leg
        const int following = plan.succ(node);
        updated.driving += sub.edge(node, following).travel;
        if (following != depot) updated.work += sub.data.service(sub.column[following]);
        if (following != depot && record.move_cost) updated.moved += sub.data.is_moved(type, sub.column[following]);
        updated.distance += sub.exact_distance(node, following);
        node = following;
      } while (node != depot);
      updated.work += updated.driving;
      updated.duration = updated.work;
      if (record.needs_duration)
        updated.duration = schedule::least_duration(sub.data, type, LinkedLegs{sub, plan, depot, NOWHERE, NOWHERE});
    }
    updated.time_cost = time_cost(record, updated.driving, updated.work, updated.duration, updated.moved);
    totals.cost += updated.time_cost - plan.route_totals[vehicle].time_cost;
    plan.route_totals[vehicle] = updated;
    return route::keeps_limits(record, updated.distance, updated.driving, updated.duration);
  }

  // Returns the time cost that an insertion adds, or INFINITE if the insertion breaks a limit. The caller has checked
  // that the insertion is in time. Any lane may call this.
  DEVICE int added_time_cost(int visit, int position) const {
    const int vehicle = plan.positions[position].vehicle, following = plan.succ(position);
    const int type = sub.vehicles[vehicle].vehicle_type;
    const VehicleType& record = sub.data.types(type);
    if (!record.has_route_rules) return 0;
    const RouteTotals before = plan.route_totals[vehicle];
    const int detour = sub.edge(position, visit).travel + sub.edge(visit, following).travel;
    const int driving = before.driving - sub.edge(position, following).travel + detour;
    const int work = before.work - before.driving + driving + sub.data.service(sub.column[visit]);
    long long distance = before.distance - sub.exact_distance(position, following);
    distance += sub.exact_distance(position, visit) + sub.exact_distance(visit, following);
    int duration = work;
    if (record.needs_duration && route::keeps_limits(record, distance, driving, duration))
      duration = schedule::least_duration(sub.data, type, LinkedLegs{sub, plan, sub.depot(vehicle), visit, position});
    if (!route::keeps_limits(record, distance, driving, duration)) return INFINITE;
    const int moved = record.move_cost ? before.moved + sub.data.is_moved(type, sub.column[visit]) : 0;
    const long long added = time_cost(record, driving, work, duration, moved) - before.time_cost;
    return added > MAX_EDGE ? MAX_EDGE : added < -MAX_EDGE ? -MAX_EDGE : (int)added;
  }

  DEVICE bool can_load(int column, int vehicle) const {
    bool fits = true;
    for (int dimension = 0; dimension < DIMENSIONS; ++dimension)
      fits &= route::can_load(sub.data, column, dimension, plan.free_capacity[vehicle * DIMENSIONS + dimension]);
    return fits;
  }

  DEVICE void link(int first, int second, int vehicle) {
    const VehicleEntry& entry = sub.vehicles[vehicle];
    int cost = -entry.opening_cost;
    if (first != second) cost = edge_cost(sub.edge(first, second).distance, entry.distance_share);
    plan.positions[first].succ = (short)second;
    plan.positions[first].edge_cost = cost;
    plan.pred[second] = (short)first;
    totals.cost += cost;
  }

  DEVICE void count_visit(int visit, int vehicle, int sign) {
    const int column = sub.column[visit], size = plan.size[vehicle];
    totals.missed -= sign * sub.all_visits[column].priority;
    totals.weighted_unserved -= sign * sub.all_visits[column].weight;
    plan.size[vehicle] = (short)(size + sign);
    if (size == 0 || size + sign == 0) {
      totals.routes += sign;
      totals.cost += sign * (sub.vehicles[vehicle].fixed_cost - sub.vehicles[vehicle].opening_cost);
    }
    for (int dimension = 0; dimension < DIMENSIONS; ++dimension)
      plan.free_capacity[vehicle * DIMENSIONS + dimension] -= sign * sub.data.demand(dimension, column);
  }

  DEVICE void retime(int first, int last, int type) {
    Times times = plan.times(first);
#pragma unroll 1
    for (int node = first, visit = plan.succ(first); sub.is_visit(visit);) {  // work: forward
      times = route::serve(sub.data, type, sub.column[visit], times, sub.edge(node, visit).travel);
      const Times old = plan.times(visit);
      if (times.earliest == old.earliest && times.rested == old.rested) break;
      plan.set_times(visit, times);
      node = visit;
      visit = plan.succ(visit);
    }
    Arrivals arrivals = plan.arrivals(last);
#pragma unroll 1
    for (int visit = last, node = plan.succ(last); sub.is_visit(visit);) {  // work: backward
      arrivals = route::latest_arrivals(sub.data, type, sub.column[visit], sub.edge(visit, node).travel, arrivals);
      node = visit;
      visit = plan.pred[visit];
      const Arrivals old = plan.arrivals(visit);
      if (arrivals.latest == old.latest && arrivals.unrested == old.unrested && node != last) break;
      plan.set_arrivals(visit, arrivals);
    }
  }

  DEVICE void insert(int visit, int position) {
    const int vehicle = plan.positions[position].vehicle, following = plan.succ(position);
    totals.cost -= plan.positions[position].edge_cost;
    count_visit(visit, vehicle, 1);
    plan.positions[visit].vehicle = (short)vehicle;
    plan.set_arrivals(visit, plan.arrivals(position));
    link(position, visit, vehicle);
    link(visit, following, vehicle);
    retime(position, visit, sub.vehicles[vehicle].vehicle_type);
    update_totals(vehicle);
  }

  DEVICE void unlink(int visit, int position, int vehicle) {
    totals.cost -= plan.positions[position].edge_cost + plan.positions[visit].edge_cost;
    plan.set_arrivals(position, plan.arrivals(visit));
    link(position, plan.succ(visit), vehicle);
    plan.positions[visit].departure = CLOSED;
    plan.absent[totals.absent++] = (short)visit;
    count_visit(visit, vehicle, -1);
  }

  DEVICE bool is_legal_at(int position, int vehicle, int type) {  // work: removal
    const int trip = sub.edge(position, plan.succ(position)).travel;
    const int spare_time = route::spare_time(sub.data, type, plan.times(position), trip, plan.arrivals(position));
    return (spare_time >= 0 || !plan.size[vehicle]) && update_totals(vehicle);
  }

  // Take out up to `length` visits after `position`. While the route is then illegal, take out the next visit too, or
  // the last one if there is no next.
  DEVICE void remove_after(int position, int length) {  // work: removal
    const int vehicle = plan.positions[position].vehicle, type = sub.vehicles[vehicle].vehicle_type;
#pragma unroll 1
    while ((length > 0 && sub.is_visit(plan.succ(position))) || !is_legal_at(position, vehicle, type)) {  // work: unlink
      --length;
      if (!sub.is_visit(plan.succ(position))) {
        length = 0;
        position = plan.pred[position];
      }
      unlink(plan.succ(position), position, vehicle);
    }
    retime(position, position, type);
  }

  // Give an empty vehicle these absent visits in this order, except those that would break a rule.
  // The absent list is tidied from `first_absent` on.
  DEVICE void build_route(int vehicle, const short* visits, int count, int first_absent) {  // work: removal
    const int type = sub.vehicles[vehicle].vehicle_type, depot = sub.depot(vehicle);
    int last = depot;
#pragma unroll 1
    for (int place = 0; place < count; ++place) {  // work: build
      const int visit = visits[place], column = sub.column[visit], trip = sub.edge(last, visit).travel;
      if (!route::can_serve(sub.data, type, column, plan.times(last), trip) || !can_load(column, vehicle)) continue;
      plan.set_times(visit, route::serve(sub.data, type, column, plan.times(last), trip));
      plan.positions[visit].latest_arrival = STALE;
      plan.positions[visit].vehicle = (short)vehicle;
      if (last == depot) totals.cost -= plan.positions[depot].edge_cost;
      count_visit(visit, vehicle, 1);
      link(last, visit, vehicle);
      last = visit;
    }
    if (last == depot) return;

    int still_absent = first_absent;
#pragma unroll 1
    for (int place = first_absent; place < totals.absent; ++place) {  // work: walk
      const short visit = plan.absent[place];
      if (plan.is_closed(visit)) plan.absent[still_absent++] = visit;
    }
    totals.absent = still_absent;
    link(last, depot, vehicle);
    plan.positions[depot].latest_arrival = STALE;
    plan.set_arrivals(last, route::end_arrivals(sub.data.types(type)));
    remove_after(last, 0);
  }
};
