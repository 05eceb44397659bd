// These are the rules on a route's totals, as in gpu_nrpa/engine/repair/route_totals.py. Any lane may call them.

#include "repair_plan.cuh"

constexpr double MAX_ROUTE = 4398046511104.0;  // 2^42

// The legs of a route, with `visit` at `position` and a `second` new stop at `second_position`, unless those are NOWHERE.
struct LinkedLegs {
  const Subproblem& sub;
  const Plan& plan;
  int type, node, visit, position, second = NOWHERE, second_position = NOWHERE;

  DEVICE int next_node() const {
    constexpr bool PAIRS = SHIPMENTS || RELOADS;
    if (node == position) return visit;
    if (PAIRS && node == second_position && second != NOWHERE) return second;
    const int before = PAIRS && node == second ? second_position : node;
    return plan.succ(before == visit ? position : before);
  }

  DEVICE schedule::Leg next() {
    const int following = next_node();
    const int trip = sub.edge(type, node, following).travel;
    node = following;
    return {trip, sub.is_visit(node) ? plan.nodes[node].column : NOWHERE};
  }
};

// Fills in the duration and the time cost, given the sums over the route's legs. Returns whether it keeps its limits.
DEVICE bool complete_totals(const Subproblem& sub, int type, const LinkedLegs& legs, RouteTotals& totals) {
  const VehicleType& record = sub.data.types(type);
  totals.duration = totals.work;
  if (!WALK_RULES && record.needs_duration && route::keeps_limits(record, totals.distance, totals.driving, totals.duration))
    totals.duration = schedule::least_duration(sub.data, type, legs);
  if (WALK_RULES) {
    const int walked = walk::walk(sub.data, type, legs, true);
    if (walked == NEVER) return false;
    if (!record.has_route_rules) return true;
    if (record.needs_duration) totals.duration = walked;
  }
  const double cost = route::time_cost(record, totals.driving, totals.work, totals.duration, totals.surcharge);
  const double scaled = __dmul_rn(cost, sub.cost_scale);
  totals.time_cost = (long long)(scaled < MAX_ROUTE ? scaled : MAX_ROUTE);
  return route::keeps_limits(record, totals.distance, totals.driving, totals.duration);
}

// Under the walk's rules, the sums are always taken afresh.
DEVICE bool walked_totals(const Subproblem& sub, int type, const LinkedLegs& first_leg, RouteTotals& totals) {
  totals = {};
  LinkedLegs legs = first_leg;
#pragma unroll 1
  for (bool goes_on = sub.data.types(type).has_route_rules; goes_on;) {  // work: sum
    const int node = legs.node;
    const schedule::Leg leg = legs.next();
    goes_on = leg.visit >= 0;
    totals.distance += sub.exact_distance(type, node, legs.node);
    totals.driving += leg.trip;
    totals.work += leg.trip + (goes_on ? service_of(sub.data, type, leg.visit) : walk::setups_of(sub.data, type, first_leg));
    if (goes_on) totals.surcharge += sub.data.surcharge(type, leg.visit);
  }
  return complete_totals(sub, type, first_leg, totals);
}

// Finds the totals of a route that is in time. Returns whether it keeps its limits.
DEVICE bool totals_of(const Subproblem& sub, const Plan& plan, int vehicle, RouteTotals& totals) {
  const int type = plan.routes[vehicle].vehicle_type, depot = sub.depot(vehicle);
  totals = {};
  if (WALK_RULES && plan.routes[vehicle].size) return walked_totals(sub, type, {sub, plan, type, depot, NOWHERE, NOWHERE}, totals);
  if (!sub.data.types(type).has_route_rules || !plan.routes[vehicle].size) return true;
  const bool has_surcharges = sub.data.types(type).unit_surcharge;
  int node = depot;
#pragma unroll 1
  do {  // work: sum
    const int following = plan.succ(node), column = plan.nodes[following].column;
    const int trip = sub.edge(type, node, following).travel, service = service_of(sub.data, type, column);
    totals.driving += trip;
    totals.work += following == depot ? trip : trip + service;
    if (following != depot && has_surcharges) totals.surcharge += sub.data.surcharge(type, column);
    totals.distance += sub.exact_distance(type, node, following);
    node = following;
  } while (node != depot);
  return complete_totals(sub, type, {sub, plan, type, depot, NOWHERE, NOWHERE}, totals);
}

// Finds the totals that a route would have after an insertion that is in time. Returns whether it keeps its limits.
DEVICE bool totals_with(const Subproblem& sub, const Plan& plan, int visit, int position, RouteTotals& totals) {
  const int vehicle = plan.vehicle(position), following = plan.succ(position);
  const int type = plan.routes[vehicle].vehicle_type, column = plan.nodes[visit].column;
  totals = plan.route_totals[vehicle];
  if (!sub.data.types(type).has_route_rules) return true;
  const int trips = sub.edge_into(type, position, visit).travel + sub.edge(type, visit, following).travel;
  const int detour = trips - sub.edge(type, position, following).travel;
  totals.driving += detour;
  totals.work += detour + service_of(sub.data, type, column);
  totals.distance += sub.exact_distance(type, position, visit) + sub.exact_distance(type, visit, following);
  totals.distance -= sub.exact_distance(type, position, following);
  if (sub.data.types(type).unit_surcharge) totals.surcharge += sub.data.surcharge(type, column);
  return complete_totals(sub, type, {sub, plan, type, sub.depot(vehicle), visit, position}, totals);
}
