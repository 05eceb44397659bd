// A route is built stop by stop here, as in gpu_nrpa/engine/rules/partial_route.py, which explains the steps.

#include "route.cuh"

constexpr int CANNOT_END = -1;

// The legs of a route whose stops are in an array.
struct ListedLegs {
  const ProblemArrays& data;
  int type;
  const short *stop, *end;
  int origin, last_trip;

  DEVICE schedule::Leg next() {
    if (stop == end) return {last_trip, -1};
    const int trip = trip_of(data, type, origin, *stop);
    origin = *stop++;
    return {trip, origin};
  }
};

// The legs of listed stops and one `extra` visit. If it `delivers`, the deliveries that are still owed follow in the
// order of their columns, and the route then ends.
struct TriedLegs {
  const ProblemArrays& data;
  int type;
  const short* stops;
  int size, extra;
  bool delivers;
  int place = 0, origin = data.width + type, last_delivery = -1;

  DEVICE int at(int index) const { return index < size ? stops[index] : extra; }

  DEVICE bool has(int visit) const {
    bool found = false;
#pragma unroll 1
    for (int index = 0; index <= size; ++index) found |= at(index) == visit;
    return found;
  }

  DEVICE int next_delivery() {
    int next = data.width;
#pragma unroll 1
    for (int index = 0; index <= size; ++index) {
      const int delivery = data.delivery_of(at(index));
      if (delivery > last_delivery && delivery < next && !has(delivery)) next = delivery;
    }
    last_delivery = next;
    return next < data.width ? next : -1;
  }

  DEVICE schedule::Leg next() {
    const int visit = place <= size ? at(place++) : SHIPMENTS && delivers ? next_delivery() : -1;
    if (visit < 0) return {delivers ? data.travel_to_end(type, origin) : walk::GOES_ON, -1};
    const int trip = trip_of(data, type, origin, visit);
    origin = visit;
    return {trip, visit};
  }
};

// Returns the change in the number of shipments aboard. A route may end only with none.
DEVICE int change_aboard(const ProblemArrays& data, int visit) {
  return SHIPMENTS ? (data.delivery_of(visit) >= 0) - (data.pickup_of(visit) >= 0) : 0;
}

struct PartialRoute {
  int type, origin;
  Times times;
  long long distance = 0;
  int driving = 0, work = 0, last_departure = NEVER, aboard = 0;

  DEVICE PartialRoute(const ProblemArrays& data, int vehicle_type)
      : type(vehicle_type), origin(data.width + vehicle_type), times(route::start_times(data.types(vehicle_type))) {}

  DEVICE bool can_append(const ProblemArrays& data, int visit) const {
    const int trip = trip_of(data, type, origin, visit);
    if (!route::can_serve(data, type, visit, times, trip)) return false;
    return !(ROUTE_RULES && data.types(type).has_route_rules) || may_keep_limits(data, visit, trip);
  }

  DEVICE bool passes_walk(const ProblemArrays& data, const short* first_stop, const short* end, int visit) const {
    const bool delivers = SHIPMENTS && data.looks_ahead && aboard + change_aboard(data, visit);
    const TriedLegs legs = {data, type, first_stop, (int)(end - first_stop), visit, delivers};
    if (SHIPMENTS && data.pickup_of(visit) >= 0 && !legs.has(data.pickup_of(visit))) return false;
#pragma unroll 1
    for (int dimension = 0; delivers && dimension < DIMENSIONS; ++dimension) {
      TriedLegs loaded = legs;
      long long load = 0;
      for (int stop = loaded.next().visit; stop >= 0; stop = loaded.next().visit) load += data.demand(dimension, stop);
      if (load > data.capacity(type, dimension)) return false;
    }
    const int duration = walk::walk(data, type, legs, delivers, !delivers);
    return duration < NEVER && (!delivers || duration <= data.types(type).max_duration);
  }

  DEVICE bool may_keep_limits(const ProblemArrays& data, int visit, int trip) const {
    const VehicleType& record = data.types(type);
    const int time = route::serve(data, type, visit, times, trip).earliest;
    const int leave_by = min(last_departure, data.latest(type, visit) - work - trip);
    const int back = time + data.quickest_to_end(type, visit);
    int busy = work + trip + service_of(data, type, visit) + data.quickest_to_end(type, visit);
    if (leave_by < record.earliest_break + record.break_length && back > record.latest_break) busy += record.break_length;
    const long long least_distance = distance + distance_of(data, type, origin, visit) + data.shortest_to_end(type, visit);
    return route::keeps_limits(record, least_distance, driving + trip, max(busy, back - leave_by));
  }

  DEVICE void append(const ProblemArrays& data, int visit) {
    const int trip = trip_of(data, type, origin, visit);
    times = route::serve(data, type, visit, times, trip);
    distance += distance_of(data, type, origin, visit);
    origin = visit;
    aboard += change_aboard(data, visit);
    if (ROUTE_RULES) {
      last_departure = min(last_departure, data.latest(type, visit) - work - trip);
      driving += trip;
      work += trip + service_of(data, type, visit);
    }
  }

  // Returns the spare time. If the route can end here, this also sets `whole_distance` and `time_cost`. Keeping the
  // cost in those two parts saves registers.
  DEVICE int try_end(const ProblemArrays& data, const short* first_stop, const short* end, long long& whole_distance,
                     double& time_cost) const {
    const VehicleType& record = data.types(type);
    const int trip = data.travel_to_end(type, origin);
    const int spare_time = route::spare_time(data, type, times, trip, route::end_arrivals(record));
    if (spare_time < 0) return spare_time;
    const long long with_last_edge = distance + data.distance_to_end(type, origin);
    if (SHIPMENTS && aboard) return CANNOT_END;
    const ListedLegs legs = {data, type, first_stop, end, data.width + type, trip};
    const int walked = WALK_RULES ? walk::walk(data, type, legs, true) : 0;
    if (walked == NEVER) return CANNOT_END;
    if (ROUTE_RULES && record.has_route_rules) {
      const int whole_work = work + trip + (WALK_RULES ? walk::setups_of(data, type, legs) : 0);
      int duration = whole_work;
      if (record.needs_duration) duration = WALK_RULES ? walked : schedule::least_duration(data, type, legs);
      if (!route::keeps_limits(record, with_last_edge, driving + trip, duration)) return CANNOT_END;
      int surcharge = 0;
#pragma unroll 1
      for (const short* stop = first_stop; record.unit_surcharge && stop != end; ++stop)
        surcharge += data.surcharge(type, *stop);
      time_cost = route::time_cost(record, driving + trip, whole_work, duration, surcharge);
    }
    whole_distance = with_last_edge;
    return spare_time;
  }
};
